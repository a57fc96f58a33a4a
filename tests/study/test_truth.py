"""Simulated fields against their truths, and the extrapolation."""

import numpy as np
import pytest
from scipy import optimize

import lkc_core as lkc
from lkc_core.study.analysis.extrapolation import fit_power_law
from lkc_core.study.analysis.truth import true_lkcs
from lkc_core.study.config.checking import check_study
from lkc_core.study.stages.sampling import Sampler
from tests.helpers import TINY


@pytest.mark.parametrize(
    "scenario",
    [
        {
            "domain": "square",
            "model": {"name": "Gaussian", "len_scale": 0.3, "anis": [0.5], "angles": [0.5]},
        },
        {"domain": "square", "model": {"name": "Matern", "len_scale": 0.2, "nu": 3}},
        {"domain": "line", "fwhm": 0.2, "stretch": 0.4},
        {"domain": "square", "decay": 20, "stretch": 0.6, "hole": 0.5},
        {"domain": "cube", "decay": 3, "hole": 0.5, "stretch": 0.3, "grid_sizes": [21]},
        {"domain": "sphere", "model": {"name": "Matern", "len_scale": 0.5, "nu": 3}},
    ],
)
def test_warping_many_fields_finds_each_scenarios_truth(scenario):
    study = check_study(TINY | {"fields": 400, "scenarios": [{"grid_sizes": [41]} | scenario]})
    (cell,) = study.cells.values()
    sampler = Sampler(cell)
    assert lkc.fit_warping(sampler.fields(0), sampler.domain).lkc == pytest.approx(
        true_lkcs(cell), rel=0.05
    )


@pytest.mark.parametrize(
    "scenario",
    [
        {"law": "t(4)"},
        {"law": "chi2(2)"},
        {"law": "F(2, 5)"},
        {"generator": {"name": "tabulated", "lines": 50}},
        {"generator": {"name": "randmeth", "lines": 50}},
    ],
)
def test_simulated_fields_have_their_stated_law(scenario):
    scenario = {"domain": "square", "decay": 1000, "grid_sizes": [15], "estimators": []} | scenario
    (cell,) = check_study(TINY | {"scenarios": [scenario]}).cells.values()
    tails = cell.statistic.tail(Sampler(cell).fields(0))
    assert np.quantile(tails, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


def test_the_power_law_equals_scipys_fit():
    sizes, errors = np.array([5.0, 10, 20, 50, 100, 200]), np.full(6, 1e-3)
    medians = 3.73 - 8 * sizes**-1.6 + np.random.default_rng(0).normal(0, errors)
    fit = fit_power_law(sizes, medians, errors)
    for suffix, absolute in [("_se", True), ("_fit_se", False)]:
        values, variance = optimize.curve_fit(
            lambda g, a, b, c: a + b * g**c, sizes, medians, (4, -7, -1.5), errors, absolute
        )
        for name, value, se in zip(
            ["limit", "beta", "order"], values, np.sqrt(variance.diagonal()), strict=True
        ):
            assert (fit[name], fit[name + suffix]) == pytest.approx((value, se), rel=1e-3)
    with pytest.raises(lkc.FitError, match="do not converge"):
        fit_power_law(sizes, np.log(sizes), errors)
