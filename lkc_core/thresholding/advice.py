"""What a user should know of the threshold that was applied."""

from dataclasses import replace

import numpy as np

from lkc_core.corrections.base import Correction, Family
from lkc_core.corrections.bonferroni import Bonferroni
from lkc_core.corrections.lattice import Lattice
from lkc_core.corrections.lkc import Capped, Kinematic
from lkc_core.corrections.permutation import Permutation
from lkc_core.estimators.noise import NullFields
from lkc_core.models.noise.serial import Autoregressive
from lkc_core.theory.laws import GAUSSIAN, FisherF, StudentT
from lkc_core.thresholding.fit import Fitted
from lkc_core.thresholding.matching.remarks import Remarks

# Where Bonferroni's p at the LKC threshold is less than this many times alpha, the map's bumps
# cover only a few sites each, and the LKC threshold spends well under alpha.
_FEW_SITES_A_BUMP = 4
_LEAST_NULL_FIELDS = 7  # for the lattice threshold in three dimensions


def advise(fitted: Fitted, applied: Correction, permutation: Permutation | None) -> Remarks:
    remarks = Remarks()
    if isinstance(applied, Capped):
        _on_the_default(fitted, applied, remarks)
    if permutation is not None and permutation.exhaustive:
        remark = f"There are only {len(permutation.maxima):,} rearrangements, and all were used."
        if permutation.least_p_value > permutation.alpha:
            other = "" if isinstance(applied, Lattice) else ", or use --apply lattice"
            remarks.warnings.append(
                f"{remark} No permutation p-value can be below {permutation.least_p_value:.3g}. "
                f"Add observations{other}."
            )
        else:
            remarks.notes.append(remark)
    if fitted.statistic is not None:
        remarks.notes += other_tail(fitted.statistic, fitted.family, applied)
    return remarks


def other_tail(statistic: np.ndarray, family: Family, applied: Correction) -> list[str]:
    """A note, if a one-sided test has passed over a strong effect of the other sign."""
    if family.two_sided or -statistic.min() < max(applied.threshold, 1):
        return []
    return [
        f"The test is one-sided, but the map falls to {statistic.min():.2f} in the other tail. "
        "--two-sided tests both."
    ]


def _on_the_default(fitted: Fitted, capped: Capped, remarks: Remarks) -> None:
    family, sharper = fitted.family, _sharper_options(fitted)
    if family.law.denominator_df <= max(fitted.domain.free_lkcs, default=0):
        remarks.notes.append(
            f"A {family.law} map has no LKC threshold here, so Bonferroni's is applied."
        )
    elif not capped.credible:
        remarks.warnings.append(
            f"The estimated LKCs are not those of any domain, so Bonferroni is applied.{sharper}"
        )
    elif not capped.uses_ec:
        remarks.notes.append(f"{_cause(capped)}: Bonferroni is lower, so it is applied.{sharper}")
    elif sharper and _is_nearly_bonferroni(capped.kinematic):
        remarks.notes.append(f"{_cause(capped)}, so the threshold is likely conservative.{sharper}")


def _is_nearly_bonferroni(kinematic: Kinematic) -> bool:
    family = kinematic.family
    return bool(
        family.sites * family.law.tail(kinematic.threshold) < _FEW_SITES_A_BUMP * family.tail
    )


def _cause(capped: Capped) -> str:
    """Rough data, if a Gaussian map of this smoothness would fare as badly; else too few df."""
    family = capped.family
    gaussian = Kinematic(replace(family, law=GAUSSIAN), capped.kinematic.fit)
    if capped.uses_ec:
        is_rough = _is_nearly_bonferroni(gaussian)
    else:
        is_rough = gaussian.threshold > Bonferroni(gaussian.family).threshold
    if is_rough or not np.isfinite(df := family.law.denominator_df):
        return "The data are rough for their grid"
    return f"With only {df:g} degrees of freedom the map is rougher than its noise"


def _sharper_options(fitted: Fitted) -> str:
    law, noise = fitted.family.law, fitted.noise
    if isinstance(noise, NullFields):
        has_lattice = law == GAUSSIAN and len(noise.values) >= _LEAST_NULL_FIELDS
    else:
        has_lattice = isinstance(law, StudentT | FisherF) or law == GAUSSIAN
    if fitted.structure is not None and not isinstance(fitted.structure, Autoregressive):
        return " --apply lattice or --apply permutation is sharper."
    return " --apply lattice is sharper." if has_lattice else ""
