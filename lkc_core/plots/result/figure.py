"""Choosing the figure that suits a map's domain."""

from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from lkc_core.formats.given_domains import SphereSpace
from lkc_core.formats.grids.healpix import SkySpace
from lkc_core.formats.space import Axis
from lkc_core.formats.surfaces.cifti import CiftiSpace
from lkc_core.formats.surfaces.meshes import MeshSpace
from lkc_core.plots.result.curves import draw_channels, draw_curves
from lkc_core.plots.result.grids import draw_grid
from lkc_core.plots.result.scene import Scene
from lkc_core.plots.result.sky import draw_sky
from lkc_core.plots.result.surfaces import draw_surfaces
from lkc_core.plots.style import journal_style

_MOST_PANELS = 8
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a user's names stay text, even between dollar signs
    "axes.titley": 1,  # searching for a title's place is slow
}


class _NotebookFigure(Figure):
    """Shows itself in a notebook, which otherwise takes pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=110)
        return image.getvalue()


def draw_result(scene: Scene) -> Figure:
    space, shape = scene.space, scene.mask.shape
    with journal_style(), matplotlib.rc_context(SETTINGS):
        figure = _NotebookFigure(layout="constrained")
        if isinstance(space, SkySpace | SphereSpace):
            draw_sky(figure, scene, space)
        elif isinstance(space, MeshSpace | CiftiSpace) and space.points is not None:
            draw_surfaces(figure, scene, space)
        elif not space.is_grid:
            draw_curves(
                figure, scene, Axis.counted("Vertex (the mesh has no coordinates)", shape[0])
            )
        elif (axis := _along_channels(scene)) is not None:
            draw_channels(figure, scene, axis)
        elif max(shape) == scene.mask.size:
            draw_curves(figure, scene, space.axes(shape)[int(np.argmax(shape))])
        else:
            draw_grid(figure, scene)
    return figure


def _along_channels(scene: Scene) -> int | None:
    """The axis of the curves, if there is one for each of a few channels."""
    shape = scene.mask.shape
    joined = scene.space.joined_axes(shape)
    are_few = len(joined) == 1 and 1 < scene.mask.size / shape[joined[0]] <= _MOST_PANELS
    return joined[0] if are_few else None
