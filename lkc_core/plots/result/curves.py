"""Curves: the groups' means above, and the statistic below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.axis import XAxis
from matplotlib.figure import Figure

from lkc_core.formats.space import Axis
from lkc_core.plots.result.scene import Scene
from lkc_core.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PINK, RED, SKY

GROUP_COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY, BLACK, GREY)
_LINES = ("-", "--", "-.", ":")
_LONGEST_NAME = 32
_LABELLED_CLUSTERS = 6
_MOST_NAMES = 70  # along an axis


def draw_curves(figure: Figure, scene: Scene, axis: Axis) -> None:
    figure.set_size_inches(PAGE_WIDTH, 4.4 if scene.groups else 2.6)
    panels = figure.subplots(2 if scene.groups else 1, sharex=True, squeeze=False)[:, 0]
    if scene.groups:
        _draw_groups(panels[0], scene, axis)
    legend_beside(panels[-1], _draw_statistic(panels[-1], scene, axis))
    panels[-1].set(xlabel=axis.title, ylabel=str(scene.family.law))
    panels[-1].margins(x=0.02 if _are_apart(scene) else 0)
    name_ticks(panels[-1].xaxis, axis)


def draw_channels(figure: Figure, scene: Scene, along: int) -> None:
    """A panel for each channel, on one scale."""
    shape = scene.mask.shape
    axes = scene.space.axes(shape)
    sites = np.moveaxis(np.arange(scene.mask.size).reshape(shape), along, -1)
    curves = sites.reshape(-1, shape[along])[:, axes[along].order]
    figure.set_size_inches(PAGE_WIDTH, 0.8 + 0.85 * len(curves))
    panels = figure.subplots(len(curves), sharex=True, sharey=True)
    for panel, own in zip(panels, curves, strict=True):
        entries = _draw_statistic(panel, scene, axes[along]._replace(order=own))
        first = np.unravel_index(own[0], shape)
        names = [axes[n].name_at(int(first[n])) for n in scene.space.separate if shape[n] > 1]
        panel.set_title(shortened(", ".join(names)), loc="left", pad=2)
        panel.margins(x=0)
    figure.supylabel(str(scene.family.law), fontsize="medium")
    panels[-1].set_xlabel(axes[along].title)
    labels, handles = zip(*entries, strict=True)
    figure.legend(handles, labels, loc="outside right upper")


def name_ticks(ruler: Ruler, axis: Axis) -> None:
    """Names in place of numbers, where an axis has them."""
    if axis.names:
        every = slice(None, None, 1 + len(axis.names) // _MOST_NAMES)
        size = "small" if len(axis.names) <= _MOST_NAMES / 3 else 4
        names = list(map(shortened, axis.names[every]))
        upright = 90 * isinstance(ruler, XAxis)
        ruler.set_ticks(axis.places[every], names, fontsize=size, rotation=upright)


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _are_apart(scene: Scene) -> bool:
    """Whether no site has a neighbour, so that no line should join them."""
    return not scene.space.joined_axes(scene.mask.shape)


def _draw_groups(panel: Axes, scene: Scene, axis: Axis) -> None:
    entries, tested = [], scene.mask.ravel()[axis.order]
    for number, (name, curves) in enumerate(scene.groups):
        shown = np.where(tested, curves[:, 0, axis.order], np.nan).astype(float)
        mean, colour = shown.mean(axis=0), GROUP_COLOURS[number]
        sd = shown.std(axis=0, ddof=1)
        line: Artist
        if _are_apart(scene):
            beside = axis.places + 0.5 * ((number + 0.5) / len(scene.groups) - 0.5)
            line = panel.errorbar(beside, mean, sd, fmt="o", color=colour, ms=2.5, lw=0.6)[0]
        else:
            panel.fill_between(axis.places, mean - sd, mean + sd, color=colour, alpha=0.18, lw=0)
            style = _LINES[number % len(_LINES)]
            (line,) = panel.plot(axis.places, mean, style, color=colour, lw=1.3)
        entries.append(
            (f" {shortened(name)} (n = {len(curves)})", line)
        )  # a leading _ would hide it
    panel.set_ylabel("Mean ± SD")
    panel.margins(x=0)
    legend_beside(panel, entries)


def _draw_statistic(panel: Axes, scene: Scene, axis: Axis) -> list[tuple[str, Artist]]:
    """At the flat sites `axis.order`. Returns the legend's entries."""
    x = axis.places
    values = np.where(scene.mask, scene.statistic, np.nan).ravel()[axis.order]
    panel.axhline(0, color=GREY, lw=0.5)
    panel.plot(x, values, "o" if _are_apart(scene) else "-", color=BLACK, ms=2.5)
    entries: dict[str, Artist] = {}
    for level in scene.levels:
        line = panel.axhline(level, color=RED, ls="--", lw=0.8)
        entries[f"Threshold {scene.threshold:.2f}\n({scene.significance})"] = line
        found = (scene.significant & ~scene.clustered).ravel()[axis.order]
        if _are_apart(scene):
            panel.plot(x[found], values[found], "o", color=RED, ms=3)
        else:
            _shade(panel, x, values, level, found, RED)
    if scene.cluster_level is not None:
        for level in np.sign(scene.levels) * scene.cluster_level:
            line = panel.axhline(level, color=GREEN, ls=":", lw=0.8)
            entries[f"Forms clusters: {scene.cluster_level:.2f}"] = line
            shaded = _shade(panel, x, values, level, scene.clustered.ravel()[axis.order], GREEN)
            if scene.clusters:
                entries["Significant by mass"] = shaded
        _label_clusters(panel, scene, axis)
    panel.margins(y=0.15)
    return list(entries.items())


def _shade(
    panel: Axes, x: np.ndarray, values: np.ndarray, level: float, found: np.ndarray, colour: str
) -> Artist:
    where = found & (np.sign(values) == np.sign(level))
    return panel.fill_between(
        x, values, level, where.tolist(), interpolate=True, color=colour, alpha=0.35, lw=0
    )


def _label_clusters(panel: Axes, scene: Scene, axis: Axis) -> None:
    places, values = dict(zip(axis.order, axis.places, strict=True)), scene.statistic.ravel()
    for sites, p_value in scene.clusters[:_LABELLED_CLUSTERS]:
        peak = sites[np.abs(values[sites]).argmax()]
        if peak not in places:  # it is another channel's
            continue
        third = int(np.interp(places[peak], axis.places[[0, -1]], [0.8, 2.2]))
        panel.annotate(
            f"p = {p_value:.2g}",
            (places[peak], values[peak]),
            (0, 3 if values[peak] > 0 else -9),
            textcoords="offset points",
            ha=("left", "center", "right")[third],
            fontsize=7,
        )


def legend_beside(panel: Axes, entries: Sequence[tuple[str, Artist]]) -> None:
    """Beside the panel, where it hides nothing."""
    labels, handles = zip(*entries, strict=True)
    panel.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1))
