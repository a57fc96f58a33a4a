"""Checks of a design and its residuals.

A finding must be both large enough to matter and too large for chance.
"""

import numpy as np

from lkc_core.estimators.residuals import NO_RESIDUAL
from lkc_core.models.checks.evidence import Evidence
from lkc_core.models.linear import LinearModel
from lkc_core.models.noise.independent import Independent
from lkc_core.theory.laws import StudentT

CLEAR = 3.3  # standard errors; each use passes it by chance about once in 500
INFLATION = 0.1  # of the effect's variance, which takes an error rate of 5% to about 8%
_BY_DESIGN = 2.2  # standard errors, under a random deal of the observations' variances
_VARIANCE_RATIO = 2.5
_LEAST_GROUP = 3
_MOST_GROUPS = 12
_SHARE_OF_EFFECT = 0.5  # or, if more, this many observations' fair share:
_FAIR_SHARES = 8
_SKEW = 0.2
_SKEW_CHANCE = 0.003
_SKEW_OF_EFFECT = 0.007  # which raises the tail at a level of 3.5 by a third
_SPHERICITY = 0.85  # Greenhouse and Geisser's epsilon


def unequal_variances(evidence: Evidence) -> str | None:
    """Warn if groups differ in variance, or the observations that carry the effect vary more."""
    if type(evidence.structure) is not Independent:
        return None
    model, forms = evidence.structure.model, evidence.forms
    room = np.maximum(1 - model.leverage, NO_RESIDUAL)
    own = forms.mean_squares / room

    def is_clear(weights: np.ndarray) -> bool:
        """Subjects may differ in variance at random. That harms only if it follows the design."""
        if forms.diagonal(weights).z <= CLEAR or not np.ptp(weights * room) > NO_RESIDUAL:
            return False
        return bool(np.corrcoef(weights * room, own)[0, 1] * np.sqrt(len(own) - 1) > _BY_DESIGN)

    found = None
    weights = np.where(room > NO_RESIDUAL, model.df * (model.tested**2).mean(axis=1) / room, 0)
    if (excess := forms.diagonal(weights).excess) > INFLATION and is_clear(weights):
        found = f"the effect's variance is {1 + excess:.1f} times what was assumed"

    groups = model.groups()
    sizes = np.bincount(groups)
    if 2 <= len(sizes) <= _MOST_GROUPS and sizes.min() >= _LEAST_GROUP and model.block == 1:
        variances = np.bincount(groups, own) / sizes
        high, low = variances.argmax(), variances.argmin()
        contrast = (groups == high) / sizes[high] - (groups == low) / sizes[low]
        if variances[high] > _VARIANCE_RATIO * variances[low] and is_clear(contrast):
            ratio = np.sqrt(variances[high] / max(variances[low], 1e-12))
            noisy, quiet = (_group_name(evidence, groups == group) for group in (high, low))
            found = f"{noisy} has {ratio:.2g} times the SD of {quiet}"
    if found is None:
        return None
    remedy = "Allow for that with --unequal-variance."
    if _is_alone(model).any():
        remedy = "One observation's variance cannot be estimated, so add more to its group."
    return f"The variances are unequal: {found}. {remedy}"


def _group_name(evidence: Evidence, members: np.ndarray) -> str:
    """Its own, if the design gives just these observations one; or else after one of them."""
    first = int(members.argmax())
    if np.array_equal(np.equal(evidence.groups, evidence.groups[first]), members):
        return repr(evidence.groups[first])
    return f"the group of {evidence.labels[first]!r}"


def _is_alone(model: LinearModel) -> np.ndarray:
    """The observations that carry some of the effect and leave no residual."""
    return np.asarray(
        (1 - model.leverage < NO_RESIDUAL) & ((model.tested**2).sum(axis=1) > NO_RESIDUAL)
    )


def extreme_leverage(evidence: Evidence) -> str | None:
    """Warn if the effect rests on one observation, whose noise no residual can then reveal."""
    if evidence.structure is None:
        return None
    shares = (evidence.structure.model.tested**2).sum(axis=1)
    fair = evidence.structure.model.n_tested / len(shares)
    if shares.max() < max(_SHARE_OF_EFFECT, _FAIR_SHARES * fair):
        return None
    name = evidence.labels[shares.argmax()]
    if _is_alone(evidence.structure.model)[shares.argmax()]:
        return (
            f"{name!r} is a group by itself, so the test holds only if its noise is like that of "
            "the rest. Check that it was measured and processed as they were."
        )
    return (
        f"Extreme leverage: {name!r} alone carries {shares.max():.0%} of the tested effect, so the "
        "test holds only if it is no noisier than the rest. Leave it out, or transform the "
        "covariate."
    )


def skew(evidence: Evidence) -> str | None:
    """Warn of skewed noise that the design does not cancel.

    By Edgeworth's expansion, skewness g multiplies the upper tail of t at u by about

        1 + g u^3 (sum_i H_i^3 / 6 - sum_i H_i (1 - h_i) / (2 df)).

    The first term is the effect's own skew, and the second its correlation with the SD.
    """
    if evidence.structure is None or evidence.structure.model.df < _LEAST_GROUP:
        return None
    model = evidence.structure.white
    room = 1 - model.leverage
    kept = room > NO_RESIDUAL
    scaled = evidence.forms.units[kept] * np.sqrt(model.df / room[kept, None])
    # Each observation's third Hermite moment. They are nearly independent, so a t test serves.
    moments = (scaled * (scaled * scaled - 3)).mean(axis=1)
    skewness = moments.mean() / np.mean(room[kept] ** 1.5)
    error = moments.std(ddof=1) / np.sqrt(len(moments))
    is_clear = abs(moments.mean()) > StudentT(len(moments) - 1).level(_SKEW_CHANCE) * error

    of_effect = skewness * (
        (model.tested**3).sum(axis=0) / 6 - room @ model.tested / (2 * model.df)
    )
    harm = of_effect[0] if model.is_t and not evidence.two_sided else np.abs(of_effect).max()
    if not is_clear or abs(skewness) < _SKEW or harm < _SKEW_OF_EFFECT:
        return None
    if model.tests_mean:
        remedy = (
            "Transform the data, as with a logarithm; no threshold, permutation's included, allows "
            "for it."
        )
    elif evidence.permuted and type(evidence.structure) is Independent:
        return None
    elif evidence.allows(apply="permutation") and type(evidence.structure) is Independent:
        remedy = "Use --apply permutation, or transform the data."
    else:
        remedy = "Transform the data, as with a logarithm."
    return f"The noise is skewed ({skewness:.2f}), which raises the error rate. {remedy}"


def sphericity(evidence: Evidence) -> str | None:
    """Warn if a within-subject F test's contrasts differ in variance, or are correlated."""
    if (
        evidence.structure is None
        or evidence.permuted
        or (width := evidence.structure.model.block) == 1
    ):
        return None
    by_subject = evidence.forms.units.reshape(-1, width, evidence.forms.units.shape[1])
    own = by_subject @ by_subject.transpose(0, 2, 1)
    own /= np.trace(own, axis1=1, axis2=2).mean()
    # Products of two different subjects' covariances estimate its square without bias.
    departures = (
        own - np.trace(own, axis1=1, axis2=2)[:, None, None] * np.eye(width) / width
    ).reshape(len(own), -1)
    products = (departures @ departures.T)[np.triu_indices(len(own), 1)]
    epsilon = 1 / (1 + width * max(products.mean(), 0))
    if epsilon > _SPHERICITY or products.sum() < CLEAR * np.linalg.norm(products):
        return None
    return (
        f"The repeated measures are not spherical (epsilon {epsilon:.2f}), which raises the "
        "error rate. Use --apply permutation."
    )
