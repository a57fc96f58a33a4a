"""Each verdict's rule, on the published tables with one thing changed to either side of it."""

from dataclasses import replace

import pytest

from lkc_core.study.analysis.results import Results
from lkc_core.study.report.tables import TABLES
from tests.helpers import ROOT

PAPER = Results.read(ROOT / "docs/results/paper")


def changed(table, where="index == index", **values):
    table = table.copy()
    for column, value in values.items():
        table.loc[table.eval(where), column] = value
    return table


def row(results, table, start):
    (line,) = [x for x in TABLES[table](results).splitlines() if x.startswith(f"| {start}")]
    return line.strip("| ").split(" | ")


def verdict(start, summary=PAPER.summary, fits=PAPER.fits):
    return row(replace(PAPER, summary=summary, fits=fits), "comparison", start)[-1]


def test_true_thresholds_and_sds_must_be_near_the_printed_ones():
    for level, expected in [(3.729, "holds"), (3.731, "does not hold")]:
        summary = changed(PAPER.summary, true_threshold=level)
        assert verdict("True threshold, square", summary) == expected
    for sd, expected in [(0.0103 + 0.0019, "holds"), (0.0103 - 0.0021, "does not hold")]:
        summary = changed(PAPER.summary, sd=sd, sd_se=0.001)
        assert verdict("SD at G = 50, square, SD", summary) == expected


@pytest.mark.parametrize(
    ("claim", "measure", "method", "sign"),
    [
        ("SD is a consistent winner: it beats PI", "sd", "PI", 1),
        ("SC does poorly", "sd", "SC", 1),
        ("Warping varies less", "sd", "warping", -1),
        ("SC is among the slowest", "runtime", "SC", 1),
    ],
)
def test_a_ratio_counts_only_beyond_its_error_and_in_every_cell(claim, measure, method, sign):
    level = changed(PAPER.summary, **{measure: 1.0, f"{measure}_se": 0.02})
    for gap, expected in [(0.1, "holds"), (0.03, "undetermined"), (-0.1, "does not hold")]:
        summary = changed(level, f"method == '{method}'", **{measure: 1 + sign * gap})
        assert verdict(claim, summary) == expected
    summary = changed(
        summary, f"method == '{method}' and domain == 'cube'", **{measure: 1 + sign / 5}
    )
    assert verdict(claim, summary) == "in part"


def test_similar_means_within_a_quarter_on_fine_grids():
    level = changed(PAPER.summary, sd=1.0, sd_se=0.001)
    for sd, expected in [(1.2, "holds"), (1.3, "does not hold"), (0.75, "does not hold")]:
        summary = changed(level, "method == 'I' and grid_size >= 50", sd=sd)
        assert verdict("I and warping vary alike", summary) == expected


def test_much_faster_means_about_as_much_as_the_paper_says():
    level = changed(PAPER.summary, runtime=1.0, runtime_se=0.001)
    for ratio, expected in [(6, "holds"), (2.6, "in part"), (0.9, "does not hold")]:
        summary = changed(level, "method == 'warping'", runtime=ratio)
        assert verdict("Regression is much faster, cube", summary) == expected


def test_speed_is_also_shown_without_the_fixed_cost():
    summary = changed(PAPER.summary, runtime=1.0, runtime_se=0.001)
    summary = changed(summary, "grid_size == 100 and method == 'SD'", runtime=2.0)
    summary = changed(summary, "grid_size == 100 and method == 'warping'", runtime=4.0)
    ours = row(replace(PAPER, summary=summary), "comparison", "Regression is much faster, cube")[2]
    assert ours.startswith("2.00") and ours.endswith("3.00 for the time beyond that at G = 5")


def test_a_typical_value_is_judged_on_each_domain_and_not_by_their_range():
    exact = changed(PAPER.fits, beta=-21.0, beta_se=0.01, beta_fit_se=0.01)
    for sphere, expected in [(-4.0, "does not hold"), (-7.5, "in part")]:
        fits = changed(exact, "domain == 'sphere'", beta=sphere)
        assert verdict("Typical β", fits=fits) == expected
    assert verdict("Typical β", fits=changed(exact, beta_fit_se=10.0)) == "undetermined"


def test_bias_is_shown_and_judged_with_the_lack_of_fit():
    exact = changed(PAPER.fits, bias=0.03, limit_se=1e-4, limit_fit_se=1e-3)
    claim, loose = "Continuous bias, cube", changed(exact, limit_fit_se=0.028)
    assert (verdict(claim, fits=exact), verdict(claim, fits=loose)) == ("holds", "in part")
    assert "SD 0.030 ± 0.028" in row(replace(PAPER, fits=loose), "comparison", claim)[2]
    apart = changed(changed(exact, bias=-0.05), "method == 'I'", bias=0.05)
    assert verdict(claim, fits=apart) == "does not hold"


def test_discrete_biases_need_only_be_similar():
    claim, large = "Discrete bias at G = 50, sphere", changed(PAPER.summary, discrete_bias=0.08)
    apart = changed(large, "method == 'I'", discrete_bias=0.03)
    assert (verdict(claim, large), verdict(claim, apart)) == ("holds", "does not hold")


@pytest.mark.parametrize("change", [{"discrete_bias": -0.1}, {"median": 5.0}])
def test_medians_must_lie_between_both_truths(change):
    between = changed(PAPER.summary, discrete_bias=0.1, median=3.0)
    summary = changed(between, "domain == 'cube' and grid_size == 10", **change)
    assert [verdict("Medians lie", x) for x in (between, summary)] == ["holds", "in part"]


def test_the_table_says_when_the_span_does_not_smooth():
    for span, is_said in [(0.1, True), (0.3, False)]:
        settings = PAPER.settings | {"span": span}
        table = TABLES["comparison"](replace(PAPER, record=PAPER.record | {"settings": settings}))
        assert ("unsmoothed" in table) == is_said


def test_each_generators_sd_is_set_beside_the_papers():
    results = replace(PAPER, summary=changed(PAPER.summary, sd=0.0113, sd_se=0.0001))
    assert row(results, "sds", "square | SD")[2:] == [
        "0.0103",
        "exact",
        "0.01130 ± 0.00010",
        "9.7 ± 1.2%",
    ]
