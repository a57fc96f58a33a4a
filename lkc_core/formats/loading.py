"""Any files, images or arrays as one stack of observations."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.domains.base import check_mask
from lkc_core.domains.observed import as_floats
from lkc_core.errors import InputError
from lkc_core.formats import arrays, curves, sky, surfaces, volumes
from lkc_core.formats.space import ReadOptions, Space, Stack, reading
from lkc_core.formats.surfaces import MeshSpace, Surface

_READERS = {
    ".nii .nii.gz .img .hdr .img.gz .hdr.gz .mgh .mgz": volumes.read_volume,
    ".csv .tsv .txt": curves.read_curves,
    ".gii": surfaces.read_vertex_data,
    ".fits .fit .fits.gz": sky.read_sky,
}


def load_stack(source: Any, options: ReadOptions, mesh: Any = None) -> Stack:
    """Observations from an array (n, *sites), or from one or several files or images."""
    several = isinstance(source, list | tuple) and all(map(_is_stored, source))
    items = _without_other_halves(source) if several else [source]
    if not items:
        raise InputError("There are no observations; name some files.")
    surface = None if mesh is None else _load_surface(mesh, options)
    parts: list[Stack] = []
    for number, item in enumerate(items):
        name = _name(item, f"observation {number}" if several else "the data")
        part = _load_one(item, name, options, stacked=len(items) == 1)
        if surface is not None:
            part = surfaces.on_surface(part, surface, name, options)
        if parts:
            part.values = aligned(part, parts[0], name)
        else:
            options.check_size("The input", (len(items) * len(part.values), *part.values.shape[1:]))
        short = Path(name).name if _is_stored(item) else "observation"
        numbered = [f"{short} [{i}]" for i in range(len(part.values))]
        part.labels = part.labels or (numbered if len(numbered) > 1 else [Path(name).name])
        parts.append(part)
    return joined(parts, options)


def joined(parts: list[Stack], options: ReadOptions) -> Stack:
    """Aligned stacks, one after another."""
    labels = [label for part in parts for label in part.labels]
    options.check_size("The input", (len(labels), *parts[0].values.shape[1:]))
    values = np.concatenate([part.values for part in parts]) if parts[1:] else parts[0].values
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Stack(values, parts[0].space, labels, notes)


def aligned(stack: Stack, reference: Stack, name: str) -> np.ndarray:
    """The stack's values, if its sites are the reference's."""
    shape, wanted = stack.values.shape[1:], reference.values.shape[1:]
    same = [n for n in shape if n > 1] == [n for n in wanted if n > 1]
    if not same and type(reference.space) not in (MeshSpace, sky.SkySpace):
        raise _other_shape(name, shape, wanted)
    values = reference.space.align(stack.values, stack.space, name)
    if not same and values.shape[1:] != wanted:
        raise _other_shape(name, shape, wanted)
    return values.reshape(len(values), *wanted)


def load_map(source: Any, role: str, reference: Stack, options: ReadOptions) -> np.ndarray:
    """One map, such as a mask, on the reference's sites."""
    name = f"The {role} {_name(source, '')}".strip()
    stack = _load_one(source, name, replace(options, key=None), stacked=False)
    if stack.values.shape[1:] == (1,):  # a table with one value on each line
        stack.values = stack.values.T
    if len(stack.values) != 1:
        raise InputError(f"{name} holds {len(stack.values)} maps; it must hold one.")
    return aligned(stack, reference, name)[0]


def load_mask(
    source: Any, reference: Stack, options: ReadOptions
) -> tuple[np.ndarray | None, list[str]]:
    values = load_map(source, "mask", reference, options)
    # Resampled and probabilistic masks fade out, and their faint fringe is not meant.
    known = np.nan_to_num(values, posinf=0, neginf=0)
    if known.min() >= -0.5 and known.max() <= 1.5 and ((known != 0) & (known < 0.5)).any():
        note = "The mask has fractions; sites of 0.5 or more were kept."
        return check_mask(known >= 0.5, values.shape), [note]
    return check_mask(values, values.shape), []


def _other_shape(name: str, shape: tuple[int, ...], wanted: tuple[int, ...]) -> InputError:
    return InputError(
        f"{name} has shape {shape} but the first observation has shape {wanted}. "
        "Resample them onto the same sites."
    )


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _is_stored(item: object) -> bool:
    return _is_path(item) or hasattr(item, "file_map")


def _name(item: Any, otherwise: str) -> str:
    if _is_path(item):
        return os.fspath(item)
    return (item.get_filename() if _is_stored(item) else None) or otherwise


def _without_other_halves(items: Any) -> list[Any]:
    """Count an .hdr and its .img once, and refuse any file named twice."""
    kept, files, pairs = [], set(), set()
    for item in items:
        if _is_path(item):
            file = os.path.realpath(item)
            if file in files:
                raise InputError(
                    f"{item} is named twice, which would count it twice. Name it once."
                )
            files.add(file)
            pair = re.sub(r"(?i)\.(hdr|img)(\.gz)?$", ".img", os.path.abspath(item))
            if pair in pairs:
                continue
            pairs.add(pair)
        kept.append(item)
    return kept


def _load_one(item: Any, name: str, options: ReadOptions, stacked: bool) -> Stack:
    if hasattr(item, "darrays"):
        stack = surfaces.from_gifti(item, name, options)
    elif hasattr(item, "file_map"):
        stack = volumes.from_image(item, name, options)
    elif _is_path(item):
        stack = _read_file(Path(item), options, stacked)
    else:
        options.check_size(name, getattr(item, "shape", ()))
        values = as_floats(item)
        stack = Stack(values if stacked and values.ndim > 1 else values[None], Space())
    if not stack.values.size:
        raise InputError(f"{name} is empty.")
    return stack


def _read_file(path: Path, options: ReadOptions, stacked: bool) -> Stack:
    if not path.is_file():
        raise InputError(
            f"{path} is a folder; name the files in it."
            if path.is_dir()
            else f"{path} does not exist."
        )
    name = path.name.lower()
    if name.endswith((".npy", ".npz")):
        return arrays.read_array(path, name[-4:], options, stacked)
    for suffixes, read in _READERS.items():
        for suffix in suffixes.split():
            if name.endswith(suffix):
                return read(path, suffix, options)
    with reading(path, "data"), path.open("rb") as file:
        magic = file.read(3)
    if magic == surfaces.FREESURFER_VALUES:
        return surfaces.read_vertex_data(path, "", options)
    if magic == surfaces.FREESURFER_SURFACE:
        raise InputError(
            f"{path} holds a surface but no data. Pass it with --mesh, beside the data."
        )
    known = " ".join([*_READERS, ".npy .npz"])
    raise InputError(f"{path} is of no known format. Use {known}, or FreeSurfer's curv format.")


def _load_surface(mesh: Any, options: ReadOptions) -> Surface:
    if hasattr(mesh, "darrays"):
        return surfaces.gifti_surface(mesh, "The mesh")
    if not _is_path(mesh):
        return Surface(np.asarray(mesh))
    path = Path(mesh)
    if path.suffix.lower() in (".npy", ".npz"):
        return arrays.read_array_surface(path, options)
    return surfaces.read_surface_file(path)
