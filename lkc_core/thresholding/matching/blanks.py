"""Values that stand for nothing: blank observations, and zeros that are background."""

import numpy as np

from lkc_core.errors import listed
from lkc_core.formats.observations import Observations
from lkc_core.thresholding.matching.identity import Remarks

_SAMPLE = 100_000
# Rounded data has zeros by chance, about as many as it has of the next value up or down.
_ZERO_EXCESS, _LEAST_ZEROS = 5, 10
_CLIFF = 3  # in SDs: data with no negative values reaches 0 by a jump, or else it is real


def blank_rows(data: Observations, zeros: bool, remarks: Remarks) -> np.ndarray:
    """The observations that are all NaN or, if `zeros`, all 0. A warning names them."""
    flat = data.values.reshape(len(data), -1)
    is_nan, is_zero = np.zeros((2, len(data)), bool)
    # Most observations show a value within a small sample, and need no full pass.
    sample = flat[:, :: 1 + flat.size // _SAMPLE]
    for row in np.flatnonzero(~np.nan_to_num(sample).any(axis=1)):
        is_nan[row] = np.isnan(flat[row]).all()
        is_zero[row] = not is_nan[row] and not np.nan_to_num(flat[row]).any()
    # Where most are 0, that is what the data is like.
    blank = is_nan | is_zero if zeros and 2 * is_zero.sum() < len(data) else is_nan
    if blank.all():
        return ~blank  # the empty mask is reported later
    if blank.any():
        names = listed((data.labels[row] for row in np.flatnonzero(blank)), 10)
        remarks.warnings.append(
            f"Left out as blank or all zero: {names}. The other observations keep their groups, "
            "pairs and design rows."
        )
    return blank


def background(data: Observations, mask: np.ndarray | None) -> np.ndarray | None:
    """The sites where 0 stands for "no value" in some observation but not in all, if any do.

    Zeros are background if there are far too many for chance, and the data is either signed or
    far from 0. Pressure and rainfall, which fade to true zeros, are neither.
    """
    zero = data.values == 0
    patchy = zero.any(axis=0) if len(data) == 1 else zero.any(axis=0) & ~zero.all(axis=0)
    if mask is not None:
        patchy &= mask
    if not patchy.any():
        return None
    values = data.values.reshape(len(data), -1) if mask is None else data.values[:, mask]
    others = values[np.isfinite(values) & (values != 0)]
    if not others.size:
        return None
    nearest = np.abs(others).min()
    by_chance = np.count_nonzero(np.abs(others) == nearest) / 2
    if zero[:, patchy].sum() < _ZERO_EXCESS * by_chance + _LEAST_ZEROS:
        return None
    if others.min() < 0 < others.max() or len(data) == 1:
        return patchy
    beside = data.values[:, patchy]
    beside = np.abs(beside[np.isfinite(beside) & (beside != 0)])
    whole = values[:, (np.isfinite(values) & (values != 0)).all(axis=0)]
    spread = np.median(whole.std(axis=0)) if whole.size else others.std()
    return patchy if beside.size and np.median(beside) > _CLIFF * spread else None


def without_background(
    data: Observations, mask: np.ndarray | None, is_series: bool, remarks: Remarks
) -> np.ndarray | None:
    """The mask without background zeros. A user's own mask stands, as do curves and series."""
    if (patchy := background(data, mask)) is None:
        return mask
    rows = np.flatnonzero((data.values[:, patchy] == 0).any(axis=1))
    found = f"{patchy.sum():,} sites are exactly 0"
    if len(data) > 1:
        found += f" in {listed(data.labels[row] for row in rows)} but not in all observations"
    is_curve = data.space.is_grid and data.values.ndim == 2
    if is_series:
        remarks.notes.append(f"{found}. They were kept; mask them if they were not scanned.")
    elif mask is not None or is_curve:
        remarks.warnings.append(
            f"{found}, as background or padding is. They were kept as data. If they are not, mask "
            "them or make them NaN."
        )
    else:
        remarks.notes.append(
            f"{found}, so were left out as background. A mask of your own overrides this."
        )
        return ~patchy
    return mask
