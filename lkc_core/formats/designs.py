"""Design tables: one row for each observation, one column for each regressor or factor."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats import text
from lkc_core.formats.tables import read_table


def read_design(path: Path, decimal: str | None = None) -> tuple[dict[str, np.ndarray], list[str]]:
    """Named regressors, and notes. A column of words becomes one indicator for each word."""
    table = read_table(path, decimal)
    columns, notes = [], []
    for index in range(len(table.rows[0][1])):
        name = table.header[index] if table.header else f"x{index + 1}"
        cells = [unicodedata.normalize("NFKC", cell) for cell in table.column(index)]
        labelled, words = table.named_as_label(index), table.is_text(index)
        if len(set(cells)) == len(cells) and (labelled or words):
            notes.append(f"Design column {name!r} was taken as labels; rows keep their order.")
            continue
        for (line, _), cell in zip(table.rows, cells, strict=True):
            if cell.lower() in text.MISSING:
                raise InputError(f"{path}: {name!r} has no value on line {line}; fill it in.")
        if words or (name and labelled):
            levels = _groups(cells, f"{path}: column {name!r}")
            columns += [(level, np.equal(cells, level).astype(float)) for level in levels]
            notes.append(f"Design column {name!r} became indicators of {levels}.")
        else:
            columns.append((name, table.numbers(index)))
    if not columns or len(dict(columns)) < len(columns):
        names = [name for name, _ in columns]
        raise InputError(f"{path} needs regressors with distinct names; it has {names}.")
    return dict(columns), notes


def _groups(cells: list[str], where: str) -> list[str]:
    """The distinct words, unless one looks like a slip that would split a group."""
    counts = Counter(cells)
    if len({re.sub(r"[\s._]", "", word.casefold()) for word in counts}) < len(counts):
        raise InputError(f"{where} spells a group in two ways: {list(counts)}. Use one.")
    if lone := [word for word, count in counts.items() if count == 1]:
        raise InputError(
            f"{where} has {lone[0]!r} only once. Correct it or, if that group is meant, code it "
            "as a column of 0 and 1."
        )
    return list(counts)
