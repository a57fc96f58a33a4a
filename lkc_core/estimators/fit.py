"""The result that every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.errors import FitError, check_probability
from lkc_core.estimators.uncertainty import Variance
from lkc_core.theory import kinematic
from lkc_core.theory.laws import GAUSSIAN, Law, StudentT


class Interval(NamedTuple):
    """A standard error and the ends of a confidence interval: floats, or one for each LKC."""

    se: Any
    low: Any
    high: Any


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimated Lipschitz-Killing curvatures.

    Attributes
    ----------
    lkc : ndarray
        L0 ... LD.
    marginal : Gaussian, StudentT, ChiSquared or FisherF
        The law of the fitted fields, used wherever `statistic` is left out.

    Notes
    -----
    Intervals measure sampling error, and not the bias of a coarse grid. They are worked
    out when first asked for; warping reads the fields again then, so leave them unchanged.
    """

    lkc: np.ndarray
    marginal: Law = GAUSSIAN
    _find_variance: Callable[[], Variance] | None = field(default=None, repr=False)

    def threshold(self, alpha: float = 0.05, statistic: Law | None = None) -> float:
        """The level that a null field of law `statistic` exceeds with probability `alpha`."""
        return kinematic.threshold(self.lkc, alpha, self._law(statistic))

    def pvalue(self, u: ArrayLike, statistic: Law | None = None) -> Any:
        """The probability that a null field of law `statistic` reaches `u` anywhere."""
        return kinematic.pvalue(self.lkc, u, self._law(statistic))

    def expected_ec(self, u: ArrayLike, statistic: Law | None = None) -> Any:
        """The fitted EC curve."""
        return kinematic.expected_ec(self.lkc, u, self._law(statistic))

    def lkc_interval(self, confidence: float = 0.95) -> Interval:
        """Standard errors and confidence intervals of L0 ... LD."""
        return self._interval(self.lkc, np.sqrt(self._variance.matrix.diagonal()), confidence)

    def threshold_interval(
        self, alpha: float = 0.05, statistic: Law | None = None, confidence: float = 0.95
    ) -> Interval:
        """The threshold's standard error and confidence interval, by the delta method."""
        u = self.threshold(alpha, statistic)
        step = 1e-5 * max(abs(u), 1)
        before, after = self.expected_ec([u - step, u + step], statistic)
        gradient = (
            self._law(statistic).densities(u, len(self.lkc) - 1) * 2 * step / (before - after)
        )
        se = float(np.sqrt(max(gradient @ self._variance.matrix @ gradient, 0)))
        return self._interval(u, se, confidence)

    @cached_property
    def _variance(self) -> Variance:
        if self._find_variance is None:
            raise FitError("This fit holds LKCs alone, so it has no standard errors.")
        return self._find_variance()

    def _interval(self, estimate: Any, se: Any, confidence: float) -> Interval:
        check_probability("confidence", confidence)
        reach = se * float(StudentT(self._variance.df).level((1 - confidence) / 2))
        return Interval(se, estimate - reach, estimate + reach)

    def _law(self, statistic: Law | None) -> Law:
        return self.marginal if statistic is None else statistic
