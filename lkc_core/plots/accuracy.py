"""Whether 5% means 5%: error rates, errors in the top LKC, and interval coverage."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lkc_core.plots.study import Z95
from lkc_core.plots.style import GREY, method_style, panels, shared_legend


def error_rates(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    return _by_cell(summary, "error_rate", "Family-wise error rate (%)", (5, 5), (-0.3, 10))


def lkc_errors(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    return _by_cell(summary, "top_lkc_error", "Error in the top LKC (%)", (-3, 3), (-60, 30))


def coverage(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    return _by_cell(summary, "coverage", "Coverage of 95% intervals (%)", (93, 97), (70, 100.5))


FIGURES = {"error_rates": error_rates, "lkc_errors": lkc_errors, "coverage": coverage}


def _by_cell(
    summary: pd.DataFrame,
    measure: str,
    label: str,
    target: tuple[float, float],
    limits: tuple[float, float],
) -> Figure:
    """A line for each cell: null fields on the left, residuals on the right."""
    summary = summary.assign(
        cell=summary["scenario"] + summary["fwhm"].map(lambda width: f", FWHM {width:.1f}")
    )
    groups = [rows for _, rows in summary.groupby("residuals")]
    height = 1.2 + 0.3 * max(rows["cell"].nunique() for rows in groups)
    figure, grid = panels(1, len(groups), height)
    methods = list(summary.dropna(subset=measure)["method"].unique())
    for axes, rows in zip(grid[0], groups, strict=True):
        cells = list(rows["cell"].unique())
        for method, own in rows.dropna(subset=measure).groupby("method", sort=False):
            shift = 0.8 * ((methods.index(method) + 0.5) / len(methods) - 0.5)
            y, x = own["cell"].map(cells.index) + shift, 100 * own[measure]
            style = method_style(str(method)) | {"linestyle": ""}
            bars = 100 * Z95 * own[f"{measure}_se"]
            axes.errorbar(x, y, xerr=bars, ms=3, elinewidth=0.5, label=method, **style)
            for side, marker, edge in [
                (x < limits[0], 4, limits[0]),
                (x > limits[1], 5, limits[1]),
            ]:
                axes.plot(
                    np.full(side.sum(), edge),
                    y[side],
                    ls="",
                    marker=marker,
                    color=style["color"],
                    clip_on=False,
                    in_layout=False,
                )
        for line in range(0, len(cells), 2):
            axes.axhspan(line - 0.5, line + 0.5, color="0.95", lw=0, zorder=0)
        for edge in target:
            axes.axvline(edge, color=GREY, lw=0.7)
        axes.set_yticks(range(len(cells)), cells, fontsize=7)
        title = "Residuals" if rows["residuals"].iloc[0] else "Null fields of known law"
        axes.set(xlabel=label, xlim=limits, ylim=(len(cells) - 0.5, -0.5), title=title)
    shared_legend(figure)
    return figure
