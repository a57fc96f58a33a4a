"""Choosing the threshold to apply, and the p-values that agree with it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.errors import FitError
from lkc_core.estimators.fit import Fit, Interval
from lkc_core.theory.laws import Law


@dataclass(frozen=True, eq=False)
class Correction:
    """Family-wise error control over `sites` tests. With two `sides`, levels apply to |T|."""

    fit: Fit
    law: Law
    sites: int
    alpha: float
    sides: int

    @property
    def uncorrected(self) -> float:
        return float(self.law.level(self.alpha / self.sides))

    @property
    def bonferroni(self) -> float:
        return float(self.law.level(self.alpha / self.sides / self.sites))

    @cached_property
    def ec_threshold(self) -> float:
        return self.fit.threshold(self.alpha / self.sides, self.law)

    @cached_property
    def interval(self) -> Interval | None:
        """That of the EC threshold; None with too few fields."""
        try:
            return self.fit.threshold_interval(self.alpha / self.sides, self.law)
        except FitError:
            return None

    @property
    def credible(self) -> bool:
        """A volume cannot be negative, nor the maximum's threshold below one site's."""
        top = self.fit.lkc[np.flatnonzero(self.fit.lkc).max(initial=0)]
        return bool(top > 0 and self.ec_threshold >= self.uncorrected - 1e-6)

    @property
    def uses_ec(self) -> bool:
        return self.credible and self.ec_threshold <= self.bonferroni

    @property
    def applied(self) -> float:
        """Both bounds are valid, so the lower one is."""
        return self.ec_threshold if self.uses_ec else self.bonferroni

    def p_values(self, heights: ArrayLike) -> np.ndarray:
        single = self.law.tail(heights)
        corrected = self.sites * single
        if self.credible:
            corrected = np.minimum(
                corrected, np.maximum(self.fit.pvalue(heights, self.law), single)
            )
        return np.minimum(self.sides * corrected, 1)
