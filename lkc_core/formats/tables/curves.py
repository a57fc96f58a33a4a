"""Curves in a table: one to a row, one to a column, or one to a file."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.errors import InputError, listed
from lkc_core.formats.observations import Label, Observations, selected
from lkc_core.formats.options import ReadOptions, choice_error
from lkc_core.formats.tables import text
from lkc_core.formats.tables.layout import read_table
from lkc_core.formats.tables.naming_column import naming_column
from lkc_core.formats.tables.nodes import TableSpace
from lkc_core.formats.tables.table import (
    LABEL_NAME,
    Table,
    from_frame,
    pattern,
)

_ABOUT_THE_SUBJECT = re.compile(
    r"(?i)(body[ _]?)?(mass|weight|height)\b.*"
    r"|(group|condition|session|age|sex|gender|side|speed|bmi)([ _(].*)?"
)
_POSITION = re.compile(r"(?i)(time|t|frame|node|sample|percent|%|cycle|phase|x)([ _(\[%].*)?")
_LEAST_FAMILY = 3  # headings of one pattern that make a run of nodes
_EVEN_WITHIN = 0.02  # of a step, since positions are often rounded
_APART = 5  # positions may end this many times the data's range above it


def read_curves(path: Path, suffix: str, options: ReadOptions) -> Observations:
    return _curves(read_table(path, options), suffix, options)


def frame_curves(frame: Any, name: str, options: ReadOptions) -> Observations:
    options.check_size(name, frame.shape)
    return _curves(from_frame(frame, name), ".npy", options)


def _curves(table: Table, suffix: str, options: ReadOptions) -> Observations:
    label_columns, columns = _split_columns(table)
    if not columns:
        raise InputError(f"{table.name} has no columns of numbers. Put one curve on each row.")
    if options.transpose and options.stacked:
        return _by_column(table, label_columns, columns, suffix, options.key)
    is_tall = len(table.lines) > max(len(columns), 2)
    starts_with_positions = _has_positions(table, _positions_first(table, columns))
    is_one_curve = len(columns) == 1 or starts_with_positions or options.key in (table.header or [])
    if not options.stacked and (options.transpose or (is_tall and is_one_curve)):
        data = _by_column(table, label_columns, columns, suffix, options.key)
        if len(data) > 1 and not options.transpose:
            error = choice_error(table.name, "columns", data.labels)
            raise InputError(f"{error} If each column is an observation, pass --transpose.")
        return replace(data, rows=[]) if len(data) == 1 else data  # the file's name is its label
    return _by_row(table, label_columns, columns, suffix)


def _split_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of labels, at either end or so headed, and the rest."""
    columns, labels = list(range(len(table.columns))), []
    for end in (0, -1):
        while columns and (table.is_text(columns[end]) or table.named_as_label(columns[end])):
            labels.append(columns.pop(end))
    amid = [index for index in columns if table.heading(index) and table.named_as_label(index)]
    return labels + amid, [index for index in columns if index not in amid]


def _by_row(
    table: Table, label_columns: list[int], columns: list[int], suffix: str
) -> Observations:
    short, notes, nodes = Path(table.name).name, [], None
    if table.header is None and _first_row_is_positions(table, label_columns, columns):
        table = _with_header(table)
        label_columns, columns = _split_columns(table)
    if table.header is not None:
        if others := _other_variables(table, columns):
            columns = [index for index in columns if index not in others]
            names = listed(table.heading(index) for index in others)
            notes.append(f"Columns {names} of {short!r} are not nodes, so were left out.")
        nodes = _positions([table.heading(index) for index in columns], table.mark)
        if nodes is not None and suffix != ".npy":
            notes.append(f"The first row of {short!r} was taken as a header of node positions.")

    values = np.stack([table.numbers(index) for index in columns], axis=1)
    if not label_columns and _counts_rows(values[:, 0]) and len(columns) > 1:
        if _POSITION.fullmatch(table.heading(columns[0])):
            raise _transposed(table)
        values, nodes, columns = values[:, 1:], None if nodes is None else nodes[1:], columns[1:]
        notes.append(f"The first column of {short!r} counts the rows, so was taken as labels.")
    elif _has_positions(table, columns) and not _evenly_rising(values[:, -1]):
        raise _transposed(table)
    headings = [table.heading(index) for index in columns] if table.header else None
    rows = _row_labels(table, label_columns)
    return _without_spacers(Observations(values, TableSpace(suffix, nodes, headings), rows, notes))


def _without_spacers(data: Observations) -> Observations:
    """Where observations have names, a blank row without one is none of them."""
    if not any(row.name for row in data.rows):
        return data
    is_spacer = np.isnan(data.values).all(axis=1) & [row.name is None for row in data.rows]
    for row in np.flatnonzero(is_spacer[:-1]):
        data.rows[row + 1] = data.rows[row + 1]._replace(after_gap=True)
    return selected(data, np.flatnonzero(~is_spacer))


def _transposed(table: Table) -> InputError:
    return InputError(
        f"The first column of {table.name} rises in even steps, as times do. Put one observation "
        "on each row, or pass --transpose if each column is one. If it holds labels, head it 'id'."
    )


def _row_labels(table: Table, label_columns: list[int]) -> list[Label]:
    naming = naming_column(table, label_columns)
    names = table.cells(naming) if naming is not None else [""] * len(table.lines)
    where = "row" if isinstance(table.columns[-1], np.ndarray) else "line"
    return [
        Label(
            name or f"{Path(table.name).name}, {where} {line}",
            None if text.is_missing(name) else name,
            line in table.after_gaps,
        )
        for line, name in zip(table.lines, names, strict=True)
    ]


def _by_column(
    table: Table, label_columns: list[int], columns: list[int], suffix: str, key: str | None
) -> Observations:
    """The header names the observations, and a first column may hold the nodes' positions."""
    short, notes, nodes = Path(table.name).name, [], None
    if table.header is None and _counts_rows(np.array([table.numbers(i)[0] for i in columns[1:]])):
        table = _with_header(table)
        label_columns, columns = _split_columns(table)
        notes.append(f"The first row of {short!r} numbers the columns, so was taken as a header.")
    positions = [index for index in label_columns[:1] if not table.is_text(index)]
    columns = _positions_first(table, columns)
    if _has_positions(table, columns):
        positions, columns = columns[:1], columns[1:]
        notes.append(f"Column {positions[0] + 1} was taken as the positions of the nodes.")
    # A row with nothing at all in it is a spacer.
    values = np.stack([table.numbers(index) for index in positions + columns])
    values = values[:, ~np.isnan(values).all(axis=0)]
    if positions:
        nodes, values = values[0], values[1:]
        if not np.isfinite(nodes).all():
            raise InputError(
                f"{table.name}: column {positions[0] + 1} lacks a position; fill it in."
            )

    headings = [table.heading(index) for index in columns]
    are_names = all(headings) and not all(map(text.is_number, headings))
    rows = [
        Label(heading, heading) if are_names else Label(f"{short}, column {index + 1}")
        for index, heading in zip(columns, headings, strict=True)
    ]
    if key in headings:
        number = headings.index(str(key))
        values, rows = values[number : number + 1], rows[number : number + 1]
    return Observations(np.ascontiguousarray(values), TableSpace(suffix, nodes), rows, notes)


def _with_header(table: Table) -> Table:
    header = [table.cells(index)[0] for index in range(len(table.columns))]
    columns = [column[1:] for column in table.columns]
    return replace(table, header=header, columns=columns, lines=table.lines[1:])


def _other_variables(table: Table, columns: list[int]) -> list[int]:
    """Columns that break the pattern of the nodes' headings, as "mass" does beside t0, t1, t2."""
    patterns = {index: pattern(table.heading(index)) for index in columns}
    counts = Counter(patterns.values())
    in_runs = [i for i in columns if "#" in patterns[i] and counts[patterns[i]] >= _LEAST_FAMILY]
    if 2 * len(in_runs) > len(columns):
        return sorted(set(columns) - set(in_runs))
    return [index for index in columns if _ABOUT_THE_SUBJECT.fullmatch(table.heading(index))]


def _positions(cells: list[str], mark: str) -> np.ndarray | None:
    try:
        return np.array([text.to_number(cell, mark) for cell in cells])
    except ValueError:
        return None


def _first_row_is_positions(table: Table, label_columns: list[int], columns: list[int]) -> bool:
    """Whether it is such as 0, 1, 2, and not one more curve. It may start over a label."""
    corners = [table.cells(index)[0] for index in [*label_columns, columns[0]]]
    is_headed = any(not text.is_number(x) and LABEL_NAME.fullmatch(x) for x in corners)
    if is_headed and not label_columns:
        columns = columns[1:]
    values = np.transpose([table.numbers(index) for index in columns])
    if len(values) < 2 or values.shape[1] < _LEAST_FAMILY or not (np.diff(values[0]) > 0).all():
        return False
    low, high = np.nanmin(values[1:]), np.nanmax(values[1:])
    is_apart = values[0, -1] > high + _APART * (high - low)
    return is_headed or is_apart or (_evenly_rising(values[0]) and not _evenly_rising(values[1]))


def _positions_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda index: not _POSITION.fullmatch(table.heading(index)))


def _has_positions(table: Table, columns: list[int]) -> bool:
    """Whether the first of several columns runs like time."""
    first = table.numbers(columns[0])
    first = first[np.isfinite(first)]
    if len(columns) < 2 or len(first) <= _LEAST_FAMILY + 1:
        return False
    is_so_headed = _POSITION.fullmatch(table.heading(columns[0]))
    return _evenly_rising(first) or bool(is_so_headed and (np.diff(first) > 0).all())


def _counts_rows(values: np.ndarray) -> bool:
    given = values[~np.isnan(values)]
    return len(given) > 2 and np.array_equal(given, given[0].round() + np.arange(len(given)))


def _evenly_rising(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=_EVEN_WITHIN, atol=0))
