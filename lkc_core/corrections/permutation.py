"""The null distribution of a map's maximum, by sign flips or permutations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.corrections.base import Correction
from lkc_core.corrections.null_maps import BATCH_SITES, RearrangedMaps
from lkc_core.corrections.rearrangements import Rearrangements
from lkc_core.errors import InputError

_TIE = 1e-5  # maxima this close, relatively, differ by rounding alone
_COUNT_ROUNDING = 1e-9  # 0.29 * 100 must count as 29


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
        return int(self.alpha * len(self.maxima) + _COUNT_ROUNDING)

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


def permutation_maxima(
    maps: RearrangedMaps,
    rearrangements: Rearrangements,
    rng: int | np.random.Generator,
    two_sided: bool = False,
    progress: Callable[[int], object] | None = None,
) -> np.ndarray:
    """The maximum of the statistic, or of its size if `two_sided`, under each rearrangement."""
    maxima = []
    for batch in rearrangements.batches(rng):
        rows = maps.rows(batch)
        highest = np.full(rows.shape[1], -np.inf)
        for first in range(0, maps.units.shape[1], BATCH_SITES):
            values = maps.maps(rows, slice(first, first + BATCH_SITES))
            highest = np.maximum(highest, values.max(axis=1))
            if two_sided:
                highest = np.maximum(highest, -values.min(axis=1))
        maxima.append(highest)
        if progress:
            progress(len(highest))
    return maps.statistic(np.concatenate(maxima))
