"""The null distribution of a map's maximum, by sign flips or permutations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.corrections.base import Correction
from lkc_core.corrections.clusters import Clustering, Excursions
from lkc_core.corrections.null_maps import RearrangedMaps
from lkc_core.corrections.rearrangements import Batch, Rearrangements
from lkc_core.errors import InputError
from lkc_core.estimators.local_regression import COUNT_ROUNDING
from lkc_core.parallel import in_parallel
from lkc_core.progress import counting

_PRODUCTS_A_VALUE = 100  # that BLAS makes in the time of any other pass over one value
_TIE = 1e-5  # maxima this close, relatively, differ by rounding alone


@dataclass(frozen=True, eq=False)
class Permutation(Correction):
    """The maxima of rearranged data, the first being the data's own, as the null distribution."""

    maxima: np.ndarray
    alpha: float
    exhaustive: bool = False
    flips: bool = False  # of signs, as against changes of order

    def __post_init__(self) -> None:
        if not self._allowed and not self.exhaustive:
            raise InputError(
                f"{len(self.maxima)} permutations cannot reach a level of {self.alpha:g}; "
                f"use at least {int(np.ceil(1 / self.alpha))}."
            )

    @property
    def _allowed(self) -> int:
        """How many of the maxima may lie above the threshold."""
        return int(self.alpha * len(self.maxima) + COUNT_ROUNDING)

    @cached_property
    def _sorted(self) -> np.ndarray:
        return np.sort(self.maxima)

    @property
    def threshold(self) -> float:
        """The level that a statistic must exceed, strictly."""
        return float(self._sorted[-self._allowed - 1])

    def p_values(self, heights: ArrayLike) -> np.ndarray:
        """The share of maxima that reach each height, ties included."""
        lowered = np.asarray(heights) * (1 - _TIE * np.sign(heights))
        below = np.searchsorted(self._sorted, lowered)
        return np.asarray((len(self.maxima) - below) / len(self.maxima))

    def passes(self, heights: np.ndarray) -> np.ndarray:
        return np.asarray(heights * (1 - _TIE * np.sign(heights)) > self.threshold)

    @property
    def p_value_of_maximum(self) -> float:
        return float(self.p_values(self.maxima[0]))

    @property
    def least_p_value(self) -> float:
        return float(self.p_values(self._sorted[-1]))


class Extremes(NamedTuple):
    """Of each rearranged map: its maximum, and any clusters' greatest size and mass."""

    maxima: np.ndarray
    sizes: np.ndarray
    masses: np.ndarray


def rearranged_extremes(
    maps: RearrangedMaps,
    rearrangements: Rearrangements,
    rng: int | np.random.Generator,
    two_sided: bool = False,
    clustering: Clustering | None = None,
) -> Extremes:
    """Each map is made once. If `two_sided`, a maximum is of the statistic's size."""

    def of_batch(batch: Batch) -> np.ndarray:
        rows, beyond = maps.rows(batch), []
        extremes = np.zeros((3, count := rows.shape[1]))
        extremes[0] = -np.inf
        for sites in maps.tiles:
            values = maps.maps(rows, sites)
            heights = np.abs(values) if two_sided else values
            np.maximum(extremes[0], heights.max(axis=1), out=extremes[0])
            if clustering is not None:
                is_beyond = heights > maps.value_of(clustering.level)
                beyond.append(Excursions.of(values, is_beyond, sites.start))
        if clustering is not None:
            extremes[1:] = clustering.largest(beyond, maps.statistic, count)
        return extremes

    parts, batches = [], rearrangements.batches(rng)
    # One batch is better left to BLAS's own threads.
    size = maps.size * rearrangements.count if rearrangements.n_batches > 1 else 0
    with counting("Permutations", rearrangements.count, "maps") as advance:
        for part in in_parallel(of_batch, batches, size / _PRODUCTS_A_VALUE):
            parts.append(part)
            advance(part.shape[1])
    maxima, sizes, masses = np.hstack(parts)
    return Extremes(maps.statistic(maxima), sizes, masses)
