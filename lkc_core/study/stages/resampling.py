"""Real observations under a design drawn at random, so that the null is true of them."""

from typing import Any

import numpy as np

from lkc_core.formats.observations import Observations, selected
from lkc_core.study.stages.synthetic import Case, between_groups, random_covariate


def arguments(case: Case, subjects: Observations, rng: np.random.Generator) -> dict[str, Any]:
    """For `threshold_data`. The observations keep their order, and the design is shuffled."""
    count = sum(case["groups"])
    data = selected(subjects, np.sort(rng.choice(len(subjects), count, replace=False)))
    if case["design"] == "covariate":
        return {"data": data} | random_covariate(count, rng)
    given = between_groups(case["groups"])
    return given | {"data": data, "design": rng.permutation(given["design"])}
