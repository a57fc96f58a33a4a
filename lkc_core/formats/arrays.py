"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from lkc_core.domains.observed import as_floats
from lkc_core.errors import InputError
from lkc_core.formats.space import ReadOptions, Space, Stack, reading
from lkc_core.formats.surfaces import Surface, on_surface

_FACES = ("faces", "tri", "triangles")
_POINTS = ("coord", "coords", "vertices", "points")
_DATA = ("data", "fields", "Y")


def read_array(path: Path, suffix: str, options: ReadOptions, stacked: bool) -> Stack:
    """`stacked` says that the first axis runs over observations."""
    arrays = _load(path, options)
    # Names help in an archive of several arrays; a lone array is what was asked for.
    roles = {*_FACES, *_POINTS, "mask"} if len(arrays) > 1 else set()
    keys = [key for key in arrays if key not in roles]
    if options.key is not None and len(arrays) > 1:
        keys = [key for key in arrays if key == options.key]
    elif len(keys) > 1:
        keys = [key for key in keys if key in _DATA]
    if len(keys) != 1:
        raise InputError(f"{path} holds the arrays {list(arrays)}. Name the data's with --key.")
    try:
        values = as_floats(arrays[keys[0]])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    stack = Stack(values if stacked and values.ndim > 1 else values[None], Space(suffix))
    if "mask" in roles & set(arrays):
        if (inside := np.nan_to_num(arrays["mask"]) != 0).shape != stack.values.shape[1:]:
            raise InputError(
                f"The array 'mask' in {path} does not have the shape of one observation."
            )
        stack.values[:, ~inside] = np.nan
        stack.notes.append(f"Sites outside the array 'mask' in {path.name!r} count as NaN.")
    surface = _surface(arrays) if roles else None
    return stack if surface is None else on_surface(stack, surface, str(path), options)


def read_array_surface(path: Path, options: ReadOptions) -> Surface:
    arrays = _load(path, options)
    if (surface := _surface(arrays)) is None and len(arrays) != 1:
        raise InputError(f"{path} has no array called {' or '.join(_FACES)}.")
    return surface or Surface(*arrays.values())


def _surface(arrays: dict[str, np.ndarray]) -> Surface | None:
    faces, points = (
        next((arrays[k] for k in names if k in arrays), None) for names in (_FACES, _POINTS)
    )
    return None if faces is None else Surface(faces, points)


def _load(path: Path, options: ReadOptions) -> dict[str, np.ndarray]:
    with reading(path, "a NumPy file"):
        if path.suffix.lower() == ".npy":
            with path.open("rb") as file:
                return {"data": _read(file, path, options)}
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            return {name[:-4]: _read(archive.open(name), path, options) for name in names}


def _read(file: IO[bytes], path: Path, options: ReadOptions) -> np.ndarray:
    """Check the header before any memory is set aside."""
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds pickled Python objects, which are never loaded as they can run code. "
            "Save a plain numeric array."
        )
    options.check_size(path, shape if dtype.itemsize <= 8 else (*shape, dtype.itemsize // 4))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
