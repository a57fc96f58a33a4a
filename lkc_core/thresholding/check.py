"""Step 4: look for reasons to doubt the fit."""

from dataclasses import replace

from lkc_core.models.checks.evidence import Evidence
from lkc_core.models.checks.table import CHECKS
from lkc_core.thresholding.fit import Fitted
from lkc_core.thresholding.request import Request


def check(fitted: Fitted, request: Request) -> Fitted:
    """The same, with a warning of each."""
    assert fitted.noise is not None and fitted.curves is not None  # a lone map is not checked here
    evidence = Evidence(
        noise=fitted.noise,
        structure=fitted.structure,
        standardised=fitted.standardised,
        domain=fitted.domain,
        curves=fitted.curves,
        lkcs=fitted.lkcs,
        labels=fitted.labels,
        two_sided=fitted.family.two_sided,
        groups=fitted.roster.group_names(),
        permuted=request.procedure.apply == "permutation",
        allows=request.allows,
    )
    doubts = filter(None, (look(evidence) for look in CHECKS))
    return replace(fitted, warnings=[*fitted.warnings, *doubts])
