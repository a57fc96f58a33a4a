"""The same linear model at every site, with one t or F contrast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.errors import InputError
from lkc_core.theory.laws import FisherF, Law, StudentT


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A design as an orthonormal basis (n, rank) whose first `n_tested` columns are tested."""

    basis: np.ndarray
    n_tested: int
    is_t: bool

    @classmethod
    def from_design(cls, design: ArrayLike, contrast: ArrayLike) -> "LinearModel":
        """A contrast of one row of weights gives t; a matrix of them gives F."""
        matrix, weights = numbers("design", design), numbers("contrast", contrast)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        is_t, weights = weights.ndim < 2, np.atleast_2d(weights)
        if matrix.ndim != 2 or weights.ndim != 2 or weights.shape[1] != matrix.shape[1]:
            raise InputError(
                f"The contrast has {weights.shape[-1]} weights but the design has "
                f"{matrix.shape[-1]} columns; give one weight for each column."
            )
        if not weights.any():
            raise InputError("The contrast is all zeros, so it tests nothing.")
        # Columns in unlike units must not look collinear.
        scale = np.where(matrix.any(axis=0), np.linalg.norm(matrix, axis=0), 1)
        matrix, weights = matrix / scale, (weights / scale)[weights.any(axis=1)]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
        kept = sizes > 1e-10 * sizes[0]
        left, sizes, right = left[:, kept], sizes[kept], right[kept]
        if not np.allclose(weights @ right.T @ right, weights, atol=1e-8):
            raise InputError(
                "The contrast cannot be estimated: the design's columns are collinear, and it "
                "tests something they cannot tell apart. Drop a column or change the contrast."
            )
        tested = weights @ right.T / sizes
        tested /= np.linalg.norm(tested, axis=1, keepdims=True)
        _, strengths, rotation = np.linalg.svd(tested)
        rotation[0] *= np.sign(rotation[0] @ tested[0]) or 1
        return cls(left @ rotation.T, int((strengths > 1e-10).sum()), is_t)

    @classmethod
    def one_sample(cls, n: int) -> "LinearModel":
        return cls(np.full((n, 1), n**-0.5), 1, True)

    @property
    def df(self) -> int:
        return int(self.basis.shape[0] - self.basis.shape[1])

    @property
    def law(self) -> Law:
        return StudentT(self.df) if self.is_t else FisherF(self.n_tested, self.df)

    @property
    def leverage(self) -> np.ndarray:
        return np.asarray((self.basis**2).sum(axis=1))

    def fit(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The statistic (sites,) and the residuals (n, sites) of data (n, sites)."""
        scores = self.basis.T @ data
        residuals = data - self.basis @ scores
        return self.statistic(scores[: self.n_tested], residuals), residuals

    def statistic(self, scores: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """t or F, from the data's coordinates along orthonormal tested directions."""
        variance = np.einsum("ij,ij->j", residuals, residuals) / self.df
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = scores / np.sqrt(variance)
        return np.asarray(ratio[0] if self.is_t else (ratio**2).mean(axis=0))


def numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must hold numbers only, in rows of one length.") from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"The {name} is empty or has missing values; fill them in.")
    return np.atleast_1d(array)
