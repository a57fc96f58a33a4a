"""Tables: finding the header, the labels and the numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats import text
from lkc_core.formats.text import Row

LABEL_NAME = re.compile(
    r"|unnamed: 0|(sub|subj|subject|participant|trial|obs|observation|sample|case|scan|curve|row)?"
    r"[ _-]?(id|index|label|name|no\.?|nr|number|#)?",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"[-+\d.,]+ \w+")  # a number with its unit
_DATE = re.compile(r"\d+([-/:])\d+\1\d+.*")
_SUMMARY_ROW = re.compile(r"(grand |sub)?(total|sum|mean|average|sd|std|median)s?:?", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """A rectangle of cells, with its header row if it has one in words."""

    path: Path
    header: list[str] | None
    rows: list[Row]
    mark: str

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows]

    def is_text(self, index: int) -> bool:
        """Mostly words. Stray words and numbers such as (3) or 5% are errors, for `numbers`."""
        given = [cell for cell in self.column(index) if cell.lower() not in text.MISSING]
        if self.named_as_label(index):
            return not all(map(text.is_number, given))
        return sum(map(_is_word, given)) > len(given) / 2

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
        return self.header is not None and bool(LABEL_NAME.fullmatch(self.header[index]))


def read_table(path: Path, decimal: str | None = None) -> Table:
    """Skip titles, footnotes and empty columns; refuse ragged rows and rows of totals."""
    rows, separator = text.read_rows(path)
    header, rows, width = _find_body(rows)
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
    return Table(path, header, rows, text.decimal_mark(path, rows, separator, decimal))


def _find_body(rows: list[Row]) -> tuple[list[str] | None, list[Row], int]:
    """The header, the rows between it and any footnotes, and their usual width."""
    # A design of group names alone has no row with a number.
    numeric = [row for row in rows if any(map(text.is_number, row[1]))] or rows[1:] or rows
    first_line, last_line = numeric[0][0], numeric[-1][0]
    width = Counter(len(cells) for _, cells in numeric[::-1]).most_common(1)[0][0]
    filled = max(_filled(cells) for _, cells in numeric)

    def is_title(cells: list[str], next_line: int) -> bool:
        # "Study 2" splits into a word and a number, but is narrower than the data.
        narrow = _filled(cells) == 1 < filled - 1 or len(cells) < width - 1
        above_header = _filled(cells) == 1 and next_line < first_line
        return above_header or (narrow and not text.is_number(next(filter(None, cells))))

    while len(rows) > 1 and is_title(rows[0][1], rows[1][0]):
        rows = rows[1:]
    while len(rows) > 1 and rows[-1][0] > last_line and _filled(rows[-1][1]) == 1:
        rows = rows[:-1]
    if len(rows) < 2 or not _is_header(rows[0][1], rows[1][1], rows[0][0] < first_line):
        return None, rows, width
    header = rows[0][1]
    if len(header) == width - 1 and rows[1][1][-1]:  # R leaves its row names without a heading
        header = ["", *header]
    return (header + [""] * width)[:width], rows[1:], width


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_word(cell: str) -> bool:
    if _DATE.fullmatch(cell):
        return True
    return any(map(str.isalpha, cell)) and not _MEASURE.fullmatch(cell) and not text.is_number(cell)


def _is_header(first: list[str], second: list[str], before_numbers: bool) -> bool:
    """Words stand where the next row has numbers."""
    above = [a for a, b in zip(first[::-1], second[::-1], strict=False) if text.is_number(b)]
    words = [
        cell for cell in above if cell.lower() not in text.MISSING and not text.is_number(cell)
    ]
    return before_numbers or 2 * len(words) > len(above)
