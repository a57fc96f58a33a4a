"""Every check. To add one, list it here."""

from collections.abc import Callable

from lkc_core.models.checks import dependence, ec_curves, residuals, stationarity
from lkc_core.models.checks.evidence import Evidence

CHECKS: list[Callable[[Evidence], str | None]] = [
    ec_curves.misfit,
    ec_curves.outlying_observations,
    residuals.unequal_variances,
    residuals.extreme_leverage,
    residuals.skew,
    dependence.serial_dependence,
    residuals.sphericity,
    stationarity.uneven_variance,
]
