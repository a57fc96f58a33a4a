"""Step 5: correct for the number of sites, and so judge the map."""

from dataclasses import replace

import numpy as np

from lkc_core.corrections.base import Correction
from lkc_core.corrections.lattice import GaussianLattice, Lattice, RotationLattice
from lkc_core.corrections.rotations import Caps
from lkc_core.errors import InputError
from lkc_core.estimators.lattice import LocalMaxima
from lkc_core.estimators.noise import NullFields
from lkc_core.theory.laws import GAUSSIAN, FisherF, StudentT
from lkc_core.thresholding.advice import advise
from lkc_core.thresholding.fit import Fitted
from lkc_core.thresholding.permuting import permute
from lkc_core.thresholding.request import Procedure
from lkc_core.thresholding.result.findings import Findings
from lkc_core.thresholding.result.thresholded import Thresholded


def correct(fitted: Fitted, procedure: Procedure) -> Thresholded:
    permutation, clusters = permute(fitted, procedure) if procedure.rearrangements else (None, None)
    applied: Correction = fitted.capped
    if procedure.apply == "lattice":
        applied = _lattice(fitted, np.random.default_rng(procedure.seed))
    elif procedure.apply == "permutation" and permutation is not None:
        applied = permutation

    advice = advise(fitted, applied, permutation)
    fitted = replace(
        fitted, notes=fitted.notes + advice.notes, warnings=fitted.warnings + advice.warnings
    )
    return Thresholded(
        Findings(**vars(fitted), applied=applied, permutation=permutation, cluster_test=clusters)
    )


def _lattice(fitted: Fitted, rng: np.random.Generator) -> Lattice:
    family, noise, law = fitted.family, fitted.noise, fitted.family.law
    assert noise is not None
    if isinstance(noise, NullFields):
        if law != GAUSSIAN or noise.law != GAUSSIAN:
            raise InputError(
                f"From null fields, the lattice threshold is for Gaussian maps, not {law}."
            )
        return GaussianLattice(family, LocalMaxima(noise.values, fitted.domain, family.tail, rng))

    tested = round(law.df1) if isinstance(law, FisherF) else 1
    if not isinstance(law, StudentT | FisherF) and law != GAUSSIAN:
        raise InputError(
            f"From residuals, the lattice threshold is for t, z and F maps, not {law}."
        )
    scores = None
    if fitted.design is not None:
        scores = fitted.design.scores
    elif fitted.statistic is not None and law == StudentT(noise.df):
        scores = fitted.statistic[None, fitted.mask]
    signed = not (family.two_sided or isinstance(law, FisherF))
    df = min(law.denominator_df, noise.df)
    return RotationLattice(family, Caps(noise, scores, tested, df, signed, rng))
