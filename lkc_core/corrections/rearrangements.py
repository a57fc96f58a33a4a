"""The ways that a design's rows may be rearranged under the null hypothesis."""

from collections.abc import Iterator
from itertools import combinations, islice, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from lkc_core.errors import InputError, check_count
from lkc_core.models.linear import LinearModel

USUAL_PERMUTATIONS = 5000  # where some are needed, and no number is named
MAX_PERMUTATIONS = 1_000_000
_BATCH_ROWS = 512  # of the matrix product that scores a batch


class Batch(NamedTuple):
    """For each rearrangement, the row that each place takes (count, n), or else its sign."""

    rows: np.ndarray | None
    signs: np.ndarray | None

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Columns (n, k) under each rearrangement: (count, n, k)."""
        return columns * self.signs[:, :, None] if self.signs is not None else columns[self.rows]


class Rearrangements:
    """Up to `count` of them, the first leaving all in place; or every one, if there are no more.

    Subjects are permuted, unless the mean is under test or `flip` is set; then their signs are
    flipped. The rows of one subject always move together.
    """

    def __init__(
        self, model: LinearModel, count: int, flip: bool = False, enumerate_all: bool = True
    ) -> None:
        if check_count("permutations", count, 1) > MAX_PERMUTATIONS:
            raise InputError(f"{count} permutations is over the limit of {MAX_PERMUTATIONS}.")
        self.flips, self._block = flip or model.tests_mean, model.block
        self._batch = max(1, _BATCH_ROWS // model.basis.shape[1])
        # Swapping two subjects with the same design changes nothing.
        kinds = np.unique(model.groups().reshape(-1, model.block), axis=0, return_inverse=True)[1]
        self._kinds, self._subjects = kinds.ravel(), kinds.size
        alike = prod(map(factorial, np.bincount(self._kinds).tolist()))
        total = 2**self._subjects if self.flips else factorial(self._subjects) // alike
        self.exhaustive = enumerate_all and total <= count
        self.count = total if self.exhaustive else count
        self.n_batches = -(-self.count // self._batch)

    def batches(self, rng: int | np.random.Generator) -> Iterator[Batch]:
        for moves in self._every() if self.exhaustive else self._drawn(np.random.default_rng(rng)):
            moves = moves.repeat(self._block, axis=1)
            if self.flips:
                yield Batch(None, moves)
            else:
                yield Batch(moves * self._block + np.arange(moves.shape[1]) % self._block, None)

    def _drawn(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        in_place = np.arange(self._subjects)
        for start in range(0, self.count, self._batch):
            size = min(self._batch, self.count - start)
            if self.flips:
                moves = rng.choice([-1, 1], (size, self._subjects))
            else:
                moves = rng.permuted(np.tile(in_place, (size, 1)), axis=1)
            if start == 0:
                moves[0] = 1 if self.flips else in_place
            yield moves

    def _every(self) -> Iterator[np.ndarray]:
        if self.flips:
            every: Iterator[object] = product((1, -1), repeat=self._subjects)
        else:
            every = self._distinct_orders()
        while moves := list(islice(every, self._batch)):
            yield np.array(moves)

    def _distinct_orders(self) -> Iterator[np.ndarray]:
        """Each way to deal the places among the kinds of subject, starting with the present one."""
        members = [np.flatnonzero(self._kinds == kind) for kind in range(self._kinds.max() + 1)]
        order = np.empty(self._subjects, int)

        def deal(kind: int, free: list[int]) -> Iterator[np.ndarray]:
            if kind == len(members):
                yield order.copy()
                return
            for places in combinations(free, len(members[kind])):
                order[list(places)] = members[kind]
                yield from deal(kind + 1, [place for place in free if place not in places])

        return deal(0, np.concatenate(members).tolist())
