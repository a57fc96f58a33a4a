"""A grid with named axes and coordinates."""

from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.domains.composite import Composite, Part
from lkc_core.domains.grid import Grid
from lkc_core.errors import InputError
from lkc_core.formats import intents
from lkc_core.formats.grids.conventions import LATITUDE, LONGITUDE, is_axis_of
from lkc_core.formats.space import CIRCLE, Axis, Layer, Space

_SAME_PLACE = 1e-3  # of the smallest step


class LabelledSpace(Space):
    """`template` is one observation, whose axes, coordinates and their attributes maps take."""

    def __init__(self, template: Any, suffix: str) -> None:
        super().__init__(suffix)
        self.template, self.dims = template, [str(dim) for dim in template.dims]
        self.places = [_coordinates(template, dim) for dim in template.dims]
        self.longitude, self.latitude = (
            next((n for n, dim in enumerate(self.dims) if is_axis_of(kind, template, dim)), None)
            for kind in (LONGITUDE, LATITUDE)
        )
        self.world_names = tuple(
            d for d, x in zip(self.dims, self.places, strict=True) if x is not None
        )
        if self.longitude is not None and _goes_round(self.places[self.longitude]):
            self.periodic = (self.longitude,)

    def make_periodic(self, axes: list[Any], shape: tuple[int, ...]) -> None:
        super().make_periodic([self.dims.index(x) if x in self.dims else x for x in axes], shape)

    def rising(self, axis: int) -> np.ndarray:
        """The order of an axis's sites along it. Longitudes start after their widest gap."""
        places = self.places[axis]
        if places is None:
            return np.arange(self.template.shape[axis])
        if axis != self.longitude:
            return np.argsort(places, kind="stable")
        # A last column at 360 degrees must not part from the one before it.
        angles = places if np.ptp(places) == CIRCLE else places % CIRCLE
        order = np.argsort(angles, kind="stable")
        gaps = np.diff(angles[order], append=angles[order[0]] + CIRCLE)
        return order if axis in self.periodic else np.roll(order, -1 - int(gaps.argmax()))

    def domain(self, mask: np.ndarray) -> Domain:
        """Joined in the order of the coordinates, so the order of storage changes nothing."""
        stored = np.arange(mask.size).reshape(mask.shape)
        sources = stored[np.ix_(*map(self.rising, range(mask.ndim)))]
        grid = Grid(mask.shape, mask.ravel()[sources], periodic=self.periodic)
        return grid if np.array_equal(sources, stored) else Composite(mask, [Part(grid, sources)])

    def align(self, values: np.ndarray, other: Space, name: str) -> np.ndarray:
        if not isinstance(other, LabelledSpace):
            return values
        theirs, ours = other._roles(), self._roles()
        if sorted(theirs) != sorted(ours):
            if any(places is not None for places in other.places) and self.world_names:
                raise InputError(f"{name} has the axes {other.dims}, not {self.dims}. Rename them.")
            return values
        order = [theirs.index(role) for role in ours]
        values = values.transpose(0, *(1 + axis for axis in order))
        for axis, own in enumerate(order):
            wanted, given = self.places[axis], other.places[own]
            if wanted is not None and given is not None and not np.array_equal(wanted, given):
                values = values.take(self._find(wanted, given, axis, name), axis=1 + axis)
        return values

    def _roles(self) -> list[str]:
        """The axes' names, with one spelling for latitude and for longitude."""
        known = {self.latitude: "latitude", self.longitude: "longitude"}
        return [known.get(axis, dim) for axis, dim in enumerate(self.dims)]

    def _find(self, wanted: np.ndarray, given: np.ndarray, axis: int, name: str) -> np.ndarray:
        """Where each wanted coordinate is among those given, which may cover more."""
        steps = np.diff(np.unique(wanted))
        tolerance = _SAME_PLACE * (steps.min() if len(steps) else 1)
        if axis == self.longitude:
            wanted, given = ((x + tolerance) % CIRCLE - tolerance for x in (wanted, given))
        order = np.argsort(given)
        found = order[np.minimum(np.searchsorted(given[order], wanted - tolerance), len(given) - 1)]
        if (absent := np.abs(given[found] - wanted) > tolerance).any():
            raise InputError(
                f"{name} has no {self.dims[axis]} of {wanted[absent][0]:g}, which the first "
                "observation has. Interpolate it onto the same grid."
            )
        return found

    def world(self, indices: np.ndarray) -> np.ndarray:
        columns = [x[at] for x, at in zip(self.places, indices.T, strict=True) if x is not None]
        return np.transpose(columns) if columns else super().world(indices)

    def axes(self, shape: tuple[int, ...]) -> list[Axis]:
        return [self._axis(number, length) for number, length in enumerate(shape)]

    def _axis(self, number: int, length: int) -> Axis:
        name, places, order = self.dims[number], self.places[number], self.rising(number)
        if places is None:
            return Axis.counted(name, length)
        if number == self.longitude:
            return Axis("Longitude (°E)", order, np.unwrap(places[order], period=CIRCLE))
        coordinate = self.template[self.template.dims[number]]
        unit = "s" if coordinate.dtype.kind in "mM" else coordinate.attrs.get("units")
        title = f"{name} ({unit})" if unit else name
        return Axis("Latitude (°N)" if number == self.latitude else title, order, places[order])

    def periods(self, shape: tuple[int, ...]) -> dict[int, float]:
        if not self.world_names:
            return super().periods(shape)
        lengths = {n: shape[n] * self._axis(n, shape[n]).step for n in self.periodic}
        if self.longitude is not None:  # a regional grid may be stored across the seam too
            lengths[self.longitude] = CIRCLE
        placed = [number for number, places in enumerate(self.places) if places is not None]
        return {column: lengths[n] for column, n in enumerate(placed) if n in lengths}

    def write(self, layer: Layer, folder: Path) -> None:
        if self.suffix == ".npy":  # an array from memory is saved as one too
            super().write(layer, folder)
        array = self.template.copy(data=np.where(layer.mask, layer.values, np.nan))
        array.attrs, array.encoding = {"description": intents.description_of(layer.meaning)}, {}
        for coordinate in array.coords.values():
            coordinate.attrs.pop("bounds", None)  # names a variable that is not written
        array.rename(layer.name).to_netcdf(folder / f"{layer.name}.nc")


def _coordinates(array: Any, dim: Any) -> np.ndarray | None:
    """An axis's coordinates as numbers; times in seconds."""
    if dim not in array.coords:
        return None
    values = array[dim].values
    if values.dtype.kind in "mM":
        return (values - np.zeros((), values.dtype)) / np.timedelta64(1, "s")
    return values.astype(float) if values.dtype.kind in "iuf" else None


def _goes_round(longitudes: np.ndarray | None) -> bool:
    """Whether no gap between longitudes, the one across the seam included, stands out."""
    if longitudes is None or len(angles := np.unique(longitudes % CIRCLE)) < 3:
        return False
    gaps = np.diff(angles, append=angles[0] + CIRCLE)
    return bool(gaps.max() < 1.5 * np.median(gaps))
