"""LKC regression (the paper's section 2)."""

from numpy.typing import ArrayLike

from lkc_core.domains.base import Domain
from lkc_core.domains.observed import check_fields
from lkc_core.errors import check_choice
from lkc_core.estimators.plausibility import check_marginal
from lkc_core.estimators.regression.covariances import COVARIANCES, SPAN
from lkc_core.estimators.regression.least_squares import RegressionFit, fit_curves
from lkc_core.estimators.regression.levels import observe_curves
from lkc_core.theory.laws import GAUSSIAN, Law


def fit_regression(
    fields: ArrayLike,
    domain: Domain | None = None,
    covariance: str = "SD",
    levels: int | ArrayLike = 50,
    spacing: str = "equal",
    marginal: Law = GAUSSIAN,
    *,
    span: float = SPAN,
    df: float | None = None,
) -> RegressionFit:
    """Estimate the LKCs by regressing the mean EC curve on the EC densities.

    Parameters
    ----------
    fields : array_like, shape (F, *sites)
        Null fields, used as given: nothing is centred or rescaled.
    domain : Grid, LatLonSphere, Mesh or Healpix, optional
        By default the full grid of that shape. On coarse grids pass
        ``Grid(shape).with_connectivity("mean")``, which averages the full and face ECs.
    covariance : {"SD", "I", "SC", "SGW", "PI"}
        The model of the errors: smoothed diagonal, identity, smoothed correlogram,
        Sampson-Guttorp warping or pseudo-inverse.
    levels : int or array_like
        How many levels, or the levels themselves.
    spacing : {"equal", "quantile", "variance"}
        Equal steps, quantiles of the values, or a density that follows the EC's variance.
    marginal : Gaussian, StudentT, ChiSquared or FisherF
        The law of `fields`. Gaussian means mean 0 and variance 1.
    span : float
        The share of the levels that the variance smoother takes as neighbours, in SD and SC.
    df : float, optional
        For studentised residuals, whose law is ``StudentT(df - 1)``, the residual degrees
        of freedom. Only the standard errors use it.

    Returns
    -------
    RegressionFit
        The LKCs, with the curves behind them.

    Raises
    ------
    InputError
        If the fields are far from their stated law.
    FitError
        If too few levels are informative.

    Notes
    -----
    L0 is the domain's Euler characteristic. On a closed surface L1 is held at 0.

    References
    ----------
    Adler, Bartz, Kou and Monod (2017), Estimating thresholding levels for random
    fields via Euler characteristics.
    """
    check_choice("covariance", covariance, COVARIANCES)
    values, domain = check_fields(fields, domain)
    check_marginal(domain.site_values(values), marginal)
    chosen, curves = observe_curves(values, domain, levels, spacing, marginal)
    return fit_curves(
        curves, chosen, domain.known_lkcs, domain.free_lkcs, covariance, marginal, span, df
    )
