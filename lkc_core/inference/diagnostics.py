"""What the EC curves say about the model."""

from collections.abc import Sequence

import numpy as np

from lkc_core.estimators.fit import Fit
from lkc_core.inference.estimation import Curves
from lkc_core.inference.noise import Noise

_MISFIT_SHARE = 0.2  # of the mean curve's size
_MISFIT_NOISE = 3  # times the mean curve's sampling error
_SERIAL = 0.2
_OUTLIER = 3.5  # times the typical field's distance from the median curve


def outliers(curves: Curves) -> np.ndarray:
    """Which curves lie far from the rest."""
    distances = np.linalg.norm(curves.ec - np.median(curves.ec, axis=0), axis=1)
    # Small domains have ECs of a few units, which differ by whole numbers by chance.
    typical = max(np.median(distances), np.sqrt(len(curves.levels)))
    return (distances > _OUTLIER * typical) & (len(distances) >= 5)


def diagnose(curves: Curves, fit: Fit, labels: Sequence[str]) -> list[str]:
    """Warnings of a model that does not fit, or of outlying observations."""
    warnings, count = [], len(curves.ec)
    mean = curves.ec.mean(axis=0)
    misfit = np.linalg.norm(mean - fit.expected_ec(curves.levels, curves.marginal))
    # One field gives no variance, but counts of blobs and holes are roughly Poisson.
    variance = curves.ec.var(axis=0, ddof=1) if count > 2 else np.abs(mean) + 1
    size = np.linalg.norm(mean)
    if misfit > max(_MISFIT_SHARE * size, _MISFIT_NOISE * np.sqrt(variance.sum() / count)):
        warnings.append(
            f"The model does not fit: the mean EC curve is {misfit / size:.0%} away from the "
            "fitted one. The noise may be far from Gaussian, or too rough for the grid. See "
            "the diagnostic figure, and prefer permutation."
        )
    if len(far := curves.rows[outliers(curves)]):
        names = ", ".join(repr(labels[row]) for row in far[:5]) + " and others" * (len(far) > 5)
        warnings.append(f"Outlier: the EC curve of {names} is far from the rest. Check that data.")
    return warnings


def serial_dependence(noise: Noise) -> list[str]:
    """A warning if each residual field resembles the next, which makes the threshold too low."""
    sites = np.flatnonzero(noise.mask)
    units = noise.fields.reshape(len(noise.fields), -1)[:, sites[:: 1 + len(sites) // 5000]]
    products = (units[1:] * units[:-1]).mean(axis=1)
    correlation, error = products.sum(), products.std() * np.sqrt(len(products))
    if correlation < max(_SERIAL, 4 * error):
        return []
    return [
        f"The observations do not look independent: successive ones have correlation "
        f"{correlation:.2f}. For a time series use --ar1, for groups a design; and check that an "
        "array has its observations on the first axis."
    ]
