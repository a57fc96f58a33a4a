import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import fft, integrate, special, stats

import lkc_core as lkc
from lkc_core.estimators import covariances
from lkc_core.estimators.least_squares import fit_curves
from lkc_core.estimators.levels import observe_curves
from lkc_core.estimators.local_regression import local_quadratic
from lkc_core.estimators.residuals import studentised
from lkc_core.simulate import sample_grid, sample_sphere
from tests.helpers import SHARED, needs_shared, paper_model, smooth_fields

TRUTH = np.array([1, 2 * np.sqrt(200), 200])


def square(count, seed=0, size=80):
    return sample_grid(paper_model(2, 100), [np.linspace(0, 1, size)] * 2, count, seed)


@pytest.fixture(scope="module")
def fit():
    return lkc.fit_regression(square(15))


@needs_shared
def test_the_smoother_reproduces_locfit():
    for (_, span), case in pd.read_csv(SHARED / "reference/locfit.csv").groupby(["levels", "nn"]):
        smoothed = local_quadratic(case["u"].to_numpy(), case["log_variance"].to_numpy(), span)
        np.testing.assert_allclose(smoothed, case["smoothed"], atol=1e-6)


def test_the_smoother_is_a_weighted_quadratic_fit():
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.random(40)), rng.normal(size=40)
    for i, value in enumerate(local_quadratic(x, y, 0.3)):
        distance = abs(x - x[i]) / np.sort(abs(x - x[i]))[11]
        weights = np.clip(1 - distance**3, 0, 1) ** 3
        assert value == pytest.approx(np.polyfit(x - x[i], y, 2, w=np.sqrt(weights))[-1])


@pytest.mark.parametrize("option", covariances.COVARIANCES)
def test_each_option_is_generalised_least_squares(fit, option):
    covariance = covariances.COVARIANCES[option](fit.curves, fit.levels, 0.1)
    precision = np.linalg.pinv(covariance, rcond=1e-10, hermitian=True)
    densities = lkc.Gaussian().densities(fit.levels, 2)
    design, response = densities[:, 1:], fit.curves.mean(axis=0) - densities[:, 0]
    variance = np.linalg.inv(design.T @ precision @ design)
    own = fit_curves(fit.curves, fit.levels, np.array([1, 0, 0]), (1, 2), option)
    np.testing.assert_allclose(own.lkc[1:], variance @ design.T @ precision @ response, rtol=1e-5)
    assert own.design_criterion("A") == pytest.approx(np.trace(variance / 15), rel=1e-5)
    assert own.design_criterion("D") == pytest.approx(np.linalg.det(variance / 15), rel=1e-5)
    assert np.linalg.eigvalsh(covariance).min() > -1e-9
    assert own.threshold() == pytest.approx(3.727, abs=0.08)


def test_sd_equals_weighted_least_squares_without_the_constant_levels(fit):
    variances = fit.curves.var(axis=0, ddof=1)
    kept, densities = variances > 0, lkc.Gaussian().densities(fit.levels, 2)
    assert not kept.all()
    response = fit.curves.mean(axis=0) - densities[:, 0]
    peer = sm.WLS(response[kept], densities[kept, 1:], 1 / variances[kept]).fit()
    np.testing.assert_allclose(fit.lkc[1:], peer.params, rtol=1e-6)


def correlation(covariance):
    kept = covariance.diagonal() > 0
    scale = np.sqrt(covariance.diagonal()[kept])
    return covariance[np.ix_(kept, kept)] / np.outer(scale, scale)


def test_sc_recovers_a_stationary_correlation():
    levels = np.linspace(-4, 4, 50)
    gaps = np.subtract.outer(levels, levels)
    true = np.exp(-(gaps**2) / 4) * np.cos(1.5 * gaps)
    curves = np.random.default_rng(0).multivariate_normal(
        np.zeros(50), true + 1e-9 * np.eye(50), 2000
    )
    estimate = correlation(covariances.smoothed_correlogram(curves, levels))
    np.testing.assert_allclose(estimate, true, atol=0.1)
    np.testing.assert_allclose(estimate[1:, 1:], estimate[:-1, :-1], atol=1e-9)


def test_sgw_is_multidimensional_scaling_with_ten_components(fit):
    curves = fit.curves[:, fit.curves.var(axis=0) > 0]
    variances = curves.var(axis=0, ddof=1)
    semivariogram = (curves[:, :, None] - curves[:, None]).var(axis=0, ddof=1) / 2
    centring = np.eye(len(variances)) - 1 / len(variances)
    values, vectors = np.linalg.eigh(-centring @ semivariogram @ centring)
    places = vectors[:, -10:] * np.sqrt(values[-10:])
    smoothed = ((places[:, None] - places) ** 2).sum(axis=2) / 2
    values, vectors = np.linalg.eigh(np.add.outer(variances, variances) / 2 - smoothed)
    own = covariances.sampson_guttorp(curves, np.arange(len(variances)))
    np.testing.assert_allclose(own, (vectors * values.clip(0)) @ vectors.T, atol=1e-8)


def test_sgw_has_no_wild_fits():
    fields = smooth_fields(15 * 40, (12, 12), fwhm=2).reshape(40, 15, 12, 12)
    spreads = [
        np.ptp([lkc.fit_regression(x, covariance=option).threshold() for x in fields])
        for option in ("SGW", "SD")
    ]
    assert spreads[0] < 2 * spreads[1]


def test_option_i_is_ordinary_least_squares(fit):
    densities = lkc.Gaussian().densities(fit.levels, 2)
    peer = sm.OLS(fit.curves.mean(axis=0) - densities[:, 0], densities[:, 1:]).fit()
    np.testing.assert_allclose(lkc.fit_regression(square(15), covariance="I").lkc[1:], peer.params)


def test_option_pi_is_the_whole_sample_covariance(fit):
    own = covariances.sample_covariance(fit.curves, fit.levels)
    np.testing.assert_allclose(own, pd.DataFrame(fit.curves).cov(), atol=1e-12)


@pytest.mark.parametrize("option", ["SD", "SC"])
def test_a_wide_span_recovers_a_smooth_variance(option):
    levels, rng = np.linspace(-3, 3, 50), np.random.default_rng(0)
    true = np.exp(-(levels**2) / 4)
    curves = np.sqrt(true) * rng.normal(size=(15, 50))
    smoothed = covariances.COVARIANCES[option](curves, levels, 0.8).diagonal()
    assert np.std(np.log(smoothed / true)) < 0.4 * np.std(np.log(curves.var(axis=0) / true))


def test_the_span_reaches_the_weights(fit):
    variances = fit.curves.var(axis=0, ddof=1)
    kept, densities = variances > 0, lkc.Gaussian().densities(fit.levels, 2)
    weights = np.exp(-local_quadratic(fit.levels[kept], np.log(variances[kept]), 0.5))
    response = fit.curves.mean(axis=0) - densities[:, 0]
    peer = sm.WLS(response[kept], densities[kept, 1:], weights).fit()
    np.testing.assert_allclose(lkc.fit_regression(square(15), span=0.5).lkc[1:], peer.params)


def test_sc_is_the_smoothed_correlogram_without_its_negative_cosines():
    curves = np.random.default_rng(0).normal(size=(5, 30)).cumsum(axis=1)
    lags = abs(np.subtract.outer(range(30), range(30)))
    weights = [stats.norm.pdf(lags - lag) for lag in range(30)]
    smoothed = [np.average(np.corrcoef(curves.T), weights=w) for w in weights]
    terms = fft.dct(smoothed, 1)
    assert terms.min() < -0.01
    expected = fft.idct(np.maximum(terms, 0), 1)
    own = correlation(covariances.smoothed_correlogram(curves, np.arange(30.0)))
    np.testing.assert_allclose(own[0, 1:], expected[1:] / max(expected[0], 1), atol=1e-9)


def test_levels_of_a_heavy_tailed_law_are_even_in_normal_scores():
    fields = square(16).reshape(4, 4, 80, 80)
    t = fields[0] / np.sqrt((fields[1:] ** 2).mean(axis=0))
    levels = lkc.fit_regression(t, covariance="I", marginal=lkc.StudentT(3)).levels
    steps = np.diff(stats.norm.isf(stats.t.sf(levels, 3)))
    np.testing.assert_allclose(steps, steps[0], rtol=1e-4)


@pytest.mark.parametrize("sites", [2, 511, 512, 1500])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_equal_levels_run_from_the_least_value_to_the_greatest(sites, dtype):
    fields, line = (
        np.random.default_rng(sites).normal(size=(1, sites)).astype(dtype),
        lkc.Grid(sites),
    )
    for _ in range(3):
        fields[0, -1] = -1.1 * np.sign(fields[0, -1]) * abs(fields).max()  # each extreme comes last
        levels, _ = observe_curves(fields, line, 50, "equal", lkc.Gaussian())
        assert (levels == np.linspace(float(fields.min()), float(fields.max()), 50)).all()
    for bad in (np.nan, np.inf):
        fields[0, -1] = bad
        with pytest.raises(lkc.InputError, match="must be finite"):
            observe_curves(fields, line, 50, "equal", lkc.Gaussian())


def test_intervals_use_the_two_sided_t_quantile(fit):
    se, low, high = fit.threshold_interval(confidence=0.9)
    assert (low, high) == pytest.approx(stats.t.interval(0.9, 14, fit.threshold(), se))


def test_hermite_finds_a_volume():
    fields = sample_grid(paper_model(3, 20), [np.linspace(0, 1, 40)] * 3, 100, 0)
    assert lkc.fit_hermite(fields).lkc[3] == pytest.approx(252.98, rel=0.12)


@pytest.mark.parametrize(
    "options", [{"method": "regression"}, {"method": "warping"}, {"multipliers": 4}], ids=str
)
def test_standard_errors_allow_for_a_large_design_and_few_multipliers(options):
    design, fits = np.random.default_rng(0).normal(size=(15, 8)), []
    for seed in range(80):
        fields = square(15, seed, size=30)
        if "method" in options:
            fits.append(lkc.threshold_data(fields, design=design, contrast="x1", **options).fit)
        else:
            fits.append(lkc.fit_hermite(fields - fields.mean(axis=0), rng=seed, **options))
    typical = np.sqrt(np.mean([fit.lkc_interval().se[2] ** 2 for fit in fits]))
    assert typical == pytest.approx(np.std([fit.lkc[2] for fit in fits]), rel=0.25)


def test_spacings(fit):
    fields = square(15)
    assert fit.levels == pytest.approx(np.linspace(fields.min(), fields.max(), 50), abs=1e-5)
    by_quantile = lkc.fit_regression(fields, spacing="quantile")
    assert by_quantile.levels == pytest.approx(np.percentile(fields, range(1, 100, 2)), abs=1e-6)
    by_variance = lkc.fit_regression(fields, spacing="variance")
    fine = np.linspace(fields.min(), fields.max(), 2000)
    mass = lkc.euler_curves(fields, fine).var(axis=0).cumsum()
    shares = np.interp(by_variance.levels, fine, mass / mass[-1])
    assert shares == pytest.approx((np.arange(50) + 0.5) / 50, abs=0.02)


@pytest.mark.parametrize("estimator", [lkc.fit_regression, lkc.fit_warping, lkc.fit_hermite])
def test_estimators_find_the_truth(estimator):
    assert estimator(square(600, size=120)).lkc == pytest.approx(TRUTH, rel=0.04)
    sphere = lkc.LatLonSphere(100, 160)
    lkcs = estimator(sample_sphere(paper_model(3, 20), sphere, 60, 0), sphere).lkc
    assert lkcs == pytest.approx([2, 0, 160 * np.pi], rel=0.04)


def test_regression_on_chi_squared_fields_defaults_to_their_law():
    law = lkc.ChiSquared(3)
    fit = lkc.fit_regression(
        (square(180, size=120) ** 2).reshape(3, 60, 120, 120).sum(axis=0),
        covariance="I",
        marginal=law,
    )
    assert fit.threshold() == pytest.approx(lkc.threshold(TRUTH, 0.05, law), abs=0.2)


def test_studentised_residuals_are_statsmodels_external_ones():
    rng = np.random.default_rng(0)
    peer = sm.OLS(rng.normal(size=9), sm.add_constant(rng.normal(size=(9, 2)))).fit()
    influence = peer.get_influence()
    own = studentised(peer.resid[:, None], 6, influence.hat_matrix_diag)
    np.testing.assert_allclose(own[:, 0], influence.resid_studentized_external)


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


@pytest.mark.parametrize("estimator", [lkc.fit_regression, lkc.fit_warping, lkc.fit_hermite])
def test_standard_errors_match_the_spread_over_replicates(estimator):
    fits = [estimator(square(15, seed, size=30)) for seed in range(80)]
    typical = np.sqrt(np.mean([fit.threshold_interval().se ** 2 for fit in fits]))
    assert typical == pytest.approx(np.std([fit.threshold() for fit in fits]), rel=0.3)
    typical = np.sqrt(np.mean([fit.lkc_interval().se ** 2 for fit in fits], axis=0))
    assert typical == pytest.approx(np.std([fit.lkc for fit in fits], axis=0), rel=0.3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: 100 + f, {}, "not null fields"),
        (lambda f: 5 * f, {}, "not null fields"),
        (lambda f: f[:1], {}, "covariance 'I'"),
        (lambda f: f, {"covariance": "sd"}, "choose one of I, SD"),
        (lambda f: f, {"spacing": "even"}, "choose one of equal"),
        (lambda f: f, {"levels": 1}, "2 or more"),
        (lambda f: f, {"levels": [0.5]}, "Too few informative"),
        (lambda f: f, {"span": 10}, "span"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(lkc.InputError, match=message):
        lkc.fit_regression(change(square(4, size=20)), **options)
