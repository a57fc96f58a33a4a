"""Rough time and memory of a block, for sizing blocks and cluster requests."""

from math import ceil

from lkc_core.estimators.uncertainty import MAX_GROUPS
from lkc_core.study.design.block import AND, ROWS_AT_ONCE, Block
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.estimators import ESTIMATORS
from lkc_core.theory.laws import parse_law

_BLOCK_SECONDS = 300  # long beside a job's start-up, and short enough to lose
_STORED_VALUES = 10**7  # in one block
_LEAST_SECONDS = 5  # or start-up would take longer than the work
_CORES = 8  # that any study should fill

# Seconds on one core of a laptop.
_EXACT_WAVE = 4.5e-7
_EXACT_SITE = 2e-9
_TABULATED_WAVE_AT_ENTRY = 2.5e-9
_TABULATED_LOOKUP = 3e-9
_RANDMETH_START = 0.3
_RANDMETH_WAVE_AT_SITE = 6e-8
_EC_SITE = 2.5e-9  # in three dimensions, which have a kernel of their own
_LATTICE = 0.25  # on any grid
_FIT = 5e-4  # at 50 levels
_GENERAL_KERNEL = 10  # times as slow, in more than three dimensions
_ESTIMATOR_PASSES = 3  # what an estimator costs, in EC curves
_SAFETY = 6

# Megabytes that libraries take, with and without the compiler.
_SIMULATION_START_MB = 550
_FIT_START_MB = 350
_WORK_BYTES_A_SITE = 50  # warping's 7 edge lengths, and the EC's work space
_BYTES_A_WAVE = 1000


def replicate_seconds(block: Block) -> float:
    """Drawing one replicate's fields and measuring them."""
    cell = block.cell
    gaussians = 1 + sum(vars(parse_law(cell.law)).values())  # for each field of the law
    ec_site = _EC_SITE * 3.0 ** (cell.dimension - 3)  # a site has 3^D cells
    if cell.dimension > 3:
        ec_site *= _GENERAL_KERNEL
    refits = MAX_GROUPS if block.intervals and cell.dimension <= 3 else 1
    passes = len(block.connectivities) + _ESTIMATOR_PASSES * len(block.methods) * refits
    each_field = gaussians * _draw_seconds(cell) + ec_site * passes * cell.n_sites
    has_lattice = any(key == ESTIMATORS["lattice"].key for _, key, _ in block.methods)
    return float(cell.fields * each_field + (_LATTICE if has_lattice else 0))


def _draw_seconds(cell: Cell) -> float:
    lines, sites = cell.generator["lines"], cell.n_sites
    waves = lines * cell.generator["harmonics"]
    entries = cell.generator["points_per_site"] * cell.grid_size
    tabulated = _TABULATED_WAVE_AT_ENTRY * waves * entries + _TABULATED_LOOKUP * lines * sites
    return {
        "exact": waves * _EXACT_WAVE * 3 ** max(cell.dimension - 2, 0) + _EXACT_SITE * sites,
        "tabulated": tabulated,
        "classical": tabulated,
        "randmeth": _RANDMETH_START + _RANDMETH_WAVE_AT_SITE * waves * sites,
    }[cell.generator["name"]]


def block_size(cell: Block, study_seconds: float) -> int:
    """Equal blocks for a whole cell's replicates, none of which is more than a core's share."""
    seconds = min(max(study_seconds / _CORES, _LEAST_SECONDS), _BLOCK_SECONDS)
    most = min(seconds / replicate_seconds(cell), _STORED_VALUES / _stored_values(cell))
    return ceil(len(cell.replicates) / ceil(len(cell.replicates) / max(int(most), 1)))


def simulation_seconds(block: Block) -> float:
    return len(block.replicates) * replicate_seconds(block)


def fit_seconds(block: Block, covariances: str) -> float:
    """Under options such as "I+SD". A fit's time grows as the cube of the levels."""
    fits = len(block.replicates) * len(block.connectivities) * len(covariances.split(AND))
    if block.intervals:
        fits *= 1 + MAX_GROUPS
    return fits * _FIT * max(block.levels / 50, 1) ** 3


def simulation_minutes(block: Block) -> int:
    """With five to spare for starting and compiling."""
    return 5 + ceil(_SAFETY * simulation_seconds(block) / 60)


def simulation_mb(block: Block) -> int:
    """The fields in single precision, with their copies and the rows waiting to be written."""
    cell = block.cell
    transformed = cell.law != "gaussian" or cell.residuals or cell.hole
    gathered = block.intervals or block.spacing == "quantile" or cell.generator["name"] != "exact"
    copies = 6 if transformed or gathered else 1.25  # a quarter for their one-byte ranks
    fields = cell.n_sites * (4 * cell.fields * copies + _WORK_BYTES_A_SITE)
    waves = _BYTES_A_WAVE * cell.generator["lines"] * cell.generator["harmonics"]
    rows = 4 * ROWS_AT_ONCE * _stored_values(block)
    return _SIMULATION_START_MB + ceil((fields + waves + rows) / 1e6)


def fit_minutes(block: Block, covariances: str) -> int:
    """With two to spare for starting."""
    return 2 + ceil(_SAFETY * fit_seconds(block, covariances) / 60)


def fit_mb(block: Block) -> int:
    """Three single-precision copies of the curves, and a dozen matrices over the levels."""
    curves = 3 * 4 * len(block.replicates) * _stored_values(block)
    matrices = 12 * 8 * block.levels**2
    return _FIT_START_MB + ceil((curves + matrices) / 1e6)


def _stored_values(block: Block) -> int:
    """For one replicate: its curves, and its levels in double precision."""
    return (block.cell.fields + 2) * block.levels * len(block.connectivities)
