"""Which vertices of which hemisphere some values belong to."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats.space import Space

# As BIDS, FreeSurfer and the Human Connectome Project put the hemisphere in a file's name.
_SIDE = re.compile(
    r"(?i:(?<![a-z0-9])(?:hemi-([lr])|([lr])h)(?![a-z0-9]))|(?:^|(?<=\.))([LR])(?=\.)"
)


class Sheet(NamedTuple):
    """A run of sites that are these `vertices` of a surface with `size` of them, if known."""

    side: str | None
    vertices: np.ndarray
    size: int | None

    @classmethod
    def whole(cls, side: str | None, size: int) -> "Sheet":
        return cls(side, np.arange(size), size)

    @classmethod
    def sparse(cls, side: str | None, vertices: np.ndarray, count: int, name: str) -> "Sheet":
        distinct = len(np.unique(vertices)) == len(vertices) == count > 0
        if not distinct or vertices.min() < 0 or (vertices % 1).any():
            raise InputError(
                f"{name} must list one vertex number from 0 for each value, once each."
            )
        return cls(side, vertices.astype(int), None)


def side_of(name: str) -> str | None:
    """The hemisphere that a file's name states."""
    letters = {"".join(groups).lower() for groups in _SIDE.findall(Path(name).name)}
    return {"l": "left", "r": "right"}[letters.pop()] if len(letters) == 1 else None


def without_side(name: str) -> str:
    """What the names of an observation's two hemispheres have in common."""
    bare = Path(name).parent / _SIDE.sub("", Path(name).name)
    return re.sub("(?i)left|right", "", str(bare))


def sheets_of(space: Space, name: str, values: np.ndarray, wanted: list[Sheet]) -> list[Sheet]:
    """What surfaces a file's values lie on. One that does not say may hold all that are wanted."""
    count = values[0].size
    sheets: list[Sheet] = getattr(space, "sheets", None) or [Sheet.whole(side_of(name), count)]
    holds_all = len(sheets) == 1 and sheets[0].size == sum(len(s.vertices) for s in wanted)
    has_no_side = sheets[0].side is None or len(wanted) > 1
    in_order = np.array_equal(sheets[0].vertices, np.arange(count))
    return wanted if holds_all and has_no_side and in_order else sheets


def onto_sheets(values: np.ndarray, own: list[Sheet], wanted: list[Sheet], name: str) -> np.ndarray:
    """Values moved to the wanted sites, which are NaN where they have none."""
    values = values.reshape(len(values), -1)
    if own is wanted:
        return values
    starts = np.cumsum([0, *(len(sheet.vertices) for sheet in wanted)])
    moved, first = np.full((len(values), starts[-1]), np.nan, values.dtype), 0
    for sheet in own:
        columns = values[:, first : (first := first + len(sheet.vertices))]
        # A file of several surfaces may have more than are wanted.
        if len(own) > 1 and sheet.side not in [other.side for other in wanted]:
            continue
        number = which_sheet(sheet, wanted, name)
        _, theirs, ours = np.intersect1d(sheet.vertices, wanted[number].vertices, True, True)
        moved[:, starts[number] + ours] = columns[:, theirs]
    return moved


def which_sheet(sheet: Sheet, wanted: list[Sheet], name: str) -> int:
    """The number of the surface that these vertices belong to, or an error."""
    sides = [other.side for other in wanted]
    if sheet.side is not None and sheet.side in sides:
        number = sides.index(sheet.side)
    elif sheet.side is not None and None not in sides:
        raise InputError(
            f"{name} is of the {sheet.side} hemisphere, but the mesh is of the {sides[0]}. "
            "Give --mesh once for each hemisphere that the data has."
        )
    elif len(wanted) > 1:
        raise InputError(
            f"{name} cannot be matched with one of the {len(wanted)} meshes, nor does it fill "
            "them all. Put hemi-L or hemi-R in the names of the files and of the meshes."
        )
    else:
        number = 0
    size = wanted[number].size or 0
    if sheet.size not in (None, size) or sheet.vertices.max() >= size:
        raise InputError(
            f"{name} has {sheet.size or sheet.vertices.max() + 1:,} values for each observation "
            f"but the mesh has {size:,} vertices. Give the mesh that the data was sampled on."
        )
    return number
