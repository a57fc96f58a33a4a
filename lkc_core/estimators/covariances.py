"""The five models of the regression's error covariance (the paper's section 2.2).

Each takes EC curves (F, U), their levels and the smoother's span, and returns the
covariance of one curve. Levels at which every field has the same EC get variance 0,
and so no weight. To add a model, write it here and list it in `COVARIANCES`.
"""

from collections.abc import Callable

import numpy as np

from lkc_core.errors import FitError
from lkc_core.estimators.smoothing import local_quadratic

SPAN = 0.1
SGW_COMPONENTS = 10


def identity(curves: np.ndarray, levels: np.ndarray, span: float = SPAN) -> np.ndarray:
    """I: ordinary least squares."""
    return np.eye(len(levels))


def smoothed_diagonal(curves: np.ndarray, levels: np.ndarray, span: float = SPAN) -> np.ndarray:
    """SD: independent errors, with the log sample variances smoothed over the levels."""
    return np.diag(_smoothed_variances(curves, levels, span))


def smoothed_correlogram(curves: np.ndarray, levels: np.ndarray, span: float = SPAN) -> np.ndarray:
    """SC: SD's variances, and a correlation that depends on |u - v| alone.

    The sample correlations are averaged by lag with a Gaussian kernel one level wide,
    and the negative terms of that curve's cosine series are cut. What smoothing takes
    from lag 0 is noise of each level's own, and is put back on the diagonal.
    """
    varies, scores = _standard_scores(curves)
    places = levels[varies] - levels[varies].min()
    n_lags = max(len(places), 2)
    step = places.max() / (n_lags - 1) or 1.0
    lag = np.abs(places - places[:, None]).ravel() / step
    # Linear binning, which is exact for equally spaced levels.
    below = np.minimum(lag.astype(int), n_lags - 2)
    bins, shares = np.append(below, below + 1), np.append(1 - (lag - below), lag - below)
    totals = np.bincount(bins, shares * np.tile((scores @ scores.T).ravel(), 2), n_lags)
    grid = np.arange(n_lags)
    window = np.exp(-((grid - grid[:, None]) ** 2) / 2) + 1e-100
    correlogram = window @ totals / (window @ np.bincount(bins, shares, n_lags))

    frequencies = np.pi * grid / (n_lags - 1)
    ends = np.where((grid == 0) | (grid == n_lags - 1), 0.5, 1.0)
    spectrum = (
        2 / (n_lags - 1) * ends * (np.cos(np.outer(frequencies, grid)) @ (ends * correlogram))
    )
    kept = spectrum > 0
    waves = np.sqrt(spectrum[kept]) * np.exp(1j * np.outer(places / step, frequencies[kept]))
    return _with_variances(np.hstack([waves.real, waves.imag]), varies, curves, levels, span)


def sampson_guttorp(curves: np.ndarray, levels: np.ndarray, span: float = SPAN) -> np.ndarray:
    """SGW: SD's variances, and correlations from the top 10 components of the semivariogram.

    Classical multidimensional scaling places each level so that half its squared
    distance to another is their semivariogram, 1 - correlation. Those places are the
    principal components of the centred standard scores. The variance in the dropped
    components is put back on the diagonal.
    """
    varies, scores = _standard_scores(curves)
    centre = scores.mean(axis=0)
    axes = np.linalg.svd(scores - centre, full_matrices=False)[2][:SGW_COMPONENTS]
    return _with_variances(centre + (scores - centre) @ axes.T @ axes, varies, curves, levels, span)


def sample_covariance(curves: np.ndarray, levels: np.ndarray, span: float = SPAN) -> np.ndarray:
    """PI: the sample covariance, which is singular, so the fit takes its pseudo-inverse."""
    _sample_variances(curves)
    return np.atleast_2d(np.cov(curves, rowvar=False))


COVARIANCES: dict[str, Callable[[np.ndarray, np.ndarray, float], np.ndarray]] = {
    "I": identity,
    "SD": smoothed_diagonal,
    "SC": smoothed_correlogram,
    "SGW": sampson_guttorp,
    "PI": sample_covariance,
}


def _sample_variances(curves: np.ndarray) -> np.ndarray:
    if len(curves) < 2 or not (variances := curves.var(axis=0, ddof=1)).any():
        raise FitError(
            "The EC curves do not vary between the fields, so their covariance cannot be "
            "estimated. Give two or more different fields, or use covariance 'I'."
        )
    return np.asarray(variances)


def _smoothed_variances(curves: np.ndarray, levels: np.ndarray, span: float) -> np.ndarray:
    variances = _sample_variances(curves)
    varies = variances > 0
    variances[varies] = np.exp(local_quadratic(levels[varies], np.log(variances[varies]), span))
    return variances


def _standard_scores(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which levels vary, and for each a unit vector; their products are the correlations."""
    varies = _sample_variances(curves) > 0
    centred = (curves - curves.mean(axis=0)).T[varies]
    return varies, centred / np.linalg.norm(centred, axis=1, keepdims=True)


def _with_variances(
    loadings: np.ndarray, varies: np.ndarray, curves: np.ndarray, levels: np.ndarray, span: float
) -> np.ndarray:
    """The covariance with SD's diagonal, and correlations from one row of loadings a level."""
    scaled = np.zeros((len(levels), loadings.shape[1]))
    scaled[varies] = loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)
    variances = _smoothed_variances(curves, levels, span)
    scaled *= np.sqrt(variances)[:, None]
    covariance = scaled @ scaled.T
    np.fill_diagonal(covariance, variances)
    return covariance
