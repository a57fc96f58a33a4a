"""Step 5: correct for the number of sites, and so judge the map."""

import numpy as np

from lkc_core.corrections.base import Correction
from lkc_core.corrections.lattice import GaussianLattice, Lattice, RotationLattice
from lkc_core.corrections.rotations import Caps
from lkc_core.errors import InputError
from lkc_core.estimators.lattice import LocalMaxima
from lkc_core.estimators.noise import NullFields
from lkc_core.theory.laws import GAUSSIAN, FisherF, StudentT
from lkc_core.thresholding.advice import advise
from lkc_core.thresholding.check import Checked
from lkc_core.thresholding.fit import Fitted
from lkc_core.thresholding.permuting import permute
from lkc_core.thresholding.result.findings import Findings
from lkc_core.thresholding.result.thresholded import Thresholded


def correct(checked: Checked) -> Thresholded:
    fitted, matched = checked.fitted, checked.fitted.matched
    procedure = matched.request.procedure
    permutation, clusters = permute(fitted) if procedure.rearrangements else (None, None)
    applied: Correction = fitted.lkcs.capped
    if procedure.apply == "lattice":
        applied = lattice_of(fitted)
    elif procedure.apply == "permutation" and permutation is not None:
        applied = permutation

    advice = advise(fitted, applied, permutation)
    fitted_exactly = int(matched.sites.usable.sum()) - fitted.family.sites
    findings = Findings(
        mask=fitted.model.mask,
        statistic=fitted.model.statistic,
        effect=fitted.model.fitted.effect if fitted.model.fitted else None,
        noise=fitted.model.noise,
        roster=matched.roster,
        count=matched.count,
        domain=fitted.domain,
        space=matched.observations.space,
        curves=fitted.lkcs.curves,
        estimator=fitted.lkcs.estimator,
        family=fitted.family,
        capped=fitted.lkcs.capped,
        permutation=permutation,
        cluster_test=clusters,
        applied=applied,
        sites=matched.sites._replace(constant=matched.sites.constant + fitted_exactly),
        settings=matched.request.settings,
        warnings=matched.remarks.warnings + checked.warnings + advice.warnings,
        notes=matched.remarks.notes + fitted.model.notes + fitted.lkcs.notes + advice.notes,
    )
    return Thresholded(findings)


def lattice_of(fitted: Fitted) -> Lattice:
    model, family, noise = fitted.model, fitted.family, fitted.model.noise
    law, rng = family.law, np.random.default_rng(fitted.matched.request.procedure.seed)
    if isinstance(noise, NullFields):
        if law != GAUSSIAN or noise.law != GAUSSIAN:
            raise InputError(
                f"From null fields, the lattice threshold is for Gaussian maps, not {law}."
            )
        return GaussianLattice(family, LocalMaxima(noise.fields, fitted.domain, family.tail, rng))

    tested = round(law.df1) if isinstance(law, FisherF) else 1
    if not isinstance(law, StudentT | FisherF) and law != GAUSSIAN:
        raise InputError(
            f"From residuals, the lattice threshold is for t, z and F maps, not {law}."
        )
    scores = None
    if model.fitted is not None:
        scores = model.fitted.scores[:, model.mask]
    elif model.statistic is not None and law == StudentT(noise.df):
        scores = model.statistic[None, model.mask]
    signed = not (family.two_sided or isinstance(law, FisherF))
    df = min(law.denominator_df, noise.df)
    return RotationLattice(family, Caps(noise, model.mask, scores, tested, df, signed, rng))
