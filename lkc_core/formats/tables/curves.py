"""Curves in a wide table: one to a row, one to a column, or one to a file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.errors import InputError, listed
from lkc_core.formats.accounts import in_file, numbered
from lkc_core.formats.labels import Label
from lkc_core.formats.observations import Observations, selected
from lkc_core.formats.options import ReadOptions, choice_error, find_key
from lkc_core.formats.tables import text
from lkc_core.formats.tables.headers import evenly_rising
from lkc_core.formats.tables.layout import read_table
from lkc_core.formats.tables.long import from_long, refuse_if_long
from lkc_core.formats.tables.naming_column import naming_column
from lkc_core.formats.tables.nodes import POSITION, TableSpace
from lkc_core.formats.tables.summaries import headed_as_summaries
from lkc_core.formats.tables.table import LABEL_NAME, Table, from_frame, pattern

_ABOUT_THE_SUBJECT = re.compile(
    r"(?i)(body[ _]?)?(mass|weight|height)\b.*"
    r"|(group|condition|session|age|sex|gender|side|speed|bmi)([ _(].*)?"
)
_LEAST_FAMILY = 3  # headings of one pattern that make a run of nodes
_APART = 5  # positions may end this many times the data's range above it
_NAMED = 10  # columns, in a remark


def read_curves(path: Path, suffix: str, options: ReadOptions) -> Observations:
    data = _curves(read_table(path, options), suffix, options)
    data.heeded.add("decimal")
    return data


def frame_curves(frame: Any, name: str, options: ReadOptions) -> Observations:
    options.check_size(name, frame.shape)
    return _curves(replace(from_frame(frame, name), key=options.key), ".npy", options)


def one_column(data: Observations, name: str, hint: str = "") -> Observations:
    """A file's one curve, which takes the file's name."""
    if len(data) > 1:
        raise InputError(f"{choice_error(name, 'columns', data.labels)}{hint}")
    return replace(data, rows=[])


def _curves(table: Table, suffix: str, options: ReadOptions) -> Observations:
    if options.long is None:
        data = _wide(table, suffix, options)
    else:
        table.refuse_key()
        data = from_long(table, suffix, options)
    data.notes[:0], data.warnings[:0], data.account[:0] = table.notes, table.warnings, table.account
    return data


def _wide(table: Table, suffix: str, options: ReadOptions) -> Observations:
    labels, columns = _split_columns(table)
    if not columns:
        raise InputError(f"{table.name} has no columns of numbers. Put one curve on each row.")
    if options.stacked and (labels or not options.transpose):
        refuse_if_long(table, labels, columns)
    is_tall = len(table.lines) > max(len(columns), 2)
    starts_with_positions = _has_positions(table, _positions_first(table, columns))
    is_one_curve = len(columns) == 1 or starts_with_positions or table.key in (table.header or [])
    if not (options.transpose or (is_tall and is_one_curve and not options.stacked)):
        table.refuse_key()
        return _by_row(table, labels, columns, suffix)
    data = by_column(table, suffix)
    data.heeded.add("transpose")
    if options.transpose and (options.stacked or len(data) > 1):
        return data
    return one_column(data, table.name, " If each column is an observation, pass --transpose.")


def _split_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of labels, at either end or so headed, and the rest."""
    columns, labels = list(range(len(table.columns))), []
    for end in (0, -1):
        while columns and (table.is_text(columns[end]) or table.named_as_label(columns[end])):
            labels.append(columns.pop(end))
    amid = [index for index in columns if table.heading(index) and table.named_as_label(index)]
    return labels + amid, [index for index in columns if index not in amid]


def _called(table: Table, columns: Sequence[int]) -> str:
    if all(map(table.heading, columns)):
        return f"column{'s' * (len(columns) > 1)} {listed(map(table.heading, columns), _NAMED)}"
    return numbered("column", [index + 1 for index in columns])


def _by_row(table: Table, labels: list[int], columns: list[int], suffix: str) -> Observations:
    if table.header is None and _first_row_is_positions(table, labels, columns):
        table = _with_header(table)
        labels, columns = _split_columns(table)
    others = _other_variables(table, columns) if table.header else []
    columns, notes = [index for index in columns if index not in others], []
    if not columns:
        raise InputError(
            f"{table.name} has only {_called(table, others)}, so looks like a design. Give it "
            "with --design, beside the data."
        )
    values = np.stack([table.numbers(index) for index in columns], axis=1)
    if not labels and _counts_rows(values[:, 0]) and len(columns) > 1:
        if POSITION.fullmatch(table.heading(columns[0])):
            raise _transposed(table)
        notes.append(f"{_called(table, columns[:1])} counts the rows, so was taken as labels")
        values, columns = values[:, 1:], columns[1:]
    elif _has_positions(table, columns) and not evenly_rising(values[:, -1]):
        raise _transposed(table)

    headings = [table.heading(index) for index in columns] if table.header else None
    nodes = _positions(headings, table.mark) if headings else None
    if nodes is not None and suffix != ".npy":
        notes.append("the header was taken as the positions of the nodes")
    naming = naming_column(table, labels)
    if unused := sorted({*labels, *others} - {naming}):
        notes.append(
            f"what is in {_called(table, unused)} is not nodes, so is left out of the curves"
        )
    account = [
        f"the observations are on {numbered(table.row_word, table.lines)}, with their nodes in "
        f"{numbered('column', [index + 1 for index in columns])}",
        *([] if naming is None else [f"{_called(table, [naming])} names them"]),
    ]
    data = Observations(
        values,
        TableSpace(suffix, nodes, headings),
        _row_labels(table, naming, sorted([*labels, *others])),
        notes=[in_file(table.name, note) for note in notes],
        account=[in_file(table.name, line) for line in account],
        columns=headings or [],
    )
    return _without_spacers(data)


def _without_spacers(data: Observations) -> Observations:
    """Where observations have names, a blank row without one is none of them."""
    if not any(row.name for row in data.rows):
        return data
    is_spacer = np.isnan(data.values).all(axis=1) & [row.name is None for row in data.rows]
    for row in np.flatnonzero(is_spacer[:-1]):
        data.rows[row + 1] = data.rows[row + 1]._replace(after_gap=True)
    if spacers := [data.labels[row] for row in np.flatnonzero(is_spacer)]:
        data.account.append(f"Left out for having no name and no value: {listed(spacers, _NAMED)}.")
    return selected(data, np.flatnonzero(~is_spacer))


def _transposed(table: Table) -> InputError:
    return InputError(
        f"The first column of {table.name} rises in even steps, as times do. Put one observation "
        "on each row, or pass --transpose if each column is one. If it holds labels, head it 'id'."
    )


def _row_labels(table: Table, naming: int | None, beside: list[int]) -> list[Label]:
    names = table.cells(naming) if naming is not None else [""] * len(table.lines)
    return [
        Label(
            name or f"{Path(table.name).name}, {table.row_word} {line}",
            None if text.is_missing(name) else name,
            after_gap=line in table.after_gaps,
            about=about,
        )
        for line, name, about in zip(table.lines, names, table.about(beside), strict=True)
    ]


def by_column(table: Table, suffix: str) -> Observations:
    """The header names the observations, and a first column may hold the nodes' positions."""
    (labels, columns), notes = _split_columns(table), []
    if table.header is None and _counts_rows(np.array([table.numbers(i)[0] for i in columns[1:]])):
        table = _with_header(table)
        labels, columns = _split_columns(table)
        notes.append("the first row numbers the columns, so was taken as a header")
    positions = [index for index in labels[:1] if not table.is_text(index)]
    if _has_positions(table, ordered := _positions_first(table, columns)):
        positions, columns = ordered[:1], [index for index in columns if index != ordered[0]]
    if positions:
        notes.append(f"{_called(table, positions)} was taken as the positions of the nodes")
    if unused := sorted(set(labels) - set(positions)):
        notes.append(f"what is in {_called(table, unused)} was taken as labels, and left out")

    if table.key is not None:
        chosen = _named_by_key(table, columns)
        notes += [f"only {_called(table, chosen)} was read, of {len(columns)}"] * (
            chosen != columns
        )
    else:
        summaries = [columns[n] for n in headed_as_summaries(list(map(table.heading, columns)))]
        chosen = [index for index in columns if index not in summaries]
        if summaries:
            notes.append(
                f"what is in {_called(table, summaries)} sums up the rest, so was left out"
            )
    nodes, values = _down_columns(table, positions, chosen)
    used = f"the curves are in {_called(table, chosen)}"
    return Observations(
        values,
        TableSpace(suffix, nodes),
        _column_labels(table, chosen),
        notes=[in_file(table.name, note) for note in notes],
        warnings=_unlike_kinds(table, chosen),
        account=[in_file(table.name, f"{used}, on {numbered(table.row_word, table.lines)}")],
    )


def _named_by_key(table: Table, columns: list[int]) -> list[int]:
    """One column by its heading or number; or all with that word in one of their header rows."""
    assert table.key is not None
    headings = [table.heading(index) or str(number) for number, index in enumerate(columns)]
    alike = [x for x in columns if any(row[x] == table.key for row in table.header_rows)]
    if alike and table.key not in headings:
        return alike
    if (number := find_key(headings, table.key)) is None:
        table.refuse_key(headings)
    return columns if number is None else [columns[number]]


def _unlike_kinds(table: Table, columns: list[int]) -> list[str]:
    """A warning if only several header rows together tell the columns apart, as trial and X do."""
    kinds = [list(dict.fromkeys(row[index] for index in columns)) for row in table.header_rows]
    varied = [own for own in kinds if len(own) > 1]
    if len(varied) < 2 or max(map(len, varied)) == len(columns):
        return []
    fewest = min(reversed(varied), key=len)
    remark = (
        f"the columns headed {listed(fewest)} were all taken as observations. "
        "If they are unlike quantities, pick one kind with --key"
    )
    return [in_file(table.name, remark)]


def _down_columns(
    table: Table, positions: list[int], columns: list[int]
) -> tuple[np.ndarray | None, np.ndarray]:
    """The nodes and the curves. A row with nothing at all in it is a spacer."""
    if not columns:
        raise InputError(f"{table.name} has no columns of numbers. Put one curve in each.")
    values = np.stack([table.numbers(index) for index in positions + columns])
    values = np.ascontiguousarray(values[:, ~np.isnan(values).all(axis=0)])
    if positions and not np.isfinite(values[0]).all():
        raise InputError(f"{table.name}: column {positions[0] + 1} lacks a position; fill it in.")
    return (values[0], values[1:]) if positions else (None, values)


def _column_labels(table: Table, columns: list[int]) -> list[Label]:
    headings = [table.heading(index) for index in columns]
    if all(headings) and not all(map(text.is_number, headings)):
        return [Label(heading, heading) for heading in headings]
    return [Label(f"{Path(table.name).name}, column {index + 1}") for index in columns]


def _with_header(table: Table) -> Table:
    header = [table.cells(index)[0] for index in range(len(table.columns))]
    return replace(table.taken(range(1, len(table.lines))), header=header)


def _other_variables(table: Table, columns: list[int]) -> list[int]:
    """Columns that break the pattern of the nodes' headings, as "mass" does beside t0, t1, t2."""
    patterns = {index: pattern(table.heading(index)) for index in columns}
    counts = Counter(patterns.values())
    in_runs = [i for i in columns if "#" in patterns[i] and counts[patterns[i]] >= _LEAST_FAMILY]
    if 2 * len(in_runs) <= len(columns):
        summaries = [columns[n] for n in headed_as_summaries(list(map(table.heading, columns)))]
        return [
            x for x in columns if x in summaries or _ABOUT_THE_SUBJECT.fullmatch(table.heading(x))
        ]
    if unheaded := [x for x in columns if not patterns[x] and in_runs[0] < x < in_runs[-1]]:
        raise InputError(
            f"{table.name}: column {unheaded[0] + 1} lies among the nodes but has no heading. Give "
            "it its position, or delete it."
        )
    return sorted(set(columns) - set(in_runs))


def _positions(cells: list[str], mark: str) -> np.ndarray | None:
    try:
        positions = np.array([text.to_number(cell, mark) for cell in cells])
    except ValueError:
        return None
    return positions if np.isfinite(positions).all() else None


def _first_row_is_positions(table: Table, labels: list[int], columns: list[int]) -> bool:
    """Whether it is such as 0, 1, 2, and not one more curve. It may start over a label."""
    corners = [table.cells(index)[0] for index in [*labels, columns[0]]]
    is_headed = any(not text.is_number(x) and LABEL_NAME.fullmatch(x) for x in corners)
    if is_headed and not labels:
        columns = columns[1:]
    values = np.transpose([table.numbers(index) for index in columns])
    if len(values) < 2 or np.isnan(values[1:]).all():
        return False
    first = values[0][~np.isnan(values[0])]
    if len(first) < max(_LEAST_FAMILY, values.shape[1] / 2) or not (np.diff(first) > 0).all():
        return False
    low, high = np.nanmin(values[1:]), np.nanmax(values[1:])
    is_apart = first[-1] > high + _APART * (high - low)
    return is_headed or is_apart or (evenly_rising(values[0]) and not evenly_rising(values[1]))


def _positions_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda index: not POSITION.fullmatch(table.heading(index)))


def _has_positions(table: Table, columns: list[int]) -> bool:
    """Whether the first of several columns runs like time."""
    if len(columns) < 2:
        return False
    first = table.numbers(columns[0])
    first = first[np.isfinite(first)]
    if len(first) <= _LEAST_FAMILY + 1:
        return False
    is_so_headed = POSITION.fullmatch(table.heading(columns[0]))
    return evenly_rising(first) or bool(is_so_headed and (np.diff(first) > 0).all())


def _counts_rows(values: np.ndarray) -> bool:
    given = values[~np.isnan(values)]
    return len(given) > 2 and np.array_equal(given, given[0].round() + np.arange(len(given)))
