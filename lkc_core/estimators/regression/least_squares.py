"""Generalised least squares of EC curves on the EC densities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real

import numpy as np

from lkc_core.errors import FitError, InputError, check_choice
from lkc_core.estimators.fit import Fit
from lkc_core.estimators.regression.covariances import COVARIANCES, SPAN
from lkc_core.estimators.regression.matrices import inverse_root, least_squares
from lkc_core.estimators.uncertainty import Variance, jackknife
from lkc_core.theory.laws import GAUSSIAN, Law


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFit(Fit):
    """A `Fit` with the data behind it.

    Attributes
    ----------
    levels : ndarray, shape (U,)
        The levels, rising.
    curves : ndarray, shape (F, U)
        Each field's EC at the levels.
    """

    levels: np.ndarray = field(repr=False)
    curves: np.ndarray = field(repr=False)
    _information: np.ndarray = field(repr=False)

    def design_criterion(self, kind: str) -> float:
        """How well the levels pin the LKCs down (the paper's section 2.3).

        Parameters
        ----------
        kind : {"A", "D"}
            The trace or the determinant of the LKCs' variance.

        Returns
        -------
        float
            The criterion; smaller is better.

        Notes
        -----
        The variance is (X' S^-1 X)^-1 / F, taking the covariance model S as true.
        """
        check_choice("kind", kind, ("A", "D"))
        variance = np.linalg.inv(self._information)
        return float(np.trace(variance) if kind == "A" else np.linalg.det(variance))


def fit_curves(
    curves: np.ndarray,
    levels: np.ndarray,
    known: np.ndarray,
    free: Sequence[int],
    covariance: str = "SD",
    marginal: Law = GAUSSIAN,
    span: float = SPAN,
    df: float | None = None,
) -> RegressionFit:
    """Estimate the LKCs numbered `free`, holding the rest at `known`, where the free are 0.

    `df` is the residual degrees of freedom, if the curves are of studentised residuals.
    """
    check_choice("covariance", covariance, COVARIANCES)
    if not isinstance(span, Real) or not 0 < span <= 1:
        raise InputError(f"span is {span!r}; it is a share of the levels, above 0 and up to 1.")
    densities = marginal.densities(levels, len(known) - 1)
    whiten = inverse_root(COVARIANCES[covariance](curves, levels, span))
    # mean EC(u) = sum_d L_d rho_d(u) + error. Move the known terms left, and whiten both sides.
    design = whiten @ densities.take(free, axis=1)
    response = whiten @ (curves.sum(axis=0) / len(curves) - densities @ known)
    estimates, rank = least_squares(design, response)
    if rank < len(free):
        raise FitError(
            f"Too few informative levels to estimate {len(free)} LKCs with covariance "
            f"{covariance}. Use more fields or levels, or covariance 'I'."
        )
    lkc = known.astype(float)
    lkc.put(free, estimates)
    information = len(curves) * design.T @ design
    refit = partial(
        fit_curves,
        levels=levels,
        known=known,
        free=free,
        covariance=covariance,
        marginal=marginal,
        span=span,
    )
    variance = partial(_jackknife_curves, refit, curves, df)
    return RegressionFit(
        lkc, marginal, variance, levels=levels, curves=curves, _information=information
    )


def _jackknife_curves(
    refit: Callable[[np.ndarray], Fit], curves: np.ndarray, df: float | None
) -> Variance:
    """The jackknife allows for a fitted mean; each further regressor costs one more field."""
    n = len(curves)
    variance = jackknife(lambda kept: refit(curves[kept]).lkc, n, df or n)
    return variance.scaled(max((n - 1) / df, 1) if df else 1)
