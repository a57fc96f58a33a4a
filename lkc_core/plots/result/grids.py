"""Images and maps as one panel, and volumes as three cuts and a projection."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lkc_core.formats.grids.volumes import VolumeSpace
from lkc_core.formats.space import CIRCLE, Axis
from lkc_core.plots.result.curves import name_ticks
from lkc_core.plots.result.scene import Scene, at, draw_key, draw_sites
from lkc_core.plots.style import BLACK, PAGE_WIDTH

_VIEWS = ((1, 2, 0), (0, 2, 1), (0, 1, 2))  # the axes that run across, run up, and are cut
_SIDES = {"x": "LR", "y": "PA"}
_VOLUME_MARGINS = {
    "left": 0.1,
    "right": 1,
    "bottom": 0.16,
    "top": 0.95,
    "wspace": 0.3,
    "hspace": 0.34,
}
_MOST_OBLONG = 4  # a longer picture is stretched to fill its panel


def draw_grid(figure: Figure, scene: Scene) -> None:
    sites, axes, remarks = _laid_out(scene)
    is_anatomy = isinstance(scene.space, VolumeSpace)
    if isinstance(scene.space, VolumeSpace) and not scene.space.is_oriented:
        remarks.append("The header does not say which side is left; SPM's convention is assumed.")
    if len(axes) == 2:
        across, up = (axis.step * len(axis.places) for axis in axes)
        shape = up / across if _is_to_scale(scene, axes) else 0.6
        figure.set_size_inches(PAGE_WIDTH, 0.8 + min((PAGE_WIDTH - 1.5) * shape, 4))
        figure.set_layout_engine("compressed")
        panels = [figure.subplots()]
        _draw_plane(panels[0], scene, sites, axes, is_anatomy)
        if axes[1].title.startswith("Index"):  # as images are shown, with the first row on top
            panels[0].invert_yaxis()
    else:
        figure.set_size_inches(6.2, 5.6)
        x, y, z = (axis.step * len(axis.places) if is_anatomy else 1 for axis in axes)
        figure.set_layout_engine(None)  # which would take as long as all the drawing
        grid = figure.subplots(
            2, 2, width_ratios=[y, x], height_ratios=[z, y], gridspec_kw=_VOLUME_MARGINS
        )
        panels = [grid[0, 0], grid[0, 1], grid[1, 1], grid[1, 0]]
        draw_volume(panels, scene, sites, axes, is_anatomy)
    draw_key(figure, scene, " ".join(remarks))


def draw_volume(
    panels: Sequence[Axes], scene: Scene, sites: np.ndarray, axes: list[Axis], is_anatomy: bool
) -> None:
    """`sites` is a block of flat site numbers, along rising axes."""
    heights = scene.family.heights(scene.statistic).ravel()[sites]
    heights[~at(scene.mask, sites)] = -np.inf
    peak = np.unravel_index(heights.argmax(), sites.shape)
    for panel, (across, up, cut) in zip(panels, _VIEWS, strict=False):
        _draw_plane(panel, scene, sites.take(peak[cut], cut), [axes[across], axes[up]], is_anatomy)
        for line, axis in ((panel.axvline, across), (panel.axhline, up)):
            line(float(axes[axis].places[peak[axis]]), color=BLACK, lw=0.3, alpha=0.5)
        panel.set_title(_at_place(axes[cut], int(peak[cut])))

    # The highest site on each line of sight, among those that were found if there are any.
    found = at(scene.significant | scene.clustered, sites)
    heights[found.any(axis=2, keepdims=True) & ~found] = -np.inf
    seen = np.take_along_axis(sites, heights.argmax(axis=2, keepdims=True), 2)[..., 0]
    colours = scene.colours(seen.T)
    colours[(at(scene.mask, seen) & ~found.any(axis=2)).T] = 1
    _draw_plane(panels[3], scene, seen, axes[:2], is_anatomy, colours)
    panels[3].set_title("Projection")


def _laid_out(scene: Scene) -> tuple[np.ndarray, list[Axis], list[str]]:
    """The sites along two or three rising axes, which are in the order that they are drawn."""
    space, shape = scene.space, scene.mask.shape
    axes = space.axes(shape)
    long = [number for number, length in enumerate(shape) if length > 1]
    if isinstance(space, VolumeSpace):
        long.sort(key=lambda number: axes[number].title)
    else:
        on_globe = [x for x in (space.longitude, space.latitude) if x in long]
        others = [number for number in long if number not in on_globe]
        long = [*on_globe, *(others[::-1] if len(long) == 2 else others)]
    shown, cut = long[:3], [number for number in range(len(shape)) if number not in long[:3]]
    orders = [axes[n].order if n in shown else np.array([scene.top[n]]) for n in range(len(shape))]
    sites = np.ravel_multi_index(np.ix_(*orders), shape).transpose(*shown, *cut)
    remarks = [
        f"At {_at_place(axes[n], int(np.argsort(axes[n].order)[scene.top[n]]))}." for n in long[3:]
    ]
    return sites.reshape(sites.shape[: len(shown)]), [axes[n] for n in shown], remarks


def _draw_plane(
    panel: Axes,
    scene: Scene,
    sites: np.ndarray,
    axes: Sequence[Axis],
    is_anatomy: bool,
    colours: np.ndarray | None = None,
) -> None:
    across, up = axes
    draw_sites(panel, scene, sites.T, (_edges(across), _edges(up)), colours)
    panel.set(xlabel=across.title, ylabel=up.title)
    panel.spines[:].set_visible(True)
    if is_anatomy or _is_to_scale(scene, axes):
        panel.set_aspect("equal")
    for ruler, axis in ((panel.xaxis, across), (panel.yaxis, up)):
        ruler.set_major_locator(MaxNLocator("auto", steps=[1, 2, 3, 5, 6, 10], min_n_ticks=3))
        if axis.title.startswith(("Longitude (°", "Latitude (°")):
            ruler.set_label_text(axis.title.split()[0])
            ruler.set_major_formatter(_east if axis.title.startswith("Lon") else _north)
        name_ticks(ruler, axis)
    if is_anatomy and (sides := _SIDES.get(across.title[0])):
        for letter, x, align in zip(sides, (0.03, 0.97), ("left", "right"), strict=True):
            panel.text(
                x, 0.97, letter, transform=panel.transAxes, ha=align, va="top", weight="bold"
            )


def _is_to_scale(scene: Scene, axes: Sequence[Axis]) -> bool:
    """Whether both axes have one unit, and the picture would not be a sliver."""
    kinds = {axis.title.split()[0] for axis in axes}
    same_unit = isinstance(scene.space, VolumeSpace) or kinds in (
        {"Index"},
        {"Longitude", "Latitude"},
    )
    lengths = [axis.step * len(axis.places) for axis in axes]
    return same_unit and max(lengths) <= _MOST_OBLONG * min(lengths)


def _edges(axis: Axis) -> np.ndarray:
    """Halfway between sites, and as far beyond the ends."""
    if len(axis.places) == 1:
        return axis.places + np.array([-0.5, 0.5])
    padded = np.pad(axis.places, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _at_place(axis: Axis, position: int) -> str:
    if axis.names:
        return f"{axis.title} = {axis.names[position]}"
    name, _, unit = axis.title.removesuffix(")").partition(" (")
    return f"{name} = {axis.places[position] + 0:.4g} {unit}".replace("= -", "= −").strip()


def _east(longitude: float, _: object) -> str:
    east = (longitude + CIRCLE / 2) % CIRCLE - CIRCLE / 2
    return (
        f"{abs(east):g}°"
        if east % (CIRCLE / 2) == 0
        else f"{abs(east):g}°{'E' if east > 0 else 'W'}"
    )


def _north(latitude: float, _: object) -> str:
    return "0°" if latitude == 0 else f"{abs(latitude):g}°{'N' if latitude > 0 else 'S'}"
