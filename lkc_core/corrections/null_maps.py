"""Statistic maps of rearranged data. Rearranging the design does the same, and costs less."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from lkc_core.corrections.rearrangements import Batch
from lkc_core.estimators.residuals import norms, precision_for
from lkc_core.models.linear import LinearModel
from lkc_core.models.noise.unequal import UnequalVariances, whitened_scores
from lkc_core.parallel import in_parallel, slices

_TILE_SITES, _TILE_VALUES = 2048, 2**19  # so that a batch of maps, and its data, stay in the cache
_LEAST_UNEXPLAINED = 1e-12  # keeps a perfect fit's statistic finite


class RearrangedMaps(ABC):
    """Maps on a scale of their own, which is signed for t and rises with the statistic.

    What is rearranged is the residuals of the model without the tested effect, as in Freedman
    and Lane's scheme. At each site those are the tested columns times `tested` (n_tested, sites),
    plus `sds` (n, 1) times the full model's `residuals` (n, sites). They are put together a few
    sites at a time, so that the data is never held twice, and are multiplied by `scale` (n, 1).
    """

    flips = False

    def __init__(
        self,
        model: LinearModel,
        tested: np.ndarray,
        residuals: np.ndarray,
        sds: np.ndarray | float = 1,
        scale: np.ndarray | float = 1,
    ) -> None:
        self.model, self._residuals = model, residuals
        self.precision = precision_for(model.df)
        self.tiles = slices(residuals.shape[1], min(_TILE_SITES, _TILE_VALUES // len(residuals)))
        self._tested: np.ndarray = np.asarray(tested, self.precision)
        self._columns_tested: np.ndarray = np.asarray(model.tested * scale, self.precision)
        weights = np.asarray(sds * scale, self.precision)
        self._weights = None if (weights == 1).all() else weights
        self._lengths = np.concatenate(self._each_tile(lambda sites: norms(self._data(sites))))

    @property
    def size(self) -> int:
        return int(self._residuals.size)

    def rows(self, batch: Batch) -> np.ndarray:
        """What `maps` multiplies the data by: (columns, count, n)."""
        return np.ascontiguousarray(batch.apply(self._columns).transpose(2, 0, 1), self.precision)

    def _each_tile(self, work: Callable[[slice], np.ndarray]) -> list[np.ndarray]:
        return list(in_parallel(work, self.tiles, self.size))

    def _data(self, sites: slice) -> np.ndarray:
        data, residuals = self._columns_tested @ self._tested[:, sites], self._residuals[:, sites]
        data += residuals if self._weights is None else self._weights * residuals
        return data

    def _units(self, sites: slice) -> np.ndarray:
        data = self._data(sites)
        data /= self._lengths[sites]
        return data

    def _scores(self, rows: np.ndarray, sites: slice) -> np.ndarray:
        return (rows.reshape(-1, rows.shape[2]) @ self._units(sites)).reshape(*rows.shape[:2], -1)

    @property
    def _columns(self) -> np.ndarray:
        return self.model.basis

    @abstractmethod
    def maps(self, rows: np.ndarray, sites: slice) -> np.ndarray:
        """(count, sites)."""

    @abstractmethod
    def statistic(self, values: np.ndarray) -> np.ndarray:
        """Values of the maps as t or F."""

    @abstractmethod
    def value_of(self, level: float) -> float:
        """The inverse of `statistic`."""


class PartialCorrelations(RearrangedMaps):
    """The correlation r of data and tested columns, given the rest. t = r sqrt(df / (1 - r^2))."""

    def maps(self, rows: np.ndarray, sites: slice) -> np.ndarray:
        scores, tested = self._scores(rows, sites), self.model.n_tested
        effect = scores[0] if self.model.is_t else np.sqrt((scores[:tested] ** 2).sum(axis=0))
        if len(scores) == tested:
            return np.asarray(effect)
        beyond_nuisance = 1 - (scores[tested:] ** 2).sum(axis=0)
        return np.asarray(effect / np.sqrt(np.maximum(beyond_nuisance, _LEAST_UNEXPLAINED)))

    def statistic(self, values: np.ndarray) -> np.ndarray:
        values = np.asarray(values, float)
        t = values * np.sqrt(self.model.df / np.maximum(1 - values**2, _LEAST_UNEXPLAINED))
        return t if self.model.is_t else t**2 / self.model.n_tested

    def value_of(self, level: float) -> float:
        t = level if self.model.is_t else np.sqrt(level * self.model.n_tested)
        return float(t / np.sqrt(self.model.df + t**2))


class SandwichMaps(RearrangedMaps):
    """The statistic for unequal variances. Flipping signs keeps each observation's own variance.

    Residuals are first scaled for the variance that the untested columns took from them. With
    flipped data y, scores s = B'y and weights w, the sandwich needs no residuals:

        sum_i w_i (y - Bs)_i^2 = sum_i w_i y_i^2 - 2 s'B'Wy + s'B'WBs.
    """

    flips = True

    def __init__(
        self, structure: UnequalVariances, tested: np.ndarray, residuals: np.ndarray
    ) -> None:
        model = structure.model
        room = np.maximum(1 - (model.nuisance**2).sum(axis=1, keepdims=True), _LEAST_UNEXPLAINED)
        super().__init__(model, tested, residuals, structure.sds, room**-0.5)
        weights = structure.weights.reshape(len(residuals), -1)
        self._weighted = weights[:, :, None] * model.basis[:, None, :]  # (n, entries, rank)
        self._grams = np.tensordot(self._weighted, model.basis, (0, 0)).astype(self.precision)
        rows = weights.T.astype(self.precision)
        self._totals = np.hstack(self._each_tile(lambda sites: rows @ self._units(sites) ** 2))

    @property
    def _columns(self) -> np.ndarray:
        return np.hstack([self.model.basis, self._weighted.reshape(len(self._weighted), -1)])

    def maps(self, rows: np.ndarray, sites: slice) -> np.ndarray:
        tested, rank = self.model.n_tested, self.model.basis.shape[1]
        products = self._scores(rows, sites)
        scores, weighted = products[:rank], products[rank:].reshape(-1, rank, *products.shape[1:])
        rest = ((np.tensordot(self._grams, scores, 1) - 2 * weighted) * scores).sum(axis=1)
        covariances = (self._totals[:, None, sites] + rest).reshape(tested, tested, *rest.shape[1:])
        for j in range(tested):
            np.maximum(covariances[j, j], _LEAST_UNEXPLAINED, out=covariances[j, j])
        return self.model.statistic(whitened_scores(scores[:tested], covariances))

    def statistic(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values, float)

    def value_of(self, level: float) -> float:
        return level
