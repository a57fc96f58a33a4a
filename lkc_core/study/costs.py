"""Rough time and memory of a block, for sizing blocks and cluster requests."""

from math import ceil

from lkc_core.study.cell import Block
from lkc_core.theory.laws import parse_law

_BLOCK_SECONDS = 300  # long beside a job's start-up, and short enough to lose
_STORED_VALUES = 10**7
_PYTHON_MB = 550  # libraries and the compiler


def replicate_seconds(block: Block) -> float:
    """On one slow core."""
    cell, generator = block.cell, block.cell.generator
    waves = generator["lines"] * generator["harmonics"] / 1000
    draw = {
        "exact": waves * 8e-4 * 4 ** max(cell.dimension - 3, 0) + 4e-9 * cell.n_sites,
        "tabulated": waves * 3e-3 + 3e-9 * generator["lines"] * cell.n_sites,
        "randmeth": 0.3 + 6e-5 * waves * cell.n_sites,
    }[generator["name"]]
    draws = 1 + sum(vars(parse_law(cell.law)).values())
    curves = 3e-9 * 3.0 ** (cell.dimension - 3) * (10 if cell.dimension > 3 else 1)
    jackknife = 15 if block.intervals and cell.dimension <= 3 else 1
    passes = len(block.connectivities) + 3 * len(block.methods) * jackknife
    return float(cell.fields * (draws * draw + curves * passes * cell.n_sites))


def block_size(block: Block) -> int:
    """A round number of replicates."""
    most = min(_BLOCK_SECONDS / replicate_seconds(block), _STORED_VALUES / _stored_values(block))
    return max(
        n
        for n in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000)
        if n <= max(most, 1)
    )


def simulation_minutes(block: Block) -> int:
    return 5 + ceil(3 * len(block.replicates) * replicate_seconds(block) / 60)


def simulation_mb(block: Block) -> int:
    """Copies of the fields, with warping's 7 edge lengths a site and the EC's work space."""
    cell = block.cell
    plain = cell.law == "gaussian" and not (cell.residuals or cell.hole or block.intervals)
    copies = (
        1.25 if plain and block.spacing != "quantile" and cell.generator["name"] == "exact" else 6
    )
    waves = cell.generator["lines"] * cell.generator["harmonics"]
    held = 4 * 500 * _stored_values(block) + 1000 * waves
    return _PYTHON_MB + ceil((cell.n_sites * (4 * cell.fields * copies + 50) + held) / 1e6)


def fit_minutes(block: Block) -> int:
    fits = len(block.replicates) * len(block.connectivities) * (16 if block.intervals else 1)
    return 2 + ceil(fits * 5e-3 * max(block.levels / 50, 1) ** 3 / 60)


def fit_mb(block: Block) -> int:
    stored = 12 * len(block.replicates) * _stored_values(block)
    return 350 + ceil((stored + 100 * block.levels**2) / 1e6)


def _stored_values(block: Block) -> int:
    return (block.cell.fields + 2) * block.levels * len(block.connectivities)
