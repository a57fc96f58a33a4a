"""Curves in CSV or TSV, one observation a row."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats import text
from lkc_core.formats.space import ReadOptions, Space, Stack
from lkc_core.formats.tables import LABEL_NAME, Table, read_table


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
    table = read_table(path, options.decimal)
    label_columns, columns = _split_columns(table)
    labels = table.column(label_columns[0]) if label_columns else []
    values, nodes, notes = np.transpose([table.numbers(i) for i in columns]), None, []
    corner_is_a_heading = bool(labels and LABEL_NAME.fullmatch(labels[0]))
    if not table.header and _are_nodes(values, corner_is_a_heading):
        nodes, values, labels = values[0], values[1:], labels[1:]
        notes.append(f"The first row of {path.name!r} was taken as a header of node positions.")
    first = values[:, 0]
    if (
        not labels
        and len(first) > 2
        and np.array_equal(first, round(first[0], 0) + np.arange(len(first)))
    ):
        values, nodes = values[:, 1:], None if nodes is None else nodes[1:]
        notes.append(f"The first column of {path.name!r} counts the rows, so was taken as labels.")
    elif len(first) > 4 and _evenly_rising(first) and not _evenly_rising(values[:, -1]):
        raise InputError(
            f"The first column of {path} rises in even steps, as times do. Put one observation "
            "on each row, not in each column; if it holds labels, head it 'id'."
        )
    if len(blank := np.flatnonzero(np.isnan(values).all(axis=1))):
        line = table.rows[blank[0] - len(values)][0]
        raise InputError(f"{path}: line {line} has no numbers; delete it.")
    return Stack(np.ascontiguousarray(values), TableSpace(suffix, nodes), labels, notes)


def _split_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of labels, which may stand at either end, and those of the curve."""
    columns, labels = list(range(len(table.rows[0][1]))), []
    for end in (0, -1):
        while columns and (table.is_text(columns[end]) or table.named_as_label(columns[end])):
            labels.append(columns.pop(end))
    if not columns:
        raise InputError(f"{table.path} has no columns of numbers. Put one curve on each row.")
    # A header of node positions may have a word over a column of row numbers.
    top = replace(table, rows=table.rows[:1])
    corner, rest = top.column(columns[0])[0], columns[1:]
    headed = not table.header and not text.is_number(corner) and LABEL_NAME.fullmatch(corner)
    if headed and len(rest) > 1 and (np.diff([top.numbers(i)[0] for i in rest]) > 0).all():
        return [columns[0], *labels], rest
    return labels, columns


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
