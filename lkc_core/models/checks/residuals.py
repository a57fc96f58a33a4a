"""Checks of a design and its residuals.

A finding must be both large enough to matter and too large for chance.
"""

import numpy as np

from lkc_core.estimators.residuals import NO_RESIDUAL
from lkc_core.models.checks.evidence import Evidence
from lkc_core.models.checks.quadratic_forms import ResidualForms
from lkc_core.models.noise.autoregression import whiten
from lkc_core.models.noise.independent import Independent
from lkc_core.models.noise.serial import Autoregressive
from lkc_core.theory.laws import StudentT

_CLEAR = 3.3  # standard errors; each use passes it by chance about once in 500
_CLEAR_IN_A_SAMPLE = 4.0  # for longer lags, where nothing says that the order is one of time
_LONG_RUN = 50  # observations
_CLEAR_IN_A_LONG_RUN = 2.7  # one-sided, so passed by chance about once in 250
_INFLATION = 0.1  # of the effect's variance, which takes an error rate of 5% to about 8%
_BY_DESIGN = 2.2  # standard errors, under a random deal of the observations' variances
_VARIANCE_RATIO = 2.5
_LEAST_GROUP = 3
_MOST_GROUPS = 12
_SHARE_OF_EFFECT = 0.5  # or, if more, this many observations' fair share:
_FAIR_SHARES = 8
_LAGS = 10
_SLOW_CORRELATION = 0.03  # on average over those lags
_TREND_RATIO = 3  # times the variance of any other direction
_TREND_CHANCE = 0.002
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
        if forms.diagonal(weights).z <= _CLEAR or not np.ptp(weights * room) > NO_RESIDUAL:
            return False
        return bool(np.corrcoef(weights * room, own)[0, 1] * np.sqrt(len(own) - 1) > _BY_DESIGN)

    found = None
    weights = np.where(room > NO_RESIDUAL, model.df * (model.tested**2).mean(axis=1) / room, 0)
    if (excess := forms.diagonal(weights).excess) > _INFLATION and is_clear(weights):
        found = f"the effect's variance is {1 + excess:.1f} times what was assumed"

    groups = model.groups()
    sizes = np.bincount(groups)
    if 2 <= len(sizes) <= _MOST_GROUPS and sizes.min() >= _LEAST_GROUP and model.block == 1:
        variances = np.bincount(groups, own) / sizes
        high, low = variances.argmax(), variances.argmin()
        contrast = (groups == high) / sizes[high] - (groups == low) / sizes[low]
        if variances[high] > _VARIANCE_RATIO * variances[low] and is_clear(contrast):
            first = evidence.labels[int(np.argmax(groups == high))]
            ratio = np.sqrt(variances[high] / max(variances[low], 1e-12))
            found = f"the group of {first!r} has {ratio:.2g} times the SD of another"
    if found is None:
        return None
    return f"The variances are unequal: {found}. Allow for that with --unequal-variance."


def extreme_leverage(evidence: Evidence) -> str | None:
    """Warn if the effect rests on one observation, whose noise no residual can then reveal."""
    if evidence.structure is None:
        return None
    shares = (evidence.structure.model.tested**2).sum(axis=1)
    fair = evidence.structure.model.n_tested / len(shares)
    if shares.max() < max(_SHARE_OF_EFFECT, _FAIR_SHARES * fair):
        return None
    return (
        f"Extreme leverage: {evidence.labels[shares.argmax()]!r} alone carries {shares.max():.0%} "
        "of the tested effect, so the test holds only if it is no noisier than the rest. Leave it "
        "out, or transform the covariate."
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
    else:
        remedy = "Use --apply permutation, or transform the data."
    return f"The noise is skewed ({skewness:.2f}), which makes the threshold too low. {remedy}"


def serial_dependence(evidence: Evidence) -> str | None:
    """Warn if residuals resemble those that follow them, after any whitening."""
    if evidence.structure is None or evidence.structure.model.block > 1:
        return None
    model, forms = evidence.structure.white, evidence.forms
    n, is_series = len(model.basis), isinstance(evidence.structure, Autoregressive)
    next_one = forms.lagged({1: 1})
    found = None
    may_be_undeclared_series = n >= _LONG_RUN and not is_series
    clear = _CLEAR_IN_A_LONG_RUN if may_be_undeclared_series else _CLEAR
    if next_one.excess > _INFLATION / 2 and next_one.z > clear:
        correlation = np.vdot(forms.units[1:], forms.units[:-1]) / forms.units.shape[1]
        found = f"successive ones have correlation {correlation:.2f}"
    elif (lags := range(1, min(_LAGS, n // 4) + 1)) and len(lags) > 2:
        # Correlations rho_k multiply the effect's variance by 1 + 2 sum_k rho_k sum_i H_i H_(i+k).
        own = {k: 2 * (model.tested[k:] * model.tested[:-k]).sum() / model.n_tested for k in lags}
        inflation, slow = forms.lagged(own), forms.lagged(dict.fromkeys(lags, 1 / len(lags)))
        clear = _CLEAR if is_series else _CLEAR_IN_A_SAMPLE
        if inflation.excess > _INFLATION and inflation.z > clear:
            found = f"the effect's variance is {1 + inflation.excess:.1f} times what was assumed"
        elif slow.excess > _SLOW_CORRELATION and slow.z > clear:
            found = "they drift slowly"
    if found is None and isinstance(evidence.structure, Autoregressive):
        found = _trend(evidence.structure, forms)
    if found is None:
        return None
    if is_series:
        return (
            f"The observations are still correlated after whitening: {found}. Raise the order "
            "with --ar, or take out slow changes with --drift."
        )
    return (
        f"The observations do not look independent: {found}. For a time series use --ar1 or "
        "--drift, and for groups a design; and check that the observations are on the first axis."
    )


def _trend(structure: Autoregressive, forms: ResidualForms) -> str | None:
    """A trend hides from the lags, since the whitening has bent to fit it."""
    times = np.linspace(-1, 1, len(forms.basis))[:, None]
    for column in whiten(np.hstack([times, times**2 - 1 / 3]), structure.common[:, None]).T:
        ratio, chance = forms.along(column)
        if ratio > _TREND_RATIO and chance < _TREND_CHANCE:
            return "they follow a trend"
    return None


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
    if epsilon > _SPHERICITY or products.sum() < _CLEAR * np.linalg.norm(products):
        return None
    return (
        f"The repeated measures are not spherical (epsilon {epsilon:.2f}), which makes the "
        "threshold too low. Use --apply permutation."
    )
