"""One cell of the study, and the settings that each stage's results depend on."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lkc_core.theory.laws import Law, StudentT, parse_law

DIMENSIONS = {"square": 2, "cube": 3, "sphere": 2, "box4": 4, "box5": 5}


@dataclass(frozen=True)
class Cell:
    """A scenario at one grid size: all that decides a replicate's fields."""

    scenario: str
    domain: str
    grid_size: int
    seed: int
    fields: int
    model: dict[str, Any]
    generator: dict[str, Any]
    law: str
    residuals: bool
    stretch: float
    hole: float

    @classmethod
    def of(cls, scenario: dict[str, Any], grid_size: int, seed: int) -> "Cell":
        """A cell of a scenario from a checked config."""
        own = {key: value for key, value in scenario.items() if key in cls.__annotations__}
        return cls(scenario["name"], grid_size=grid_size, seed=seed, **own)

    @property
    def name(self) -> str:
        return f"{self.scenario}-{self.grid_size}"

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.domain]

    @property
    def n_sites(self) -> int:
        return int(self.grid_size**self.dimension)

    @property
    def df(self) -> int | None:
        """The residual degrees of freedom, if mean and variance are estimated."""
        return self.fields - 1 if self.residuals else None

    @property
    def statistic(self) -> Law:
        """The law of the field to be thresholded."""
        return StudentT(self.fields - 1) if self.residuals else parse_law(self.law)

    @property
    def marginal(self) -> Law:
        """The law of the fields whose EC curves are regressed."""
        return StudentT(self.fields - 2) if self.residuals else parse_law(self.law)

    def stream(self, replicate: int, purpose: str = "fields") -> np.random.Generator:
        """Random numbers that depend on the seed, the cell and the replicate's number alone."""
        digest = hashlib.sha256(f"{self.name} {purpose}".encode()).digest()
        key = (*np.frombuffer(digest[:16], "<u4").tolist(), replicate)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


@dataclass(frozen=True)
class Block:
    """Replicates `start` to `stop - 1` of a cell, and what is measured while they are in memory."""

    cell: Cell
    start: int
    stop: int
    levels: int
    spacing: str
    connectivities: list[str]
    methods: list[tuple[str, str, str]]  # name, "module:function", connectivity
    alpha: float
    intervals: bool
    code: str

    @property
    def replicates(self) -> range:
        return range(self.start, self.stop)

    @property
    def settings(self) -> dict[str, Any]:
        own = asdict(self)
        return {**own.pop("cell"), **own}

    def to_json(self) -> str:
        """As plain text, which Snakemake compares to decide on a rerun."""
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Block":
        values = json.loads(text)
        return cls(Cell(**values.pop("cell")), **values)


def method_name(base: str, connectivity: str) -> str:
    return base if connectivity == "full" else f"{base}-{connectivity}"
