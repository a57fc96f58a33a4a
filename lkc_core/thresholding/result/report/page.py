"""Filling the report's template, which escapes every value."""

from base64 import b64encode
from functools import cache
from importlib import resources
from typing import Any

import jinja2

from lkc_core.storage.markdown import with_errors
from lkc_core.thresholding.result.findings import Findings
from lkc_core.thresholding.result.report.methods import methods
from lkc_core.thresholding.result.tables import Table, clusters_table, peaks_table, roster_table

_MOST_ROWS = 20  # of peaks and of clusters; their files have all
_ONLY_IF_APPLIED = {
    "bootstrap": "Bootstrap",
    "tfce": "TFCE, on the enhanced map",
    "fdr": "False discovery rate, not family-wise",
}
_TITLES = {
    "p_value": "Corrected p",
    "p_size": "p (size)",
    "p_mass": "p (mass)",
    "size": "Sites",
    "cluster_size": "Its sites",
    "peak_statistic": "Peak",
    "size_mm3": "mm³",
    "size_mm2": "mm²",
    "size_deg2": "deg²",
    **{word: word.capitalize() for word in ("cluster", "statistic", "mass", "start", "end")},
}


def report_page(findings: Findings, summary: dict[str, Any], pictures: dict[str, bytes]) -> str:
    return _template("page.html").render(_contents(findings, summary, pictures))


def report_body(findings: Findings, summary: dict[str, Any], pictures: dict[str, bytes]) -> str:
    """For a notebook. Its styles touch nothing else on the page."""
    return _template("body.html").render(_contents(findings, summary, pictures))


@cache
def _template(name: str) -> jinja2.Template:
    def source(name: str) -> str:
        return (resources.files(__package__) / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    environment.filters["count"] = "{:,}".format
    return environment.get_template(name)


def _contents(
    findings: Findings, summary: dict[str, Any], pictures: dict[str, bytes]
) -> dict[str, Any]:
    judged = findings.map
    paragraph, references = methods(findings, summary)
    alpha = findings.family.alpha
    has_clusters, has_world = findings.cluster_test is not None, bool(findings.space.world_names)
    return {
        "summary": summary,
        "alpha": f"{alpha:g}",
        "pictures": {name: b64encode(png).decode() for name, png in pictures.items()},
        "thresholds": _thresholds(findings, summary),
        "peaks": _for_reading(peaks_table(judged), has_world) if judged else None,
        "clusters": _for_reading(clusters_table(judged), has_world)
        if judged and has_clusters
        else None,
        "significant_clusters": sum(x["p_mass"] <= alpha for x in summary["clusters"] or []),
        "most_rows": _MOST_ROWS,
        "roster": roster_table(findings.roster),
        "lkcs": _lkcs(summary),
        "has_curves": findings.curves is not None,
        "methods": paragraph,
        "references": references,
    }


def _thresholds(findings: Findings, summary: dict[str, Any]) -> Table:
    kinds = [
        ("uncorrected", "Uncorrected", summary["uncorrected"], None),
        ("bonferroni", "Bonferroni", summary["bonferroni"], None),
        ("ec", "LKC (random field theory)", summary["threshold"], summary["threshold_se"]),
        ("lattice", "Lattice", summary["lattice_threshold"], summary["lattice_threshold_se"]),
        ("permutation", "Permutation", summary["permutation_threshold"], None),
    ]
    if (name := findings.applied_name) in _ONLY_IF_APPLIED:
        kinds.append((name, _ONLY_IF_APPLIED[name], summary["applied_threshold"], None))
    rows: list[list[object]] = []
    for key, title, level, se in kinds:
        if level is None:
            continue
        passing: object = ""
        if (judged := findings.map) is not None:
            passes = judged.heights >= level
            if key == name:
                passes = judged.significant
            elif key == "permutation" and findings.permutation:
                passes = findings.permutation.passes(judged.heights)
            passing = f"{passes.sum():,}"
        shown = f"{level:.3f} ± {se:.3f}" if se else f"{level:.3f}"
        rows.append([title, shown, passing, "applied" if key == summary["applied"] else ""])
    return Table(["Method", "Threshold", "Sites beyond it", ""], rows)


def _lkcs(summary: dict[str, Any]) -> Table:
    lkcs = with_errors(summary["lkc"], summary["lkc_se"])
    header = ["Dimension", *map(str, range(len(lkcs)))]
    return Table(header, [["LKC", *lkcs], ["Resels", *summary["resels"]]])


def _for_reading(table: Table, has_world: bool) -> Table:
    """With titles, without indices where there are coordinates, and with extents as ranges."""
    header, rows = list(table.header), [list(row) for row in table.rows]
    for column in reversed(range(len(header))):
        if header[column].endswith("_to") and header[column - 1].endswith("_from"):
            header[column - 1 : column + 1] = [f"{header[column].removesuffix('_to')} extent"]
            for row in rows:
                ends = (_cell(end, figures=3) for end in row[column - 1 : column + 1])
                row[column - 1 : column + 1] = [" to ".join(ends)]
    titles = [_TITLES.get(name, name.replace("_", " ")) for name in header]
    kept = [n for n, name in enumerate(header) if not (has_world and "index_" in name)]
    return Table([titles[n] for n in kept], [[row[n] for n in kept] for row in rows])


def _cell(value: object, figures: int = 4) -> str:
    if not isinstance(value, float):
        return str(value)
    return (f"{value:,.0f}" if abs(value) >= 10**figures else f"{value + 0:.{figures}g}").replace(
        "-", "−"
    )
