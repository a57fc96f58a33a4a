"""How one method did on one cell, with Monte Carlo errors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lkc_core.study.analysis import monte_carlo
from lkc_core.study.analysis.monte_carlo import Estimate
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.study import Point

_TIE = 1e-4


def describe(
    point: Point, truth: dict[str, Any], maxima: np.ndarray, table: pd.DataFrame
) -> dict[str, Any]:
    """`table` has a row for each replicate, and `maxima` are those of all the cell's fields."""
    cell, good = point.cell, table[table["failure"].isna()]
    # Timings from unlike CPUs are not pooled: only the commonest one's count.
    cpu = table["cpu"].mode()[0]
    timed = good[good["cpu"] == cpu]
    row = {
        "fields": cell.fields,
        "fwhm": point.variant.settings.get("fwhm", truth["fwhm_in_sites"]),
        "fwhm_in_sites": truth["fwhm_in_sites"],
        "replicates": len(table),
        "failures": len(table) - len(good),
        "commonest_failure": next(iter(table["failure"].mode()), ""),
        "cpu": cpu,
        "cpu_kinds": table["cpu"].nunique(),
        "timed_replicates": len(timed),
        "true_threshold": truth["threshold"],
        "empirical_fields": len(maxima),
        "too_few_maxima": len(maxima) < monte_carlo.needed_for_tail(point.alpha),
        **{f"true_L{d}": value for d, value in enumerate(truth["lkc"])},
    }
    measures = {
        **_of_thresholds(point, truth["threshold"], maxima, good),
        "runtime": monte_carlo.quantile(timed["seconds"].to_numpy()),
        **_of_lkcs(cell, truth["lkc"], good),
    }
    for name, (value, se) in measures.items():
        row |= {name: value, f"{name}_se": se}
    return row


def _of_thresholds(
    point: Point, true_threshold: float, maxima: np.ndarray, good: pd.DataFrame
) -> dict[str, Estimate]:
    cell, thresholds = point.cell, good["threshold"].to_numpy()
    median, continuous = monte_carlo.quantile(thresholds), (true_threshold, 0.0)
    empirical = monte_carlo.tail_quantile(maxima, point.alpha)
    error_rate = _error_rate(cell, maxima, good["replicate"].to_numpy())
    bonferroni = cell.statistic.level(point.alpha / cell.n_inside)
    return {
        "median": median,
        "mean": monte_carlo.mean(thresholds),
        "sd": monte_carlo.sd(thresholds),
        "bias": monte_carlo.difference(median, continuous),
        "rmse": monte_carlo.rmse(thresholds, continuous),
        "empirical": empirical,
        "discrete_bias": monte_carlo.difference(median, empirical),
        "discrete_rmse": monte_carlo.rmse(thresholds, empirical),
        "error_rate": error_rate(thresholds),
        "error_rate_capped": error_rate(np.minimum(thresholds, bonferroni)),
        "coverage": _coverage(good),
    }


def _of_lkcs(cell: Cell, true_lkcs: list[float], good: pd.DataFrame) -> dict[str, Estimate]:
    measures: dict[str, Estimate] = {}
    for d in range(1, cell.dimension + 1):
        values = good[f"L{d}"].dropna().to_numpy()
        measures |= {f"L{d}": monte_carlo.mean(values), f"L{d}_sd": monte_carlo.sd(values)}
    top = cell.sites["top"] if cell.sites else cell.dimension  # a slice of a volume has no L3
    ratio, se = np.divide(measures[f"L{top}"], true_lkcs[top])
    return measures | {"top_lkc_error": (ratio - 1, se)}


def _error_rate(
    cell: Cell, maxima: np.ndarray, replicates: np.ndarray
) -> Callable[[np.ndarray], Estimate]:
    """The family-wise error rate that a set of thresholds really gives."""
    if cell.residuals:  # a t map shares its residuals with its threshold, so they stay paired
        # A permutation threshold can be the maximum itself, up to rounding.
        return lambda thresholds: monte_carlo.share(maxima[replicates] > thresholds * (1 + _TIE))
    return partial(monte_carlo.exceedance, sorted_maxima=np.sort(maxima))


def _coverage(good: pd.DataFrame) -> Estimate:
    """How often the interval holds the method's own mean threshold; a missing one misses."""
    if good["threshold_se"].isna().all():
        return np.nan, np.nan
    target = good["threshold"].mean()
    return monte_carlo.share(
        ((good["threshold_low"] <= target) & (target <= good["threshold_high"])).to_numpy()
    )
