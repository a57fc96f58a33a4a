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
        return (
            sum(
                any(map(str.isalpha, c)) and not _MEASURE.fullmatch(c) and not text.is_number(c)
                for c in given
            )
            > len(given) / 2
        )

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
    return Table(path, header, rows, text.decimal_mark(path, rows, separator, decimal))


def _is_header(first: list[str], second: list[str], before_numbers: bool) -> bool:
    """Words stand where the next row has numbers."""
    above = [a for a, b in zip(first[::-1], second[::-1], strict=False) if text.is_number(b)]
    words = [
        cell for cell in above if cell.lower() not in text.MISSING and not text.is_number(cell)
    ]
    return before_numbers or 2 * len(words) > len(above)
