"""Skies and their EC curves."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from lkc_core.estimators.least_squares import RegressionFit
from lkc_core.plots.style import BLACK, BLUE, RED, panels, shared_legend


class SkyPanel(NamedTuple):
    title: str
    picture: np.ndarray
    fit: RegressionFit
    observed: np.ndarray | None = None


def sky_figure(skies: list[SkyPanel]) -> Figure:
    figure, grid = panels(2, len(skies), 4.4, height_ratios=[1, 1.6])
    for (above, below), (title, picture, fit, observed) in zip(grid.T, skies, strict=True):
        image = above.imshow(picture, cmap="RdBu_r", vmin=-3.5, vmax=3.5)
        above.set_title(title)
        above.set_axis_off()
        low, high = np.quantile(fit.curves, [0.025, 0.975], axis=0)
        below.fill_between(
            fit.levels, low, high, color="0.85", lw=0, label="95% of simulated skies"
        )
        below.plot(fit.levels, fit.curves.mean(axis=0), color=BLACK, lw=0.7, label="Their mean")
        below.plot(fit.levels, fit.expected_ec(fit.levels), "--", color=BLUE, lw=1.4, label="Fit")
        if observed is not None:
            below.plot(fit.levels, observed, color=RED, label="Observed map")
        lkcs = ", ".join(f"L{d} = {value:.0f}" for d, value in enumerate(fit.lkc))
        below.set(xlabel="Level u (SD)", ylabel="Euler characteristic", title=lkcs)
    figure.colorbar(image, ax=grid[0], label="SD", shrink=0.7)
    shared_legend(figure)
    return figure
