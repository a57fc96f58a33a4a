"""Tables of curves and of designs: finding the header, the labels and the numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats import text
from lkc_core.formats.space import ReadOptions, Space, Stack
from lkc_core.formats.text import Row

_LABEL_NAME = re.compile(
    r"|unnamed: 0|(sub|subj|subject|participant|trial|obs|observation|sample|case|scan|curve|row)?"
    r"[ _-]?(id|index|label|name|no\.?|nr|number|#)?",
    re.IGNORECASE,
)
_SUMMARY_ROW = re.compile(r"(grand |sub)?(total|sum|mean|average|sd|std|median)s?:?", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """A rectangle of cells, with its header row if it has one in words."""

    path: Path
    header: list[str] | None
    rows: list[Row]
    separator: str
    mark: str
    notes: list[str] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows]

    def is_text(self, index: int) -> bool:
        """Mostly words. A few words among numbers are an error, found by `numbers`."""
        given = [cell for cell in self.column(index) if cell.lower() not in text.MISSING]
        return sum(map(text.is_number, given)) < len(given) / 2

    def numbers(self, index: int) -> np.ndarray:
        values = []
        for line, cells in self.rows:
            try:
                values.append(text.to_number(cells[index], self.mark))
            except ValueError:
                raise InputError(
                    f"{self.path}: {cells[index]!r} on line {line}, column {index + 1}, is not a "
                    "number. Correct it, or leave it empty if it is missing."
                ) from None
        return np.array(values)

    def named_as_label(self, index: int) -> bool:
        return self.header is not None and bool(_LABEL_NAME.fullmatch(self.header[index]))


def read_table(path: Path, decimal: str | None = None) -> Table:
    """Skip titles, footnotes and empty columns; refuse ragged rows and rows of totals."""
    rows, separator = text.read_rows(path)
    # A title such as "Study 2" splits into a word and a number, but is narrower than the data.
    numeric = [(line, cells) for line, cells in rows if any(map(text.is_number, cells))]
    if not numeric:  # a design of group names alone
        numeric = rows[1:] or rows
    width = Counter(len(cells) for _, cells in numeric[::-1]).most_common(1)[0][0]
    filled = max(sum(map(bool, cells)) for _, cells in numeric)

    def is_prose(cells: list[str]) -> bool:
        given = [cell for cell in cells if cell]
        return not text.is_number(given[0]) and (
            len(given) == 1 < filled - 1 or len(cells) < width - 1
        )

    while len(rows) > 1 and (
        is_prose(rows[0][1]) or (rows[1][0] < numeric[0][0] and sum(map(bool, rows[0][1])) == 1)
    ):
        rows = rows[1:]
    while rows[-1][0] > numeric[-1][0] and sum(map(bool, rows[-1][1])) == 1:
        rows = rows[:-1]
    header = None
    if len(rows) > 1 and _is_header(rows[0][1], rows[1][1], rows[0][0] < numeric[0][0]):
        header, rows = rows[0][1], rows[1:]
        header = [""] * (
            len(header) == width - 1 and bool(rows[0][1][-1])
        ) + header  # R's row names
        header = (header + [""] * width)[:width]
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}: line {line} has {len(cells)} cells where most have {width}. "
                "The file may be truncated; give every row the same length."
            )
        if _SUMMARY_ROW.fullmatch(cells[0]):
            raise InputError(
                f"{path}: line {line} ({cells[0]!r}) is not an observation; delete it."
            )
    used = [i for i in range(width) if (header and header[i]) or any(cells[i] for _, cells in rows)]
    rows = [(line, [cells[i] for i in used]) for line, cells in rows]
    header = header and [header[i] for i in used]
    return Table(path, header, rows, separator, text.decimal_mark(path, rows, separator, decimal))


def _is_header(first: list[str], second: list[str], before_numbers: bool) -> bool:
    """Words stand where the next row has numbers."""
    above = [a for a, b in zip(first[::-1], second[::-1], strict=False) if text.is_number(b)]
    words = [
        cell for cell in above if cell.lower() not in text.MISSING and not text.is_number(cell)
    ]
    return before_numbers or 2 * len(words) > len(above)


class TableSpace(Space):
    def __init__(self, suffix: str, nodes: np.ndarray | None) -> None:
        super().__init__(suffix)
        self.nodes = nodes
        self.world_names = () if nodes is None else ("node",)

    def align(self, values: np.ndarray, other: Space, name: str) -> np.ndarray:
        theirs = other.nodes if isinstance(other, TableSpace) else None
        if theirs is not None and self.nodes is not None and not np.array_equal(theirs, self.nodes):
            raise InputError(f"{name} has other nodes in its header than the first table.")
        return values

    def world(self, indices: np.ndarray) -> np.ndarray:
        return super().world(indices) if self.nodes is None else self.nodes[indices]

    def write(self, values: np.ndarray, mask: np.ndarray, stem: Path) -> None:
        with open(f"{stem}{self.suffix}", "w", newline="", encoding="utf-8") as file:
            rows = [row.tolist() for row in (self.nodes, values) if row is not None]
            csv.writer(file, delimiter="," if self.suffix == ".csv" else "\t").writerows(rows)


def read_curves(path: Path, suffix: str, options: ReadOptions) -> Stack:
    """One observation a row, after any label columns."""
    table = read_table(path, options.decimal)
    width = len(table.rows[0][1])
    first = 0
    while first < width and (table.is_text(first) or table.named_as_label(first)):
        first += 1
    if first == width:
        raise InputError(f"{path} has no columns of numbers. Put one curve on each row.")
    labels = table.column(0) if first else []
    # A header of node positions may have a word over a column of row numbers.
    corner = table.rows[0][1][first]
    if (
        not table.header
        and not text.is_number(corner)
        and _LABEL_NAME.fullmatch(corner)
        and first + 2 < width
    ):
        rest = Table(path, None, table.rows[:1], table.separator, table.mark)
        if (np.diff([rest.numbers(i)[0] for i in range(first + 1, width)]) > 0).all():
            labels, first = table.column(first), first + 1
    values, nodes, notes = np.transpose([table.numbers(i) for i in range(first, width)]), None, []
    if not table.header and _are_nodes(
        values, bool(first) and bool(_LABEL_NAME.fullmatch(labels[0]))
    ):
        nodes, values, labels = values[0], values[1:], labels[1:]
        notes.append(f"The first row of {path.name!r} was taken as a header of node positions.")
    if (
        not first
        and len(values) > 2
        and values[0, 0] >= 0
        and not values[0, 0] % 1
        and (np.diff(values[:, 0]) == 1).all()
    ):
        values, nodes = values[:, 1:], None if nodes is None else nodes[1:]
        notes.append(f"The first column of {path.name!r} counts the rows, so was taken as labels.")
    elif len(values) > 4 and _evenly_rising(values[:, 0]) and not _evenly_rising(values[:, -1]):
        raise InputError(
            f"The first column of {path} rises in even steps, as times do. Put one observation "
            "on each row, not in each column; if it holds labels, head it 'id'."
        )
    if len(blank := np.flatnonzero(np.isnan(values).all(axis=1))):
        line = table.rows[blank[0] - len(values)][0]
        raise InputError(f"{path}: line {line} has no numbers; delete it.")
    return Stack(np.ascontiguousarray(values), TableSpace(suffix, nodes), labels, notes)


def _are_nodes(values: np.ndarray, labelled_so: bool) -> bool:
    """Whether the first row is positions, such as 0, 1, 2, and not one more curve."""
    if len(values) < 2 or values.shape[1] < 3 or not (np.diff(values[0]) > 0).all():
        return False
    low, high = np.nanmin(values[1:]), np.nanmax(values[1:])
    apart = values[0, -1] > high + 5 * (high - low)
    return labelled_so or apart or (_evenly_rising(values[0]) and not _evenly_rising(values[1]))


def _evenly_rising(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=0.02, atol=0))


def read_design(path: Path, decimal: str | None = None) -> tuple[dict[str, np.ndarray], list[str]]:
    """Named regressors, and notes. A column of words becomes one indicator for each word."""
    table = read_table(path, decimal)
    count, columns, notes = len(table.rows), [], []
    for index in range(len(table.rows[0][1])):
        name, cells = table.header[index] if table.header else f"x{index + 1}", table.column(index)
        distinct = len(set(cells)) == count
        if distinct and (table.is_text(index) or table.named_as_label(index)):
            notes.append(
                f"Design column {name!r} was taken as labels; rows are used in their order."
            )
            continue
        for line, row in table.rows:
            if row[index].lower() in text.MISSING:
                raise InputError(
                    f"{path}: column {name!r} has no value on line {line}; fill it in."
                )
        if table.is_text(index) or (name and table.named_as_label(index)):
            levels = dict.fromkeys(cells)
            if len({level.casefold() for level in levels}) < len(levels):
                raise InputError(
                    f"{path}: column {name!r} spells a group in two ways: {list(levels)}."
                )
            columns += [(level, np.equal(cells, level).astype(float)) for level in levels]
            notes.append(f"Design column {name!r} became indicators of {list(levels)}.")
        else:
            columns.append((name, table.numbers(index)))
    if not columns or len(dict(columns)) < len(columns):
        raise InputError(
            f"{path} needs regressors with distinct names; it has {[n for n, _ in columns]}."
        )
    return dict(columns), notes
