"""The quantitative claims of the paper's sections 3 and 5, each as worded, beside our value.

A verdict follows from the rule in its row, so a rerun can change it.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from lkc_core.estimators.covariances import SPAN
from lkc_core.storage import markdown
from lkc_core.storage.markdown import with_error
from lkc_core.study.design.factors import Variant
from lkc_core.study.report.claims.verdicts import (
    UNDETERMINED,
    Claim,
    Part,
    is_above,
    is_between,
    is_not_above,
    verdict,
)

DECAYS = {"square": 100, "cube": 20, "sphere": 20}
_THRESHOLDS = {"square": 3.72, "cube": 3.96, "sphere": 3.96}
_SDS = {"square": (0.0103, 0.0096), "cube": (0.0158, 0.0127), "sphere": (0.0059, 0.0056)}
_REPLICATES = 10_000
_PRINTED_STEP = 1e-4  # the paper's SDs are rounded to this
_OPTIONS = ("I", "SD", "SC", "SGW", "PI")
_SMALL = 0.04  # 1% of these thresholds
_SIMILAR = 1.25  # the paper calls the gap between SDs of 0.0158 and 0.0127 slight
_TYPICAL = 1.5
_GAINS = [("cube", 100, "6.7", 6.7), ("square", 200, "up to 8", 8), ("sphere", 100, "2 to 8", 2)]
_FINE, _COARSE = 50, 10
_UNSMOOTHED = "At this span the smoother interpolates, so SD and SC use unsmoothed variances."


def claims_table(summary: pd.DataFrame, fits: pd.DataFrame) -> str:
    """From the `cells` and `limits` of some results. Claims whose cells they lack are left out."""
    variants = list(filter(_as_in_paper, summary["variant"].unique()))
    first_on_each_domain = {x.settings["domain"]: x for x in reversed(variants)}.values()
    summary = summary[summary["variant"].isin(first_on_each_domain) & summary["median"].notna()]
    summary = summary[summary["method"].isin([*_OPTIONS, "warping"])]
    fits = fits[fits["variant"].isin(first_on_each_domain)].drop_duplicates(["domain", "method"])
    fits = fits[fits["method"].isin(summary["method"])].dropna(subset="limit")
    if summary.empty:
        return "No scenario of this study has the paper's settings."
    claims = [
        *_truths(summary),
        *_sds(summary),
        *_against_warping(summary),
        *_ranking(summary),
        *_speed(summary),
        *_convergence(fits),
        *_biases(summary, fits),
        *_between(summary),
    ]
    table = markdown.table(["Claim (and its rule)", "Paper", "Here", "Verdict"], claims)
    return f"{table}\n\n{_UNSMOOTHED}" if variants[0].settings["span"] <= SPAN else table


def paper_sds_table(summary: pd.DataFrame) -> str:
    """The SDs at G = 50 under each generator, and how far each is from the paper's."""
    rows = []
    for row in _with_printed_sds(summary[summary["variant"].map(_as_in_paper)]).itertuples():
        gap = with_error(100 * (row.sd / row.paper - 1), 100 * row.joint_se / row.paper, "%")
        own = with_error(row.sd, row.sd_se)
        rows.append([row.domain, row.method, row.paper, row.generator["name"], own, gap])
    header = ["Domain", "Method", "Paper's SD", "Generator", "SD here", "Difference"]
    return markdown.table(header, sorted(rows))


def _as_in_paper(variant: Variant) -> bool:
    paper = {"fields": 15, "law": "gaussian", "residuals": False, "stretch": 0, "hole": 0}
    paper |= {"levels": 50, "spacing": "equal", "alpha": 0.05}
    paper["decay"] = DECAYS.get(variant.settings["domain"], -1)
    has_truth = ":" not in variant.settings["generator"]["name"]
    return has_truth and all(variant.settings.get(key) == value for key, value in paper.items())


def _truths(summary: pd.DataFrame) -> Iterator[Claim]:
    for row in summary.drop_duplicates("domain").itertuples():
        paper, ours = _THRESHOLDS[row.domain], row.true_threshold
        what = f"True threshold, {row.domain} (within 0.01)"
        yield Claim(what, f"{paper}", f"{ours:.4f}", verdict([abs(ours - paper) < 0.01]))


def _with_printed_sds(summary: pd.DataFrame) -> pd.DataFrame:
    cells = summary.query("grid_size == 50 and method in ['SD', 'warping']")
    paper = np.array([_SDS[x.domain][x.method == "warping"] for x in cells.itertuples()])
    # The printed value has Monte Carlo and rounding error of its own.
    variance = cells["sd_se"] ** 2 + paper**2 / (2 * _REPLICATES) + _PRINTED_STEP**2 / 12
    return cells.assign(paper=paper, joint_se=np.sqrt(variance))


def _sds(summary: pd.DataFrame) -> Iterator[Claim]:
    for row in _with_printed_sds(summary).itertuples():
        what = f"SD at G = 50, {row.domain}, {row.method} (within 2 joint SE)"
        ours = f"{with_error(row.sd, row.sd_se)} ({100 * (row.sd / row.paper - 1):+.1f}%)"
        agrees = is_not_above(abs(row.sd - row.paper), row.joint_se, 0)
        yield Claim(what, f"{row.paper}", ours, verdict([agrees]))


def _ratios(cells: pd.DataFrame, measure: str, top: str, bottom: str) -> pd.DataFrame:
    """One method's measure over another's, in each cell.

    The error ignores that methods share their fields, so is on the large side.
    """
    usable = cells[cells[measure] > 0].set_index(["domain", "grid_size"])
    a, b = (usable[usable["method"] == method] for method in (top, bottom))
    ratios = a[measure] / b[measure]
    errors = ratios * np.hypot(a[f"{measure}_se"] / a[measure], b[f"{measure}_se"] / b[measure])
    return pd.DataFrame({"ratio": ratios, "se": errors}).dropna(subset="ratio")


def _cell_by_cell(
    what: str, paper: str, ratios: pd.DataFrame, judge: Callable[[float, float], Part]
) -> Iterator[Claim]:
    if parts := [judge(*row) for row in ratios.itertuples(index=False)]:
        ours = f"{ratios['ratio'].min():.2f} to {ratios['ratio'].max():.2f}; "
        ours += f"so in {parts.count(True)} of {len(parts)} cells"
        if None in parts:
            ours += f", and {parts.count(None)} too close to call"
        yield Claim(what, paper, ours, verdict(parts))


def _above_one(ratio: float, se: float) -> Part:
    return is_above(ratio, se, 1)


def _similar(ratio: float, se: float) -> Part:
    return is_between(ratio, se, 1 / _SIMILAR, _SIMILAR)


def _against_warping(summary: pd.DataFrame) -> Iterator[Claim]:
    fine, coarse = summary.query("grid_size >= @_FINE"), summary.query("grid_size <= @_COARSE")
    for option in ("SD", "I"):
        what = f"{option} and warping vary alike from G = 50 (ratio of SDs within {_SIMILAR}×)"
        yield from _cell_by_cell(what, "similar", _ratios(fine, "sd", option, "warping"), _similar)
    what = "Warping varies less up to G = 10 (option SD's SD over its own)"
    yield from _cell_by_cell(what, "above 1", _ratios(coarse, "sd", "SD", "warping"), _above_one)


def _ranking(summary: pd.DataFrame) -> Iterator[Claim]:
    fine = summary.query("grid_size >= @_FINE")
    comparisons = [(summary, "on all grids", option) for option in _OPTIONS if option != "SD"]
    comparisons.insert(1, (fine, "from G = 50", "I"))
    for cells, where, option in comparisons:
        what = f"SD is a consistent winner: it beats {option} {where} ({option}'s SD over SD's)"
        yield from _cell_by_cell(what, "above 1", _ratios(cells, "sd", option, "SD"), _above_one)
    for option in ("SC", "SGW"):
        what = f"{option} does poorly, and PI well ({option}'s SD over PI's)"
        ratios = _ratios(summary, "sd", option, "PI")
        for claim in _cell_by_cell(what, "above 1", ratios, _above_one):
            yield _open_to_reading(claim) if option == "SGW" else claim


def _open_to_reading(claim: Claim) -> Claim:
    """The paper leaves SGW open, and its readings range from nearly the best to the worst."""
    return claim._replace(ours=f"{claim.ours}, by our reading", verdict=UNDETERMINED)


def _speed(summary: pd.DataFrame) -> Iterator[Claim]:
    summary = summary[summary["cpu"] == summary["cpu"].mode()[0]]
    gains = _ratios(summary, "runtime", "warping", "SD")
    for domain, size, paper, gain in _GAINS:
        if (domain, size) in gains.index:
            ratio, se = gains.loc[(domain, size)]
            what = (
                f"Regression is much faster, {domain}, G = {size} "
                f"(warping's time over SD's is above 1, and within {_SIMILAR}× of {gain} or more)"
            )
            parts = [is_above(ratio, se, 1), is_above(ratio, se, gain / _SIMILAR)]
            ours = with_error(ratio, se) + _without_fixed_cost(summary, domain, size)
            yield Claim(what, paper, ours, verdict(parts))
    for option in ("SC", "SGW"):
        # The fit's own cost shows where the EC curves cost least.
        ratios = _ratios(summary.query("grid_size <= @_COARSE"), "runtime", option, "PI")
        what = f"{option} is among the slowest options (its time over PI's, up to G = 10)"
        yield from _cell_by_cell(what, "above 1", ratios, _above_one)


def _without_fixed_cost(summary: pd.DataFrame, domain: str, size: int) -> str:
    """The same ratio for the time beyond the coarsest grid's, which is nearly all Python's."""
    cells = summary[summary["domain"] == domain]
    times = cells.pivot_table("runtime", "grid_size", "method")[["warping", "SD"]].dropna()
    coarsest = times.index.min()
    extra = times.loc[size] - times.loc[coarsest]
    if coarsest > _COARSE or extra.min() <= 0:
        return ""
    return f"; {extra['warping'] / extra['SD']:.2f} for the time beyond that at G = {coarsest}"


def _convergence(fits: pd.DataFrame) -> Iterator[Claim]:
    rows = fits[fits["method"] == "SD"]
    for name, symbol, paper in [("beta", "β", -7.0), ("order", "ς", -1.5)]:
        ratios = zip(rows[name] / paper, rows[f"{name}_se"] / abs(paper), strict=True)
        if parts := [is_between(*ratio, 1 / _TYPICAL, _TYPICAL) for ratio in ratios]:
            what = f"Typical {symbol}, option SD (within {_TYPICAL}× on each domain)"
            yield Claim(what, f"{paper}", _listed(rows, "domain", name), verdict(parts))


def _biases(summary: pd.DataFrame, fits: pd.DataFrame) -> Iterator[Claim]:
    for domain, rows in fits[fits["method"] != "SGW"].groupby("domain", sort=False):
        what = f"Continuous bias, {domain} (SGW aside: each under {_SMALL}, and so is their range)"
        biases = rows[["bias", "bias_se"]].itertuples(index=False)
        parts = [is_between(bias, se, -_SMALL, _SMALL) for bias, se in biases]
        parts.append(bool(np.ptp(rows["bias"]) < _SMALL))
        yield Claim(what, "small, similar", _listed(rows, "method", "bias"), verdict(parts))
    if len(sgw := fits[fits["method"] == "SGW"]):
        what = "SGW is the only outlier in continuous bias"
        yield _open_to_reading(Claim(what, "outlier", _listed(sgw, "domain", "bias"), ""))
    for domain, rows in summary.query("grid_size == 50 and not too_few_maxima").groupby(
        "domain", sort=False
    ):
        what = f"Discrete bias at G = 50, {domain} (the methods' range is under {_SMALL})"
        is_similar = bool(np.ptp(rows["discrete_bias"]) < _SMALL)
        ours = _listed(rows, "method", "discrete_bias")
        yield Claim(what, "similar", ours, verdict([is_similar]))


def _between(summary: pd.DataFrame) -> Iterator[Claim]:
    if (summary := summary.query("not too_few_maxima")).empty:
        return
    parts, outside = [], []
    for row in summary.itertuples():
        parts.append(
            is_not_above(-row.discrete_bias, row.discrete_bias_se, 0)
            and is_not_above(row.median, row.median_se, row.true_threshold)
        )
        if not parts[-1]:
            outside.append(f"{row.method} on {row.domain} {row.grid_size}")
    ours = f"{sum(parts)} of {len(parts)} medians"
    if outside:
        ours += f"; not {', '.join(outside)}"
    what = "Medians lie between the discrete and continuous truths (within 2 SE)"
    yield Claim(what, "always", ours, verdict(parts))


def _listed(rows: pd.DataFrame, label: str, column: str) -> str:
    values = rows[[label, column, f"{column}_se"]].itertuples(index=False)
    return "; ".join(f"{name} {with_error(value, se)}" for name, value, se in values)
