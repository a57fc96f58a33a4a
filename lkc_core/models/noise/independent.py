"""Independent errors of one variance, and through them what every structure of errors offers.

To add a structure, subclass `Independent` in a module of its own, and choose it in `match`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.models.linear import LinearModel
from lkc_core.models.sites import sample_sites
from lkc_core.theory.laws import Law

_CHUNK_VALUES = 2**17  # a megabyte of doubles, which stays in the CPU's cache
_LEAST_CHUNK_SITES = 256  # enough to keep matrix products efficient on long series

Places = slice | np.ndarray  # flat indices


@dataclass(frozen=True, eq=False)
class SiteData:
    """Values (n, *sites), handed out in double precision and scaled so squares cannot overflow."""

    values: np.ndarray
    mask: np.ndarray
    domain: Domain

    def chunks(self) -> Iterator[tuple[Places, np.ndarray, np.ndarray]]:
        """A few sites at a time: their places, their scaled values, and the scale."""
        flat, sites = self.values.reshape(len(self.values), -1), np.flatnonzero(self.mask)
        width = max(_CHUNK_VALUES // len(flat), _LEAST_CHUNK_SITES)
        for start in range(0, len(sites), width):
            some = sites[start : start + width]
            unbroken = some[-1] - some[0] < len(some)  # a slice copies faster
            places = slice(some[0], some[-1] + 1) if unbroken else some
            yield places, *_scaled(flat[:, places])

    def sample(self) -> np.ndarray:
        """The scaled values of a few thousand sites."""
        return _scaled(sample_sites(self.values, self.mask))[0]


def _scaled(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    data = values.astype(float, order="C")
    scale = np.maximum(data.max(axis=0), -data.min(axis=0))
    data /= scale
    return data, scale


class SiteFits(NamedTuple):
    """At each site: the tested scores, raw and standardised, and residuals made alike."""

    scores: np.ndarray
    standardised: np.ndarray
    residuals: np.ndarray


class Independent:
    """Independent errors of one variance: ordinary least squares.

    A subclass estimates its parameters from the data when it is made. `white` is the model
    that the residuals belong to once they are made independent and alike.
    """

    def __init__(self, model: LinearModel, data: SiteData) -> None:
        self.model = self.white = model
        self.law: Law = model.law(model.df)
        self.notes: list[str] = []

    def fit(self, data: np.ndarray, places: Places) -> SiteFits:
        scores, residuals = self.model.fit(data)
        return SiteFits(scores, self.model.standardised(scores, residuals), residuals)


ErrorStructure = Callable[[LinearModel, SiteData], Independent]
