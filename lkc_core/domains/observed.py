"""Users' fields: checking them against a domain, and their EC curves."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.domains.base import Domain, check_finite
from lkc_core.domains.grid import Grid
from lkc_core.errors import InputError

_full_grid = lru_cache(maxsize=2)(Grid)


def check_fields(fields: ArrayLike, domain: Domain | None) -> tuple[np.ndarray, Domain]:
    """Fields as contiguous floats that are finite in the domain and 0 outside it."""
    values, domain = laid_on_domain(fields, domain)
    check_finite(values)
    return values, domain


def laid_on_domain(fields: ArrayLike, domain: Domain | None) -> tuple[np.ndarray, Domain]:
    """The same, for callers whose own first pass over the values shows if they are finite."""
    values = as_floats(fields)
    if values.ndim < 2 or not values.size:
        raise InputError(
            f"fields has shape {values.shape}; it must be (F, *sites) with at least one field "
            "and one site. For one field use field[None]."
        )
    if domain is None:
        # What `lkc.read` returns knows its own domain.
        domain = getattr(fields, "domain", None) or _full_grid(values.shape[1:])
    if not isinstance(domain, Domain):
        raise InputError(
            f"domain is a {type(domain).__name__}; pass a Grid, LatLonSphere, Mesh or Healpix. "
            "For a mask use Grid(mask.shape, mask=mask)."
        )
    if values.shape[1:] != domain.shape:
        raise InputError(
            f"fields has shape {values.shape} but the domain's sites have shape {domain.shape}. "
            + domain.shape_hint(values.shape[1:])
        )
    if domain.mask is not None:
        values = np.where(domain.mask, values, 0)
    return values, domain


def as_floats(fields: ArrayLike) -> np.ndarray:
    """Contiguous native floats, no wider than the values need. Masked entries become NaN."""
    if type(fields) is np.ndarray and fields.dtype in (np.float32, np.float64):
        return np.ascontiguousarray(fields)
    try:
        listed = isinstance(fields, list | tuple)
        values = np.ma.asarray(fields) if listed else np.asanyarray(fields)
    except ValueError:
        raise InputError("The fields differ in shape; they must share one set of sites.") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"The fields hold {values.dtype}; they must hold real numbers.")
    narrow = np.can_cast(values.dtype, np.float32)
    values = values.astype(np.float32 if narrow else np.float64, copy=False)
    return np.ascontiguousarray(np.ma.filled(values, np.nan))


def check_levels(levels: ArrayLike) -> np.ndarray:
    values = np.atleast_1d(levels)
    if values.ndim != 1 or values.dtype.kind not in "biuf" or np.isnan(values).any():
        raise InputError("levels must be one list of real numbers, none of them NaN.")
    return values.astype(float)


def euler_curves(fields: ArrayLike, levels: ArrayLike, domain: Domain | None = None) -> np.ndarray:
    """The Euler characteristic of each excursion set {field >= level}.

    Parameters
    ----------
    fields : array_like, shape (F, *sites)
        Finite inside the domain.
    levels : array_like, shape (U,)
        In any order and with any spacing. Ties with the field count as inside.
    domain : Grid, LatLonSphere, Mesh or Healpix, optional
        By default the full grid of that shape, with 8- or 26-connectivity.

    Returns
    -------
    ndarray, shape (F, U)
        Integers, or halves under "mean" connectivity.

    Examples
    --------
    A square, then a ring, then nothing:

    >>> euler_curves([[[1, 1, 1], [1, 0, 1], [1, 1, 1]]], [0, 1, 2])
    array([[1, 0, 0]])
    """
    values, domain = check_fields(fields, domain)
    return domain.curves(values, check_levels(levels))
