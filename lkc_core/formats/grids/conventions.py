"""What the CF conventions, and common names, say of an array's axes."""

import re
from typing import Any

from lkc_core.formats.options import ReadOptions

LONGITUDE = re.compile(r"(?i)lon|long|longitude|degrees?_?e(ast)?")
LATITUDE = re.compile(r"(?i)lat|latitude|degrees?_?n(orth)?")
_PLACE = re.compile(r"(?i)[xyz]|p?lev(el)?|depth|height|altitude|pressure|node")
WHO = re.compile(r"(?i)(sub|subj|subject|participant|trial|member|realization|sample|obs)s?(_?id)?")
_TIME = re.compile(r"(?i)(valid_)?time|t|year|date|month|season|scan")


def is_axis_of(kind: re.Pattern[str], array: Any, dim: Any) -> bool:
    attributes = array[dim].attrs if dim in array.coords else {}
    clues = [dim, attributes.get("standard_name"), attributes.get("units")]
    return any(kind.fullmatch(str(clue)) for clue in clues)


def observation_axis(array: Any, options: ReadOptions) -> Any:
    """The axis that runs over the observations, by its name or else its place; None for one map."""
    if options.transpose:
        return array.dims[-1]
    dims = [dim for dim in array.dims if array.sizes[dim] > 1]
    free = [
        dim
        for dim in dims
        if not (is_axis_of(LATITUDE, array, dim) or is_axis_of(LONGITUDE, array, dim))
    ]
    who, when = ([dim for dim in free if kind.fullmatch(str(dim))] for kind in (WHO, _TIME))
    unplaced = [dim for dim in free if not _PLACE.fullmatch(str(dim))]
    if len(dims) < 2:
        return None
    is_geographic = len(free) < len(dims)
    if who or (when and is_geographic):
        return (who + when)[0]
    if not options.stacked:
        return None
    if unplaced:
        return unplaced[0]
    return None if is_geographic else dims[0]
