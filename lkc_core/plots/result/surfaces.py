"""Surfaces from both sides, and below them any voxels of a CIFTI file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lkc_core.corrections.peaks import components
from lkc_core.formats.grids.volumes import voxel_axes
from lkc_core.formats.surfaces.cifti import CiftiSpace
from lkc_core.formats.surfaces.meshes import MeshSpace
from lkc_core.plots.result.grids import draw_volume
from lkc_core.plots.result.rendering import View, both_sides
from lkc_core.plots.result.scene import NOTHING, UNTESTED, Scene, draw_key, draw_sites
from lkc_core.plots.style import PAGE_WIDTH

_FLAT = 1e-3  # a surface's least extent, over its greatest
_HEMISPHERE_SHARE = 0.3  # of the vertices


class _Shell(NamedTuple):
    """A surface to draw, with the site at each of its points."""

    points: np.ndarray
    faces: np.ndarray
    sites: np.ndarray
    side: str | None


def draw_surfaces(figure: Figure, scene: Scene, space: MeshSpace | CiftiSpace) -> None:
    shells = [_views(shell) for shell in _shells(space)]
    has_voxels = isinstance(space, CiftiSpace) and len(space.voxels) > 0
    n_rows = len(shells) + 1 if has_voxels else len(shells)
    figure.set_size_inches(PAGE_WIDTH, 0.5 + 2 * n_rows)
    rows = figure.add_gridspec(n_rows, 4)
    for row, views in enumerate(shells):
        width = 4 // len(views)
        for column, (title, view) in enumerate(views.items()):
            panel = figure.add_subplot(rows[row, column * width : (column + 1) * width])
            _draw_view(panel, scene, view, title)
    if isinstance(space, CiftiSpace) and has_voxels:
        _draw_voxels([figure.add_subplot(rows[-1, column]) for column in range(4)], scene, space)
    draw_key(figure, scene, has_gaps=isinstance(space, CiftiSpace))


def _shells(space: MeshSpace | CiftiSpace) -> Iterator[_Shell]:
    for number, surface in enumerate(space.surfaces):
        assert surface.points is not None
        side = surface.side
        if isinstance(space, CiftiSpace):
            run, sites = space.runs[number], np.full(surface.size, UNTESTED)
            sites[space.axis.vertex[run]] = run
            side = space.cortices[number].side
        else:
            sites = space.starts[number] + np.arange(surface.size)
        shell = _Shell(surface.points, surface.faces.astype(int), sites, side)
        yield from _hemispheres(shell) if len(space.surfaces) == 1 and not side else [shell]


def _hemispheres(shell: _Shell) -> list[_Shell]:
    """A mesh of two like pieces, one on each side of x = 0, is taken for a whole brain."""
    pairs = np.concatenate([shell.faces[:, :2], shell.faces[:, 1:]])
    piece = components(pairs, len(shell.sites))
    middles = np.bincount(piece, shell.points[:, 0])
    is_brain = (
        len(middles) == 2
        and middles.prod() < 0
        and abs(piece.mean() - 0.5) < 0.5 - _HEMISPHERE_SHARE
    )
    if not is_brain:
        return [shell]
    return [
        shell._replace(faces=shell.faces[piece[shell.faces[:, 0]] == number], side=side)
        for number, side in zip(np.argsort(middles), ("left", "right"), strict=True)
    ]


def _views(shell: _Shell) -> dict[str, View]:
    """By their titles, with sites in the place of vertices."""
    extents = np.ptp(shell.points, axis=0)
    if extents.min() < _FLAT * extents.max():
        order = [extents.argmin(), *np.delete([0, 1, 2], extents.argmin())]
        views = {
            (shell.side or "").capitalize(): both_sides(shell.points[:, order], shell.faces)[1]
        }
    else:
        from_left, from_right = both_sides(shell.points, shell.faces)
        views = {
            "left": {"Left, lateral": from_left, "Left, medial": from_right},
            "right": {"Right, lateral": from_right, "Right, medial": from_left},
            None: {"From low x": from_left, "From high x": from_right},
        }[shell.side]
    return {
        title: View(np.where(vertices == NOTHING, NOTHING, shell.sites[vertices]), light)
        for title, (vertices, light) in views.items()
    }


def _draw_view(panel: Axes, scene: Scene, view: View, title: str) -> None:
    colours = scene.colours(view.vertices)
    colours[..., :3] *= view.light[..., None]
    rows, columns = view.light.shape
    draw_sites(panel, scene, view.vertices, (np.arange(columns + 1), np.arange(rows + 1)), colours)
    panel.set(aspect="equal", title=title)
    panel.set_axis_off()


def _draw_voxels(panels: list[Axes], scene: Scene, space: CiftiSpace) -> None:
    places = space.axis.voxel[space.voxels]
    low, affine = places.min(axis=0), space.axis.affine.copy()
    affine[:3, 3] += affine[:3, :3] @ low
    block = np.full(np.ptp(places, axis=0) + 1, UNTESTED)
    block[tuple((places - low).T)] = space.voxels
    axes = voxel_axes(affine, block.shape)
    order = np.argsort([axis.title for axis in axes])
    block = block[np.ix_(*(axis.order for axis in axes))].transpose(order)
    draw_volume(panels, scene, block, [axes[number] for number in order], is_anatomy=True)
