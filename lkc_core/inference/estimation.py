"""LKCs from null fields or residuals, by any of the estimators."""

from dataclasses import dataclass

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.errors import InputError, check_choice
from lkc_core.estimators.fit import Fit
from lkc_core.estimators.hermite import fit_hermite
from lkc_core.estimators.least_squares import fit_curves
from lkc_core.estimators.levels import observe_curves
from lkc_core.estimators.plausibility import check_marginal, check_replicates
from lkc_core.estimators.residuals import studentised
from lkc_core.estimators.warping import fit_warping
from lkc_core.inference.noise import Noise
from lkc_core.theory.laws import GAUSSIAN, Law, StudentT

LEVELS = 50
_GAUSSIAN_ONLY = {"warping": fit_warping, "hermite": fit_hermite}
METHODS = ("regression", *_GAUSSIAN_ONLY)


@dataclass(frozen=True, eq=False)
class Curves:
    """The EC (F, U) at `levels` of fields of law `marginal`: the observations numbered `rows`."""

    levels: np.ndarray
    ec: np.ndarray
    marginal: Law
    rows: np.ndarray


def null_fields(noise: Noise) -> tuple[np.ndarray, Law, np.ndarray]:
    """Fields of known law, that law, and the observation that each comes from."""
    if noise.df is None or noise.leverage is None:
        return noise.fields, noise.law, np.arange(len(noise.fields))
    # An observation with a regressor of its own has no residual.
    rows = np.flatnonzero(noise.leverage < 1 - 1e-6)
    residuals = noise.fields if len(rows) == len(noise.fields) else noise.fields[rows]
    return studentised(residuals, noise.df, noise.leverage[rows]), StudentT(noise.df - 1), rows


def observe(noise: Noise, domain: Domain) -> Curves:
    fields, marginal, rows = null_fields(noise)
    if noise.df is None:
        values = domain.site_values(fields)
        check_marginal(values, marginal)
        check_replicates(values, marginal)
    return Curves(*observe_curves(fields, domain, LEVELS, "equal", marginal), marginal, rows)


def estimate(noise: Noise, domain: Domain, curves: Curves, method: str, covariance: str) -> Fit:
    check_choice("method", method, METHODS)
    if method == "regression":
        known, free = domain.known_lkcs, domain.free_lkcs
        return fit_curves(
            curves.ec, curves.levels, known, free, covariance, curves.marginal, df=noise.df
        )
    if noise.df is None and noise.law != GAUSSIAN:
        raise InputError(
            f"{method} needs Gaussian fields and these are {noise.law}; use regression."
        )
    if method == "warping" and (count := noise.df or len(noise.fields)) <= max(
        domain.free_lkcs, default=0
    ):
        raise InputError(
            f"Too few observations: warping needs more than {max(domain.free_lkcs)} independent "
            f"fields here and has {count:g}. Add some, or use regression."
        )
    return _GAUSSIAN_ONLY[method](noise.fields, domain, df=noise.df)
