"""A guard against raw data passed as null fields, which would give a wrong threshold."""

import numpy as np

from lkc_core.errors import InputError
from lkc_core.theory.laws import Law, check_law

_SAMPLE = 100_000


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
            f"{law_middle + 0.0:.3g} and {law_high:.3g}. Standardise them or state their law, "
            "and mask any background. For raw data use threshold_data, or `lkc threshold` "
            "without --input."
        )
