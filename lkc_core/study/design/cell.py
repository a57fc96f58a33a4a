"""A cell: one scenario of the study at one grid size."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from lkc_core.study.design.factors import Variant
from lkc_core.theory.laws import Law, StudentT, parse_law

DIMENSIONS = {"line": 1, "square": 2, "cube": 3, "sphere": 2, "box4": 4, "box5": 5}
# By name, so that cells without sites neither load the readers nor rerun when they change.
SITES_READER = "lkc_core.study.design.sites:placed_sites"
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cell:
    """A scenario's variant at one grid size: all that decides a replicate's fields.

    On a user's `sites`, the grid size is their number.
    """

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
    sites: dict[str, Any] | None
    scales: dict[str, Any] | None = None
    rotations: dict[str, Any] | None = None

    @classmethod
    def of(cls, variant: Variant, grid_size: int, seed: int) -> "Cell":
        settings = variant.settings
        generator, sites = settings["generator"], settings["sites"]
        if own := settings["own_code"].get(generator["name"]):
            generator = {"name": generator["name"], "digest": own["digest"]}
        if sites:
            sites = {key: value for key, value in sites.items() if key != "notes"}
        plain = ("domain", "fields", "law", "residuals", "stretch", "hole")
        return cls(
            scenario=settings["name"],
            grid_size=grid_size,
            seed=seed,
            model=variant.model,
            generator=generator,
            sites=sites,
            scales=settings.get("scales"),
            rotations=settings.get("rotations"),
            **{key: settings[key] for key in plain},
        )

    @property
    def name(self) -> str:
        return f"{self.scenario}-{self.grid_size}"

    @property
    def kernel_shape(self) -> tuple[int, ...]:
        """The axes that come before those of space: any scales, and any aspects and angles."""
        scales = (self.scales["steps"],) if self.scales else ()
        turns = (self.rotations["steps"], self.rotations["angles"]) if self.rotations else ()
        return scales + turns

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one field."""
        if self.sites:
            return tuple(self.sites["shape"])
        return self.kernel_shape + (self.grid_size,) * DIMENSIONS[self.domain]

    @property
    def dimension(self) -> int:
        return self.sites["dimension"] if self.sites else len(self.shape)

    @property
    def coordinates(self) -> int:
        """The dimension of the space in which the sites lie."""
        if self.sites:
            return int(self.sites["coordinates"])
        return 3 if self.domain == "sphere" else DIMENSIONS[self.domain]

    @property
    def can_be_warped(self) -> bool:
        return bool(self.sites) or self.dimension <= 3

    @property
    def has_own_generator(self) -> bool:
        """If so, its covariance is not known."""
        return "digest" in self.generator

    @property
    def has_truth(self) -> bool:
        """Whether its continuous LKCs are known."""
        return not (self.has_own_generator or self.rotations)

    @property
    def modules(self) -> list[str]:
        """Those that draw its fields, but that the simulation loads by name."""
        own = [self.generator["name"].partition(":")[0]] if self.has_own_generator else []
        return own + ([SITES_READER.partition(":")[0]] if self.sites else [])

    @property
    def n_sites(self) -> int:
        return prod(self.shape)

    @property
    def in_hole(self) -> np.ndarray:
        """Which places along an axis lie strictly within the hole. Its rim stays in the domain."""
        return np.abs(np.linspace(0, 1, self.grid_size) - 0.5) < self.hole / 2 - _ROUNDING

    @property
    def n_inside(self) -> int:
        """The sites that are not in the hole, nor outside the mask."""
        if self.sites:
            return self.grid_size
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
