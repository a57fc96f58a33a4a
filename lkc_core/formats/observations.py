"""Observations, with all that their source says about them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from math import prod
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.domains.stack import Stack
from lkc_core.errors import InputError
from lkc_core.formats.space import Space
from lkc_core.theory.laws import Law


class Label(NamedTuple):
    """One observation's `text` for messages, and whose it is if the source says so.

    `after_gap` marks one that follows an empty line, which may have been a lost observation.
    `beyond_mask` marks one that is blank within the mask, but had values where none were kept.
    """

    text: str
    name: str | None = None
    after_gap: bool = False
    beyond_mask: bool = False


class Unread(Protocol):
    """Fields that stay in their file until they are asked for."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def batches(self) -> Iterator[np.ndarray]: ...

    def laid_out(self) -> np.ndarray: ...


@dataclass(eq=False, repr=False)
class Observations:
    """Values with their labels and geometry. `read` returns one.

    It can stand wherever data, a mask or fields are asked for.

    Attributes
    ----------
    notes, warnings : list of str
        Choices that were made in reading, and reasons to doubt them.
    """

    stored: np.ndarray | Stack | Unread
    space: Space
    rows: list[Label] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # What a header says that the values are: a law, or a name such as "F" that lacks its df.
    stated: Law | str | None = None
    inside: np.ndarray | None = None  # the mask of a domain that was given
    origins: dict[object, str] = field(default_factory=dict)  # to notice a file given twice
    settings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Observations({len(self)} of shape {site_shape(self)})"

    def __len__(self) -> int:
        return int(self.stored.shape[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    @property
    def values(self) -> np.ndarray:
        """Shaped (n, *sites), with NaN where missing. Asking for it fills in any background."""
        if not isinstance(self.stored, np.ndarray):  # and from now on, so that edits count
            self.stored = self.stored.laid_out()
        return self.stored

    @values.setter
    def values(self, values: np.ndarray) -> None:
        self.stored = values

    @property
    def labels(self) -> list[str]:
        """What each observation is called: its file, its row's label or its number."""
        return [row.text for row in self.rows]

    @property
    def domain(self) -> Domain:
        """The sites at which every observation has a value, and how they are joined."""
        stack = stack_of(self)
        held = reduce(np.logical_and, (np.isfinite(x).all(axis=0) for x in stack.by_fields()))
        finite = stack.spread(held, np.isfinite(stack.rest))
        return self.space.domain(finite if self.inside is None else finite & self.inside)


def site_shape(observations: Observations) -> tuple[int, ...]:
    return tuple(observations.stored.shape[1:])


def stack_of(observations: Observations) -> Stack:
    """The values as they are held, without filling in any background."""
    stored = observations.stored
    return stored if isinstance(stored, Stack) else Stack.of(observations.values)


def as_spare(observations: Observations) -> Observations:
    """The same, marked as needed by nobody else once a model is fitted to them."""
    stack = stack_of(observations)
    return replace(observations, stored=replace(stack, is_spare=stack.columns.flags.writeable))


def subject_of(path: str) -> str | None:
    """The BIDS subject in a file's name, or else in its nearest folder's."""
    for part in reversed(Path(path).parts):
        if found := re.search(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+", part):
            return found[0]
    return None


def selected(observations: Observations, rows: Any) -> Observations:
    """Some of the observations, by their numbers. Their values are not copied."""
    if np.array_equal(rows, np.arange(len(observations))):
        return observations
    kept = [observations.rows[row] for row in rows]
    return replace(observations, stored=stack_of(observations).taken(rows), rows=kept)


def aligned(observations: Observations, reference: Observations, name: str) -> Observations:
    """The observations on the reference's sites, or an error."""
    if isinstance(observations.stored, Stack):  # which can stay packed if no site moves
        numbers = np.arange(prod(site_shape(observations)), dtype=float).reshape(
            1, *site_shape(observations)
        )
        if np.array_equal(on_sites(numbers, observations.space, reference, name), numbers):
            return replace(observations, space=reference.space)
        observations = replace(observations)  # so that the caller's stay packed
    values = on_sites(observations.values, observations.space, reference, name)
    return replace(observations, stored=values, space=reference.space)


def on_sites(values: np.ndarray, space: Space, reference: Observations, name: str) -> np.ndarray:
    values = reference.space.align(values, space, name)
    shape, wanted = values.shape[1:], site_shape(reference)
    if [n for n in shape if n > 1] != [n for n in wanted if n > 1]:
        raise InputError(
            f"{name} has shape {shape} but the first observation has shape {wanted}. "
            "Resample them onto the same sites."
        )
    return values.reshape(len(values), *wanted)


def merged(
    parts: list[Observations], values: np.ndarray | Stack, space: Space, rows: list[Label]
) -> Observations:
    """Values made from several parts, with the remarks and origins of them all."""
    origins: dict[object, str] = {}
    for part in parts:
        if twice := [name for origin, name in part.origins.items() if origin in origins]:
            raise InputError(
                f"{twice[0]} is named twice, which would count it twice. Name it once."
            )
        origins |= part.origins
    agree = len({part.stated for part in parts}) == 1
    return replace(
        parts[0],
        stored=values,
        space=space,
        rows=rows,
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
        warnings=list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        stated=parts[0].stated if agree else None,
        origins=origins,
    )
