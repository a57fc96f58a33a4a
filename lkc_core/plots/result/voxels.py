"""Voxels that have a place in the world: cuts through them, over any anatomy."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lkc_core.formats.grids.volumes import voxel_axes
from lkc_core.plots.result.painting import EDGE_GREY, colours_of, draw_sites, outline
from lkc_core.plots.result.planes import Block, edges_of, label_axes
from lkc_core.plots.result.scene import Scene, at
from lkc_core.plots.result.underlay import Backdrop

_SIDES = ("LR", "PA")
_MARGIN = 1.5  # about the mask, in voxels


class Voxels(Block):
    """Along x, y and z, from flat sites as they are stored. It shows the mask and the anatomy."""

    def __init__(self, scene: Scene, sites: np.ndarray, affine: np.ndarray, unit: str) -> None:
        axes = voxel_axes(affine, sites.shape, unit)
        order = np.argsort([axis.title for axis in axes])
        rising = sites[np.ix_(*(axis.order for axis in axes))].transpose(order)
        super().__init__(scene, rising, [axes[number] for number in order])
        steps = np.linalg.norm(affine[:3, :3], axis=0)[order]
        inside = np.nonzero(at(scene.mask, rising) | ~at(scene.mask, rising).any())
        ends = [x.places[[own.min(), own.max()]] for x, own in zip(self.axes, inside, strict=True)]
        margin = 0.5 if at(scene.mask, rising).all() else _MARGIN
        self.bounds = np.array(ends) + margin * np.outer(steps, [-1, 1])
        self._backdrop = None
        if scene.underlay and scene.underlay.anatomy:
            self._backdrop = Backdrop(scene.underlay.anatomy, affine)
            both = np.hstack([self.bounds, self._backdrop.bounds()])
            self.bounds = np.transpose([both.min(axis=1), both.max(axis=1)])
            self.ink = "white"

    @property
    def lengths(self) -> Sequence[float]:
        return np.ptp(self.bounds, axis=1).tolist()

    def draw_plane(
        self,
        panel: Axes,
        sites: np.ndarray,
        view: Sequence[int],
        place: float,
        only_found: bool = False,
    ) -> None:
        scene, (across, up, _) = self.scene, view
        edges, sites = (edges_of(self.axes[across]), edges_of(self.axes[up])), sites.T
        colours, tested = colours_of(scene, sites), at(scene.mask, sites)
        bounds = self.bounds.copy()
        if (
            only_found
        ):  # a projection lies below the side view, and keeps its scale if it is as wide
            bounds[0] += max(self.lengths[1] - self.lengths[0], 0) * np.array([-0.5, 0.5])
        if self._backdrop is not None:
            (left, right), (bottom, top) = bounds[[across, up]]
            shades = self._backdrop.cut(across, up, place, bounds)
            panel.imshow(shades[::-1], "gray", vmin=0, vmax=1, extent=(left, right, bottom, top))
        if self._backdrop is not None or only_found:
            colours[~at(scene.found, sites)] = 0
        elif scene.underlay is None or not scene.space.is_grid:
            colours[~tested] = 0
        outline(panel, tested, edges, EDGE_GREY, 0.5)
        draw_sites(panel, scene, sites, edges, colours)
        label_axes(panel, self.axes[across], self.axes[up])
        panel.set(aspect="equal", xlim=bounds[across], ylim=bounds[up])
        for letter, x, align in zip(_SIDES[across], (0.03, 0.97), ("left", "right"), strict=True):
            style = {"ha": align, "va": "top", "weight": "bold", "color": self.ink}
            panel.text(x, 0.97, letter, style, transform=panel.transAxes)
