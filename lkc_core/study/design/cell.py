"""A cell: one scenario of the study at one grid size."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lkc_core.theory.laws import Law, StudentT, parse_law

DIMENSIONS = {"square": 2, "cube": 3, "sphere": 2, "box4": 4, "box5": 5}
_ROUNDING = 1e-9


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
    def in_hole(self) -> np.ndarray:
        """Which places along an axis lie strictly within the hole. Its rim stays in the domain."""
        return np.abs(np.linspace(0, 1, self.grid_size) - 0.5) < self.hole / 2 - _ROUNDING

    @property
    def n_inside(self) -> int:
        """The sites that are not in the hole."""
        return int(self.n_sites - int(self.in_hole.sum()) ** self.dimension)

    @property
    def df(self) -> int | None:
        """The residual degrees of freedom, if mean and variance are estimated."""
        return self.fields - 1 if self.residuals else None

    @cached_property
    def statistic(self) -> Law:
        """The law of the field to be thresholded."""
        return StudentT(self.fields - 1) if self.residuals else parse_law(self.law)

    @cached_property
    def marginal(self) -> Law:
        """The law of the fields whose EC curves are regressed."""
        return StudentT(self.fields - 2) if self.residuals else parse_law(self.law)

    def stream(self, replicate: int, purpose: str = "fields") -> np.random.Generator:
        """Random numbers that depend on the seed, the cell and the replicate's number alone."""
        return stream(self.seed, f"{self.name} {purpose}", replicate)


def stream(seed: int, name: str, replicate: int) -> np.random.Generator:
    """Independent random numbers for each name and replicate."""
    digest = hashlib.sha256(name.encode()).digest()
    key = (*np.frombuffer(digest[:16], "<u4").tolist(), replicate)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
