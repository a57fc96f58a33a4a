"""Triangle meshes and their vertex data: GIFTI and FreeSurfer, through nibabel."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel import freesurfer, gifti

from lkc_core.domains.base import Domain
from lkc_core.domains.mesh import Mesh
from lkc_core.domains.observed import as_floats
from lkc_core.errors import InputError
from lkc_core.formats.space import ReadOptions, Space, Stack, reading

FREESURFER_VALUES, FREESURFER_SURFACE = b"\xff\xff\xff", b"\xff\xff\xfe"
_PIXELS = 110


@dataclass(frozen=True, eq=False)
class Surface:
    """Faces counted from 0, and the vertices' coordinates (n, 3) where known."""

    faces: np.ndarray
    points: np.ndarray | None = None


class VertexFile(Space):
    """Values at the vertices of a mesh that is not in the file."""

    def __init__(self, suffix: str, meta: Any = None) -> None:
        super().__init__(suffix)
        self._meta = meta

    def domain(self, mask: np.ndarray) -> Domain:
        raise InputError("Surface data needs its triangles. Name the surface file with --mesh.")

    def write(self, values: np.ndarray, mask: np.ndarray, stem: Path) -> None:
        path, values = f"{stem}{self.suffix}", values.astype(np.float32)
        if self.suffix.endswith(".gii"):
            gifti.GiftiImage(meta=self._meta, darrays=[gifti.GiftiDataArray(values)]).to_filename(
                path
            )
        else:
            freesurfer.write_morph_data(path, values)


class MeshSpace(Space):
    """Data of any format, laid on a surface."""

    def __init__(self, surface: Surface, source: Space, stored_shape: tuple[int, ...]) -> None:
        super().__init__(source.suffix)
        self.surface, self.source, self.stored_shape = surface, source, stored_shape
        self.world_names = () if surface.points is None else ("x", "y", "z")

    def domain(self, mask: np.ndarray) -> Domain:
        return Mesh(self.surface.faces, mask)

    def align(self, values: np.ndarray, other: Space, name: str) -> np.ndarray:
        if isinstance(other, MeshSpace) and not np.array_equal(
            other.surface.faces, self.surface.faces
        ):
            raise InputError(
                f"{name} has other triangles than the first file; they must share a mesh."
            )
        return values.reshape(len(values), -1)

    def world(self, indices: np.ndarray) -> np.ndarray:
        points = self.surface.points
        return super().world(indices) if points is None else points[indices[:, 0]]

    def picture(self, values: np.ndarray, focus: tuple[int, ...]) -> tuple[np.ndarray, str]:
        if self.surface.points is None:
            return values, "by vertex"
        flat = self.surface.points[:, :2] - self.surface.points[:, :2].min(axis=0)
        pixels = min(_PIXELS, np.sqrt(len(values) / 4))
        x, y = (flat * pixels / (flat.max() or 1)).astype(int).T
        image, order = (
            np.full((y.max() + 1, x.max() + 1), np.nan),
            np.argsort(np.nan_to_num(abs(values), nan=-1)),
        )
        image[y[order], x[order]] = values[order]
        return image[::-1], "extremes seen from above"

    def write(self, values: np.ndarray, mask: np.ndarray, stem: Path) -> None:
        self.source.write(values.reshape(self.stored_shape), mask.reshape(self.stored_shape), stem)


def on_surface(stack: Stack, surface: Surface, name: str, options: ReadOptions) -> Stack:
    """The stack with one value for each of the surface's vertices."""
    source = stack.space.source if isinstance(stack.space, MeshSpace) else stack.space
    values, faces = stack.values.reshape(len(stack.values), -1), np.asarray(surface.faces)
    faces = faces.T if faces.ndim == 2 and faces.shape[1] != 3 else faces
    if faces.dtype.kind not in "iuf" or not faces.size:
        raise InputError(f"The faces for {name} must be an array of vertex numbers, (n_faces, 3).")
    count = values.shape[1]
    if options.one_based:
        if faces.min() < 1:
            raise InputError(
                f"The faces for {name} use vertex 0, so are not 1-based; drop --one-based."
            )
        faces = faces - 1
    elif faces.min() >= 1 and faces.max() == count:
        raise InputError(
            f"The faces for {name} are 1-based (they run from {faces.min():g} to {count}), as "
            "MATLAB writes them. Pass --one-based, or subtract 1."
        )
    if faces.max() + 1 != count:
        raise InputError(
            f"{name} has {count:,} values for each observation but the mesh has "
            f"{faces.max() + 1:,.0f} vertices. Give the mesh that the data was sampled on."
        )
    points = surface.points
    points = points.T if points is not None and points.shape == (3, count) != (3, 3) else points
    usable = points is not None and points.shape == (count, 3) and np.isfinite(points).all()
    space = MeshSpace(Surface(faces, points if usable else None), source, stack.values.shape[1:])
    return Stack(values, space, stack.labels, stack.notes)


def read_vertex_data(path: Path, suffix: str, options: ReadOptions) -> Stack:
    with reading(path, "surface data"):
        if suffix == ".gii":
            return from_gifti(nibabel.load(path), str(path), options)
        values = freesurfer.read_morph_data(path)
        with path.open("rb") as file:
            stated = int.from_bytes(file.read(7)[3:], "big")
        if len(values) != stated:
            raise ValueError(f"{len(values)} of {stated} values")
        return Stack(as_floats(values)[None], VertexFile(".curv"))


def from_gifti(image: Any, name: str, options: ReadOptions) -> Stack:
    geometry = [nibabel.nifti1.intent_codes.code[kind] for kind in ("pointset", "triangle")]
    arrays = [array.data for array in image.darrays if array.intent not in geometry]
    if not arrays:
        raise InputError(
            f"{name} holds a surface but no data. Pass it with --mesh, beside the data."
        )
    values = as_floats([column for array in arrays for column in array.reshape(len(array), -1).T])
    stack = Stack(values, VertexFile(".func.gii", image.meta))
    return (
        on_surface(stack, gifti_surface(image, name), name, options)
        if len(arrays) < len(image.darrays)
        else stack
    )


def gifti_surface(image: Any, name: str) -> Surface:
    faces, points = (image.get_arrays_from_intent(kind) for kind in ("triangle", "pointset"))
    if not faces:
        raise InputError(f"{name} has no triangles. --mesh needs a surface, such as a .surf.gii.")
    return Surface(faces[0].data, points[0].data if points else None)


def read_surface_file(path: Path) -> Surface:
    with reading(path, "a GIFTI or FreeSurfer surface"):
        if path.suffix.lower() == ".gii":
            return gifti_surface(nibabel.load(path), str(path))
        points, faces = freesurfer.read_geometry(path)[:2]
        return Surface(faces, points)
