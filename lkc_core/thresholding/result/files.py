"""The files that record an analysis."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.formats.space import Layer
from lkc_core.storage.spreadsheet import write_csv
from lkc_core.thresholding.result.findings import NOT_FAMILY_WISE, Findings, JudgedMap
from lkc_core.thresholding.result.look import Look
from lkc_core.thresholding.result.tables import clusters_table, peaks_table, regions_table


def write_outputs(findings: Findings, summary: dict[str, Any], look: Look, folder: Path) -> None:
    # Imported here, since matplotlib is slow to import.
    from lkc_core.thresholding.result.figures import write_figures
    from lkc_core.thresholding.result.report.page import report_page

    pictures = write_figures(findings, look, folder)  # first, since an underlay may be refused
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    if findings.map is not None:
        for layer in _layers(findings.map):
            findings.space.write(layer, folder)
        write_csv(folder / "peaks.csv", *peaks_table(findings.map))
        write_csv(folder / "regions.csv", *regions_table(findings.map))
        if findings.cluster_test is not None:
            write_csv(folder / "clusters.csv", *clusters_table(findings.map))
    page = report_page(findings, summary, pictures)
    # A file's name need not be valid text.
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _layers(judged: JudgedMap) -> list[Layer]:
    findings = judged.findings
    mask, law = findings.mask, findings.family.law
    found = np.where(judged.significant, judged.statistic, 0)
    caveat = "" if findings.is_family_wise else NOT_FAMILY_WISE
    layers = [
        Layer("statistic", judged.statistic, mask, law),
        Layer("thresholded", found, mask, law, caveat),
        Layer("corrected_p", judged.corrected_p, mask, "p value", caveat),
    ]
    if findings.enhanced is not None:
        layers.append(Layer("enhanced", findings.enhanced, mask, "TFCE"))
    if findings.best_fwhm is not None:
        layers[0] = replace(layers[0], remark="the best of several widths")
        layers.append(Layer("best_fwhm", findings.best_fwhm, mask, "best FWHM"))
    if findings.effect is not None:
        layers.append(Layer("effect", findings.effect, mask, "estimate"))
    for name, end in zip(("effect_low", "effect_high"), findings.band or (), strict=False):
        remark = f"{100 * (1 - findings.family.alpha):g}% band for all sites at once"
        layers.append(Layer(name, end, mask, "estimate", remark))
    if findings.cluster_test is not None:
        layers.append(Layer("cluster_labels", findings.cluster_test.labels, mask, "label"))
    return layers
