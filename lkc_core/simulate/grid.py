"""The fast path for grids.

A wave factorises over the axes, so the sum of waves is a matrix product. About the
middle of an axis cosines are even and sines odd, so half the axis is enough. And the
field is band-limited, so a few Chebyshev nodes are enough for that half.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lkc_core.errors import InputError, check_count
from lkc_core.parallel import slices
from lkc_core.simulate.bands import LINES, Seed, draw_waves
from lkc_core.simulate.phases import measured_from, sum_waves
from lkc_core.simulate.spectrum import CovModel, radial_spectrum

_SLAB_SITES = 2**17
_LAST_TERM = 3e-5
_LONG_WAVES = 0.45  # of the shortest wave's reach; nine waves in ten reach no further
_WORTH_PARTING = 400  # nodes saved
_FEW_NODES = 700  # with more, the sums take longer than Python does to start them


def sample_grid(
    model: CovModel,
    axes: Sequence[ArrayLike],
    n_fields: int,
    rng: Seed = None,
    *,
    lines: int = LINES,
    harmonics: int = 1,
) -> np.ndarray:
    """Independent turning-bands fields on a rectangular grid.

    Parameters
    ----------
    model : gstools.CovModel
        A smooth model, with a dimension for each axis.
    axes : sequence of array_like
        The coordinates along each axis, with any spacing.
    n_fields : int
        How many to draw.
    rng : int, SeedSequence, Generator or None
        The first field is the one that `TurningBands` gives for this seed, to 1e-4 SD.
    lines, harmonics : int
        As for `TurningBands`.

    Returns
    -------
    ndarray of float32, shape (n_fields, *grid)
        Gaussian fields of mean 0.

    Raises
    ------
    InputError
        If the model's fields have no derivative.
    """
    radial_spectrum(model)
    coordinates = [np.asarray(axis, dtype=float) for axis in axes]
    if len(coordinates) != model.dim or any(
        x.ndim != 1 or not x.size or not np.isfinite(x).all() for x in coordinates
    ):
        raise InputError(
            f"axes must be {model.dim} lists of finite coordinates, one for each axis."
        )
    count = check_count("n_fields", n_fields, 1)
    batches = draw_waves(model, np.random.default_rng(rng), lines, harmonics, count)
    return waves_on_grid(batches, coordinates, count)


def waves_on_grid(
    batches: Iterable[tuple[np.ndarray, np.ndarray]], axes: list[np.ndarray], n_fields: int
) -> np.ndarray:
    """The fields (n_fields, *grid) whose waves come in batches, as from `draw_waves`."""
    fields = np.empty((n_fields, *map(len, axes)), np.float32)
    centre, radii, offsets = _about_the_middle(tuple(x.tobytes() for x in axes))
    done = 0
    for vectors, amplitudes in batches:
        reaches = np.abs(vectors) * radii[:, None]  # how far a wave turns from middle to edge
        waves = _Waves(vectors, measured_from(centre, vectors, amplitudes), reaches)
        _draw_fields(waves, offsets, fields[done : done + len(vectors)])
        done += len(vectors)
    return fields


class _Waves(NamedTuple):
    """Of a few fields. Vectors and reaches are (fields, D, waves); amplitudes (fields, waves)."""

    vectors: np.ndarray
    amplitudes: np.ndarray
    reaches: np.ndarray


class _Fold(NamedTuple):
    """Nodes on half an axis, for waves up to `reach`; and from [even, odd] there to the axis."""

    reach: float
    nodes: np.ndarray
    unfold: np.ndarray


@lru_cache(maxsize=8)
def _about_the_middle(
    packed_axes: tuple[bytes, ...],
) -> tuple[np.ndarray, np.ndarray, tuple[bytes, ...]]:
    """The grid's middle, its half-widths, and each axis's offsets from the middle."""
    axes = [np.frombuffer(axis) for axis in packed_axes]
    centre = np.array([(x.min() + x.max()) / 2 for x in axes])
    offsets = tuple((x - middle).tobytes() for x, middle in zip(axes, centre, strict=True))
    return centre, np.array([np.ptp(x) / 2 for x in axes]), offsets


def _draw_fields(waves: _Waves, offsets: tuple[bytes, ...], fields: np.ndarray) -> None:
    """Write the sums of the waves into `fields`."""
    longest = np.ceil(waves.reaches.max(axis=(0, 2))).tolist()
    folds = [_fold(x, reach) for x, reach in zip(offsets, longest, strict=True)]
    if prod(len(fold.nodes) for fold in folds) <= _FEW_NODES:
        parts = _sum_waves(folds, waves.vectors, waves.amplitudes)
        _along_axes(parts, [fold.unfold for fold in folds], fields)
    elif len(fields) > 1:  # each takes only the nodes that its own waves need
        for f in range(len(fields)):
            _draw_fields(_Waves(*(x[f : f + 1] for x in waves)), offsets, fields[f : f + 1])
    else:
        _along_axes(_sum_by_length(waves, offsets, folds), [x.unfold for x in folds], fields)


def _sum_by_length(waves: _Waves, offsets: tuple[bytes, ...], folds: list[_Fold]) -> np.ndarray:
    """Most of one field's waves are long, and need so few nodes that it pays to sum them apart."""
    vectors, amplitudes, (reaches,) = waves
    fewer = [
        _fold(x, ceil(fold.reach * _LONG_WAVES)) for x, fold in zip(offsets, folds, strict=True)
    ]
    if prod(len(x.nodes) for x in folds) < _WORTH_PARTING + prod(len(x.nodes) for x in fewer):
        return _sum_waves(folds, vectors, amplitudes)
    is_long = (reaches <= np.array([[x.reach] for x in fewer])).all(axis=0)
    parts = _sum_waves(folds, vectors.compress(~is_long, 2), amplitudes.compress(~is_long, 1))
    coarse = _sum_waves(fewer, vectors.compress(is_long, 2), amplitudes.compress(is_long, 1))
    steps = [_refine(x, a.reach, b.reach) for x, a, b in zip(offsets, fewer, folds, strict=True)]
    parts += _along_axes(coarse, steps, np.empty(parts.shape, np.float32))
    return parts


def bandwidth(reach: float) -> int:
    """How many Chebyshev or Legendre terms give exp(i reach x) on [-1, 1] to about 1e-4."""
    # Term n has size J_n(reach), which dies within a few cube roots of reach past n = reach.
    orders = np.arange(int(reach), int(reach + 6 * np.cbrt(reach)) + 8)
    return int(orders[np.argmax(np.abs(special.jv(orders, reach)) < _LAST_TERM)])


@lru_cache(maxsize=256)
def _fold(packed_offsets: bytes, reach: float) -> _Fold:
    offsets = np.frombuffer(packed_offsets)
    radius = np.abs(offsets).max() or 1.0
    distances, place = np.unique(np.round(np.abs(offsets) / radius, 13), return_inverse=True)
    count = (bandwidth(reach) + 1) // 2
    if len(distances) <= count:  # the sites themselves are no more
        even = np.eye(len(distances), dtype=np.float32)[place]
        odd = np.sign(offsets, dtype="f4")[:, None] * even
        return _Fold(reach, radius * distances, np.hstack([even, odd]))
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count))
    return _Fold(reach, radius * nodes, np.hstack(_interpolation(nodes, offsets / radius)))


@lru_cache(maxsize=256)
def _refine(packed_offsets: bytes, reach: float, longer_reach: float) -> np.ndarray:
    """The matrix from [even, odd] at one fold's nodes to the same at another's."""
    coarse, fine = (_fold(packed_offsets, x).nodes for x in (reach, longer_reach))
    if np.array_equal(coarse, fine):
        return np.eye(2 * len(fine), dtype=np.float32)
    radius = np.abs(np.frombuffer(packed_offsets)).max()
    even, odd = _interpolation(coarse / radius, fine / radius)
    return np.block([[even, 0 * odd], [0 * even, odd]])


def _interpolation(nodes: np.ndarray, places: np.ndarray) -> list[np.ndarray]:
    """From Chebyshev's nodes in (0, 1) to any places, for an even and for an odd function."""
    orders = np.arange(2 * len(nodes))
    weights = np.where(orders, 2, 1)[:, None] / len(nodes)
    to_coefficients = weights * np.cos(np.outer(orders, np.arccos(nodes)))
    to_places = np.cos(np.outer(np.arccos(np.clip(places, -1, 1)), orders))
    return [(to_places[:, odd::2] @ to_coefficients[odd::2]).astype(np.float32) for odd in (0, 1)]


def _sum_waves(folds: list[_Fold], vectors: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    reach = max(fold.reach for fold in folds)
    return sum_waves(tuple(fold.nodes for fold in folds), vectors, amplitudes, reach)


def _along_axes(values: np.ndarray, matrices: list[np.ndarray], out: np.ndarray) -> np.ndarray:
    """Multiply each axis of each field by its matrix."""
    *leading, last = matrices
    done = len(values)
    for matrix in leading:
        values = matrix @ values.reshape(done, matrix.shape[1], -1)
        done *= len(matrix)
    # In slabs, so that BLAS clears and fills each while it is in the CPU's cache.
    rows, flat = values.reshape(-1, last.shape[1]), out.reshape(-1, len(last))
    columns = np.ascontiguousarray(last.T)
    for slab in slices(len(rows), _SLAB_SITES // len(last)):
        np.matmul(rows[slab], columns, out=flat[slab])
    return out
