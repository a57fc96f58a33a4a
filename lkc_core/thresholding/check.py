"""Step 4: look for reasons to doubt the fit."""

from dataclasses import dataclass

from lkc_core.models.checks.evidence import Evidence
from lkc_core.models.checks.table import CHECKS
from lkc_core.thresholding.fit import Fitted


@dataclass(frozen=True, eq=False)
class Checked:
    """A fit, and what is doubtful about it."""

    fitted: Fitted
    warnings: list[str]


def check(fitted: Fitted) -> Checked:
    evidence = Evidence(
        model=fitted.model,
        domain=fitted.domain,
        curves=fitted.lkcs.curves,
        lkcs=fitted.lkcs.capped.kinematic.fit,
        labels=fitted.matched.observations.labels,
        two_sided=fitted.family.two_sided,
        permuted=fitted.matched.request.procedure.apply == "permutation",
    )
    findings = (look(evidence) for look in CHECKS)
    return Checked(fitted, [finding for finding in findings if finding])
