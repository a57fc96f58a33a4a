"""Thresholds that use no LKCs, for comparison."""

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.inference.linear_model import LinearModel
from lkc_core.inference.permutation import permutation_maxima, permutation_threshold
from lkc_core.theory.laws import Law

_SIGN_FLIPS = 500


def bonferroni(fields: np.ndarray, domain: Domain, *, alpha: float, statistic: Law) -> float:
    return float(statistic.level(alpha / domain.n_sites))


def permutation(
    fields: np.ndarray,
    domain: Domain,
    *,
    alpha: float,
    observations: np.ndarray,
    rng: np.random.Generator,
) -> float:
    model = LinearModel.one_sample(len(observations))
    maxima = permutation_maxima(domain.site_values(observations), model, _SIGN_FLIPS, rng)
    return permutation_threshold(maxima, alpha)
