"""Accuracy: error rates, errors in the threshold and the top LKC, and interval coverage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lkc_core.plots.study.marks import Z95
from lkc_core.plots.style import GREY, method_styles, panels, shared_legend


def error_rates(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    nominal = sorted(100 * summary["alpha"].unique())
    usual_reach = (summary["error_rate"] + Z95 * summary["error_rate_se"]).median()
    highest = np.fmax(2 * nominal[-1], 110 * usual_reach)
    limits = (-0.03 * highest, highest)
    label = f"Family-wise error rate (%), nominally {' or '.join(f'{x:g}' for x in nominal)}"
    return _by_cell(summary, "error_rate", label, nominal, limits)


def lkc_errors(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    return _by_cell(summary, "top_lkc_error", "Error in the top LKC (%)", (-3, 3), (-60, 30))


def coverage(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    return _by_cell(summary, "coverage", "Coverage of 95% intervals (%)", (93, 97), (70, 100.5))


def errors(summary: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    """On each scenario's finest grid. The bars are the thresholds' own SDs."""
    finest = summary["grid_size"] == summary.groupby("panel")["grid_size"].transform("max")
    cells = summary[finest].dropna(subset="bias")
    reach = 1.1 * np.array(
        [(cells["bias"] - cells["sd"]).min(), (cells["bias"] + cells["sd"]).max()]
    )
    limits = (np.fmin(reach[0], -0.01), np.fmax(reach[1], 0.01))
    label = "Median threshold − continuous truth, with one SD either way"
    return _by_cell(cells.assign(bias_se=cells["sd"] / Z95), "bias", label, [0], limits, unit=1)


FIGURES = {
    "error_rates": error_rates,
    "lkc_errors": lkc_errors,
    "coverage": coverage,
    "errors": errors,
}


def _by_cell(
    summary: pd.DataFrame,
    measure: str,
    label: str,
    target: Sequence[float],
    limits: tuple[float, float],
    unit: float = 100,
) -> Figure:
    """A line for each cell: null fields on the left, residuals on the right."""
    widths = summary["fwhm_in_sites"].map(", FWHM {:.1f}".format, na_action="ignore")
    sizes = summary["grid_size"].map(", G = {}".format)
    summary = summary.assign(cell=summary["panel"] + widths.astype(object).fillna(sizes))
    styles = method_styles(summary["method"].unique())
    groups = [rows for _, rows in summary.groupby("residuals")]
    height = 1.4 + 0.3 * max(rows["cell"].nunique() for rows in groups)
    figure, grid = panels(1, len(groups), height)
    methods = list(summary.dropna(subset=measure)["method"].unique())
    for axes, rows in zip(grid[0], groups, strict=True):
        cells = list(rows["cell"].unique())
        for method, own in rows.dropna(subset=measure).groupby("method", sort=False):
            shift = 0.8 * ((methods.index(method) + 0.5) / len(methods) - 0.5)
            y, x = own["cell"].map(cells.index) + shift, unit * own[measure]
            style = styles[str(method)] | {"linestyle": ""}
            bars = unit * Z95 * own[f"{measure}_se"]
            axes.errorbar(x, y, xerr=bars, ms=3, elinewidth=0.5, **style)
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
