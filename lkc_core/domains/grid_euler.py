"""Exact EC curves on a grid, in one pass.

The EC is an alternating count of cells. With full connectivity a cell enters the
excursion set with the highest site that touches it, so give every cell to that site,
ties going to the later one. A site's signed count of cells is the curve's step at the
site's value, and is 0 except at critical points. With face connectivity a cell enters
with its lowest site: the same count on the negated field.
"""

from functools import cache
from itertools import product
from math import prod

import numpy as np

from lkc_core.compiled import inlined, kernel
from lkc_core.domains.base import Jumps

_CHUNK = 1024


def grid_jumps(fields: np.ndarray, mask: np.ndarray | None, connectivity: str) -> Jumps:
    shape = fields.shape[1:]
    face = connectivity == "face"
    size, row_starts, offsets, signs, parents = _layout(shape)
    rows = fields.reshape(len(fields), -1, shape[-1])
    inside = np.ones((0, 0), bool) if mask is None else mask.reshape(rows.shape[1:]).copy()
    beyond = 127 if fields.dtype == np.int8 else np.inf
    padded = np.full(size, beyond if face else -beyond, fields.dtype)
    counts = np.empty(_CHUNK, np.int8 if len(shape) <= 5 else np.int16)
    field, level, step = _scan(
        rows, inside, face, padded, counts, row_starts, offsets, signs, parents
    )
    jumps = Jumps(field, level, step if face or len(shape) % 2 == 0 else -step)
    if connectivity == "edge":
        return Jumps.total(jumps, _corner_contacts(fields, mask))
    return jumps


@cache
def _layout(shape: tuple[int, ...]) -> tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A flat, padded grid, and the 3^D cells around a site in order of size.

    A cell reaches the neighbour at its offset, and all those that its parents reach.
    """
    dimension = len(shape)
    # One blank ends a row and also starts the next.
    strides = np.array([prod(n + 1 for n in shape[axis + 1 :]) for axis in range(dimension)])
    margin = int(strides.sum())
    row_starts = np.array([margin])
    for length, stride in zip(shape[:-1], strides, strict=False):
        row_starts = (row_starts[:, None] + stride * np.arange(length)).ravel()
    cells = sorted(product((-1, 0, 1), repeat=dimension), key=np.count_nonzero)
    number = {cell: i for i, cell in enumerate(cells)}
    parents = np.full((len(cells), dimension), -1)
    for i, cell in enumerate(cells):
        for n, axis in enumerate(np.flatnonzero(cell)):
            parents[i, n] = number[(*cell[:axis], 0, *cell[axis + 1 :])]
    signs = (-1) ** np.count_nonzero(cells, axis=1)
    size = int(row_starts[-1]) + shape[-1] + margin
    return size, row_starts, np.array(cells) @ strides, signs.astype(np.int8), parents


@kernel()
def _scan(
    rows: np.ndarray,
    inside: np.ndarray,
    negate: bool,
    padded: np.ndarray,
    counts: np.ndarray,
    row_starts: np.ndarray,
    offsets: np.ndarray,
    signs: np.ndarray,
    parents: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n_fields, n_rows, width = rows.shape
    # Only the pages that jumps reach are ever touched.
    field = np.empty(rows.size, np.int64)
    level = np.empty(rows.size, np.float64)
    step = np.empty(rows.size, np.int64)
    found = 0
    words = counts.view(np.uint64)  # to skip zeros several at a time
    group = 8 // counts.itemsize
    ranked = rows.itemsize == 1
    tally = np.zeros(256, np.int64)  # ranks repeat, so their steps are merged
    owned = np.ones((len(offsets), _CHUNK), np.bool_)
    blank = padded[0]
    sign = padded.dtype.type(-1 if negate else 1)
    end = row_starts[-1] + width
    reach = offsets.max()
    for f in range(n_fields):
        copied = 0
        for start in range(row_starts[0], end, _CHUNK):
            n = min(_CHUNK, end - start)
            # Rows are copied just ahead of the count, while they are still in the cache.
            while copied < n_rows and row_starts[copied] < start + n + reach:
                first = np.uintp(row_starts[copied])
                for j in range(np.uintp(width)):
                    padded[first + j] = sign * rows[f, copied, j]
                if inside.size:
                    for j in range(np.uintp(width)):
                        padded[first + j] = padded[first + j] if inside[copied, j] else blank
                copied += 1
            if len(offsets) == 27:
                _count_3d(padded, start, n, -offsets[1], -offsets[2], counts)
            else:
                _count_any(padded, start, n, offsets, signs, parents, owned, counts)
            here = padded[start:]
            for word in range((n + group - 1) // group):
                if words[word]:
                    for j in range(np.uintp(group * word), np.uintp(min(group * (word + 1), n))):
                        value = here[j]
                        if ranked:
                            tally[np.uintp(int(value) + 128)] += counts[j]
                        elif counts[j] != 0 and value != blank:
                            field[found], level[found], step[found] = f, sign * value, counts[j]
                            found += 1
        if ranked:
            for rank in range(-126, 127):
                if tally[rank + 128]:
                    field[found], level[found], step[found] = f, sign * rank, tally[rank + 128]
                    found += 1
            tally[:] = 0
    return field[:found].copy(), level[:found].copy(), step[:found].copy()


@kernel()
def _count_any(
    padded: np.ndarray,
    start: int,
    n: int,
    offsets: np.ndarray,
    signs: np.ndarray,
    parents: np.ndarray,
    owned: np.ndarray,
    counts: np.ndarray,
) -> None:
    """The signed number of cells that each of `n` sites owns, in any dimension."""
    here = padded[start : start + n]
    counts[:] = 1
    for cell in range(1, len(offsets)):
        there = padded[start + offsets[cell] :]
        mine = owned[cell]
        if offsets[cell] < 0:
            for j in range(n):
                mine[j] = here[j] >= there[j]
        else:
            for j in range(n):
                mine[j] = here[j] > there[j]
        for parent in parents[cell]:
            if parent > 0:
                smaller = owned[parent]
                for j in range(n):
                    mine[j] &= smaller[j]
        sign = signs[cell]
        for j in range(n):
            counts[j] += sign if mine[j] else 0


@kernel()
def _count_3d(
    padded: np.ndarray, start: int, n: int, plane: int, row: int, counts: np.ndarray
) -> None:
    """`_count_any` written out for three dimensions, where it stays in registers."""
    here = padded[start - 1 :]
    n0, s0 = padded[start - row - 1 :], padded[start + row - 1 :]
    below, above = start - plane - 1, start + plane - 1
    nb, cb, sb = padded[below - row :], padded[below:], padded[below + row :]
    na, ca, sa = padded[above - row :], padded[above:], padded[above + row :]
    for j in range(n):
        v = here[j + 1]
        line = (v >= here[j], True, v > here[j + 2])
        north = _within(_beats_earlier(v, n0, j), line, line)
        south = _within(_beats_later(v, s0, j), line, line)
        down = _within(_beats_earlier(v, cb, j), line, line)
        up = _within(_beats_later(v, ca, j), line, line)
        counts[j] = np.int8(
            _alternate(line)
            - (_alternate(north) + _alternate(south) + _alternate(down) + _alternate(up))
            + _alternate(_within(_beats_earlier(v, nb, j), north, down))
            + _alternate(_within(_beats_earlier(v, sb, j), south, down))
            + _alternate(_within(_beats_later(v, na, j), north, up))
            + _alternate(_within(_beats_later(v, sa, j), south, up))
        )


Triple = tuple[bool, bool, bool]


@inlined
def _beats_earlier(v: float, row: np.ndarray, j: int) -> Triple:
    return v >= row[j], v >= row[j + 1], v >= row[j + 2]


@inlined
def _beats_later(v: float, row: np.ndarray, j: int) -> Triple:
    return v > row[j], v > row[j + 1], v > row[j + 2]


@inlined
def _within(beats: Triple, first: Triple, second: Triple) -> Triple:
    """Which of a row's three cells are owned, given the rows of their parents."""
    middle = beats[1] & first[1] & second[1]
    return (
        middle & beats[0] & first[0] & second[0],
        middle,
        middle & beats[2] & first[2] & second[2],
    )


@inlined
def _alternate(owned: Triple) -> np.int8:
    return np.int8(np.int8(owned[1]) - np.int8(owned[0]) - np.int8(owned[2]))


def _corner_contacts(fields: np.ndarray, mask: np.ndarray | None) -> Jumps:
    """18-connectivity less 26: one for each pair of voxels that meet at a corner alone."""
    values = fields if mask is None else np.where(mask, fields, -np.inf)
    a, b, c = (n - 1 for n in values.shape[1:])
    corners = [values[:, i : i + a, j : j + b, k : k + c] for i, j, k in product((0, 1), repeat=3)]
    parts = []
    for corner in range(4):
        pair = np.minimum(corners[corner], corners[7 - corner])
        rest = np.max([x for i, x in enumerate(corners) if i not in (corner, 7 - corner)], axis=0)
        alone = pair > rest
        joined = alone & (rest > -np.inf)
        parts.append(Jumps(np.nonzero(alone)[0], pair[alone], np.full(alone.sum(), 1)))
        parts.append(Jumps(np.nonzero(joined)[0], rest[joined], np.full(joined.sum(), -1)))
    return Jumps.total(*parts)
