"""A guard against raw data passed as null fields, which would give a wrong threshold."""

import numpy as np

from lkc_core.errors import InputError
from lkc_core.theory.laws import Law, StudentT, check_law

_SAMPLE = 100_000
_CURE = (
    "Standardise them or state their law, and mask any background. For raw data use "
    "threshold_data, or `lkc threshold` without --input."
)


def check_marginal(values: np.ndarray, marginal: Law) -> None:
    """Refuse values, shaped (F, sites), whose location or spread is far from the law's.

    The bounds are wide, since a few smooth fields hold few independent values.
    """
    check_law("marginal", marginal)
    sample = values[:, :: 1 + values.size // _SAMPLE]
    low, middle, high = np.quantile(sample, [0.1, 0.5, 0.9])
    bottom, law_low, law_middle, law_high, top = marginal.level([0.99, 0.9, 0.5, 0.1, 0.01])
    if not (bottom < middle < top and 1 / 3 < (high - low) / (law_high - law_low) < 2.5):
        raise InputError(
            f"These are not null fields of law {marginal}: their 10%, 50% and 90% quantiles are "
            f"{low:.3g}, {middle:.3g} and {high:.3g}, where the law's are {law_low:.3g}, "
            f"{law_middle + 0.0:.3g} and {law_high:.3g}. {_CURE}"
        )


def check_replicates(values: np.ndarray, marginal: Law) -> None:
    """A sharper check for four or more fields, whose spread shows what chance can do."""
    count = len(values)
    if count < 4:
        return
    tails = marginal.tail(values[:, :: 1 + values.size // _SAMPLE])
    # Bands of the law, by tail probability. The central ones see a wrong scale best.
    upper = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 0.75, 0.9])
    lower = np.array([0, 0, 0, 0, 0, 0.25, 0.1])
    shares = ((lower <= tails[:, :, None]) & (tails[:, :, None] < upper)).mean(axis=1)
    noise = np.maximum(shares.std(axis=0, ddof=1), np.sqrt(0.25 / tails.shape[1])) / np.sqrt(count)
    allowed = np.maximum(StudentT(count - 1).level(1e-4) * noise, 0.04)
    excess = np.abs(shares.mean(axis=0) - (upper - lower)) - allowed
    if excess.max() > 0:
        worst = excess.argmax()
        low, high = marginal.level([upper[worst], max(lower[worst], 1e-9)]) + 0.0
        where = f"between {low:.3g} and {high:.3g}" if lower[worst] else f"above {low:.3g}"
        cause = f"{shares[:, worst].mean():.0%} of their values lie {where}, "
        cause += f"where {upper[worst] - lower[worst]:.0%} should"
    elif tails.var(axis=0, ddof=1).mean() < (0.7 - 2 / count) * tails.var():
        cause = "they share one pattern, where they should be independent"
    else:
        return
    raise InputError(f"These are not null fields of law {marginal}: {cause}. {_CURE}")
