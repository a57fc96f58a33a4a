"""Hermite projection."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import lkc_core as lkc
from lkc_core.simulate import sample_grid
from tests.helpers import paper_model


def square(count, seed=0, size=80):
    return sample_grid(paper_model(2, 100), [np.linspace(0, 1, size)] * 2, count, seed)


def test_hermite_finds_a_volume():
    fields = sample_grid(paper_model(3, 20), [np.linspace(0, 1, 40)] * 3, 100, 0)
    assert lkc.fit_hermite(fields).lkc[3] == pytest.approx(252.98, rel=0.12)


def test_hermite_is_the_projection_of_the_curve():
    field, u = square(1), np.linspace(-7, 7, 200_001)
    curve = lkc.euler_curves(field, u)[0] - stats.norm.sf(u)
    for d in (1, 2):
        integral = integrate.trapezoid(curve * special.eval_hermitenorm(d - 1, u), u)
        expected = (2 * np.pi) ** (d / 2) / special.factorial(d - 1) * integral
        assert lkc.fit_hermite(field).lkc[d] == pytest.approx(expected, rel=2e-3)


def test_hermite_on_residuals_approaches_warping():
    fields = 7 * square(8)
    residuals = fields - fields.mean(axis=0)
    own = lkc.fit_hermite(residuals, multipliers=600).lkc
    assert own == pytest.approx(lkc.fit_warping(residuals).lkc, rel=0.04)


def test_hermite_with_multipliers_matches_its_authors_case():
    axes, model = [np.linspace(0, 1, 50)] * 2, paper_model(2, 48.02 / 2)
    samples = (sample_grid(model, axes, 10, seed) for seed in range(150))
    lkcs = np.array([lkc.fit_hermite(fields - fields.mean(axis=0)).lkc[1:] for fields in samples])
    assert lkcs.mean(axis=0) == pytest.approx([13.86, 47.5], rel=0.025)
    assert lkcs.std(axis=0) == pytest.approx([0.78, 4.3], rel=0.25)
