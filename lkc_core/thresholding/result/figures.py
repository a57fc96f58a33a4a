"""An analysis's figures, as files and as pictures for its report."""

import warnings
from io import BytesIO
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from lkc_core.models.checks.ec_curves import outliers
from lkc_core.plots.diagnostics import draw_diagnostics
from lkc_core.plots.result.figure import draw_result
from lkc_core.plots.result.observations import draw_observations
from lkc_core.plots.result.scene import Scene
from lkc_core.plots.style import journal_style, save
from lkc_core.storage.provenance import provenance
from lkc_core.thresholding.match import Described
from lkc_core.thresholding.result.findings import Findings, JudgedMap

_DPI = {"result": 200, "diagnostics": 130, "observations": 150}
_MISSING_GLYPH = "Glyph .* missing"  # the report has the names in full


def result_figure(judged: JudgedMap) -> Figure:
    findings, test = judged.findings, judged.findings.cluster_test
    clusters = [
        (np.flatnonzero(test.labels == cluster.number), cluster.p_mass)
        for cluster in judged.clusters
        # By mass alone, since taking whichever p is lower would be two tests.
        if test is not None and cluster.p_mass <= findings.family.alpha
    ]
    return draw_result(
        Scene(
            statistic=judged.statistic,
            mask=findings.mask,
            significant=judged.significant,
            top=judged.top,
            space=findings.space,
            family=findings.family,
            threshold=findings.applied.threshold,
            cluster_level=test.level if test else None,
            clusters=clusters,
            groups=findings.roster.groups(),
        )
    )


def write_figures(findings: Findings, folder: Path) -> dict[str, bytes]:
    """Save them, and return each one's PNG by its name."""
    record, written = provenance("figure", findings.settings), {}
    with journal_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        for name, figure in _figures(findings).items():
            save(figure, [png := folder / f"{name}.png"], record, _DPI[name])
            written[name] = png.read_bytes()
            if name == "result":
                figure.set_layout_engine(None)  # which is settled by now
                # Type 3 fonts are outlines too, and embedding TrueType would take a second.
                with matplotlib.rc_context({"pdf.fonttype": 3}):
                    save(figure, [folder / "result.pdf"], record, dpi=_DPI[name])
    return written | {"observations": observations_png(findings)}


def pictures(findings: Findings) -> dict[str, bytes]:
    """The same PNGs, without files."""
    drawn = {name: _png(figure, _DPI[name]) for name, figure in _figures(findings).items()}
    return drawn | {"observations": observations_png(findings)}


def observations_png(described: Described) -> bytes:
    glimpse, groups = described.glimpse, described.roster.group_names()
    shown = [groups[row] for row in glimpse.rows]
    figure = draw_observations(glimpse.values, glimpse.axes, glimpse.labels, shown, glimpse.total)
    return _png(figure, _DPI["observations"])


def _png(figure: Figure, dpi: int) -> bytes:
    with journal_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        figure.savefig(image := BytesIO(), format="png", dpi=dpi)
    return image.getvalue()


def _figures(findings: Findings) -> dict[str, Figure]:
    curves = findings.curves
    outlying = None if curves is None else outliers(curves)
    figures = {"diagnostics": draw_diagnostics(curves, outlying, findings.kinematic)}
    if findings.map is not None:
        figures["result"] = result_figure(findings.map)
    return figures
