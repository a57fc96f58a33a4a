"""Finding the table in a text file or a sheet: its header and body, between titles and notes."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from lkc_core.errors import InputError
from lkc_core.formats.options import ReadOptions
from lkc_core.formats.tables import text, workbooks
from lkc_core.formats.tables.table import Table, is_word, pattern
from lkc_core.formats.tables.text import Row

WORKBOOKS = (".xlsx", ".xlsm")
_SUMMARY_ROW = re.compile(r"(grand |sub)?(total|sum|mean|average|sd|std|median)s?:?", re.IGNORECASE)
_LEAST_NODES = 5  # so many rising numbers in a row with a word are positions, and no accident


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    """Skip titles, footnotes and empty columns; refuse ragged rows and rows of totals."""
    options = options or ReadOptions()
    if path.suffix.lower() in WORKBOOKS:
        rows, mark = workbooks.read_sheet(path, options)
        header, body, width = _find_body(rows)
    else:
        rows, separator = text.read_rows(path)
        header, body, width = _find_body(rows)
        mark = text.decimal_mark(path, body, separator, options.decimal)
    for line, cells in body:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}: line {line} has {len(cells)} cells where most have {width}. "
                "The file may be truncated; give every row the same length."
            )
        if _SUMMARY_ROW.fullmatch(next(filter(None, cells), "")):
            raise InputError(
                f"{path}: line {line} ({cells[0]!r}) is not an observation; delete it."
            )
    used = [i for i in range(width) if (header and header[i]) or any(cells[i] for _, cells in body)]
    lines = [line for line, _ in body]
    return Table(
        str(path),
        header and [header[i] for i in used],
        [[cells[i] for _, cells in body] for i in used],
        lines,
        mark,
        _after_gaps(rows, lines, has_header=header is not None),
    )


def _after_gaps(rows: list[Row], lines: list[int], has_header: bool) -> set[int]:
    """The body's lines that follow an empty one, unless the whole table is double-spaced."""
    empty = {line for line, cells in rows if not cells}
    found = {line for line in lines if line - 1 in empty}
    has_title = any(cells for line, cells in rows if line < lines[0]) and not has_header
    return set() if found >= set(lines[1:]) else found - ({lines[0]} if has_title else set())


def _find_body(every: list[Row]) -> tuple[list[str] | None, list[Row], int]:
    """The header, the rows between it and any footnotes, and their usual width.

    Rows with nothing in their cells stay in the body, so that those after them keep their places.
    """
    rows = [row for row in every if not all(map(text.is_missing, row[1]))]
    rows = rows or [row for row in every if row[1]]
    # A design of group names alone has no row with a number.
    numeric = [row for row in rows if any(map(text.is_number, row[1]))] or rows[1:] or rows
    first_line, last_line = numeric[0][0], numeric[-1][0]
    width = Counter(len(cells) for _, cells in numeric[::-1]).most_common(1)[0][0]
    filled = max(_filled(cells) for _, cells in numeric)

    def is_blank_observation(cells: list[str]) -> bool:
        """A label like the others', and no values."""
        is_like = pattern(cells[0]) in (pattern(numeric[0][1][0]), pattern(numeric[-1][1][0]))
        return is_like and "#" in pattern(cells[0]) and all(map(text.is_missing, cells[1:]))

    def is_title(cells: list[str], next_line: int) -> bool:
        # "Study 2" splits into a word and a number, but is narrower than the data.
        narrow = _filled(cells) == 1 < filled - 1 or len(cells) < width - 1
        above_header = _filled(cells) == 1 and next_line < first_line
        starts_with_word = not text.is_number(next(filter(None, cells), ""))
        return (above_header or (narrow and starts_with_word)) and not is_blank_observation(cells)

    def is_footnote(line: int, cells: list[str]) -> bool:
        return line > last_line and _filled(cells) == 1 and not is_blank_observation(cells)

    has_title = False
    while len(rows) > 1 and is_title(rows[0][1], rows[1][0]):
        rows, has_title = rows[1:], True
    while len(rows) > 1 and is_footnote(*rows[-1]):
        rows = rows[:-1]

    header, top = None, rows[0][0] if has_title else 0
    below = next((cells for line, cells in numeric if line > rows[0][0]), None)
    if (
        below
        and not is_blank_observation(rows[0][1])
        and _is_header(rows[0][1], below, rows[0][0] < first_line)
    ):
        header, top = rows[0][1], rows[0][0] + 1
        if len(header) == width - 1 and below[-1]:  # R leaves its row names without a heading
            header = ["", *header]
        header = (header + [""] * width)[:width]
    # A last row of "NaN" is an observation, but spreadsheets often trail rows of empty cells.
    bottom = max(line for line, cells in every if line == rows[-1][0] or _is_marked_missing(cells))
    body = [(line, cells) for line, cells in every if top <= line <= bottom and cells]
    return header, [(line, cells if any(cells) else [""] * width) for line, cells in body], width


def _is_marked_missing(cells: list[str]) -> bool:
    return bool(cells) and all(cell and text.is_missing(cell) for cell in cells)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_header(first: list[str], second: list[str], before_numbers: bool) -> bool:
    """Words stand where the next row has numbers: mostly, or else beside rising positions."""
    above = [a for a, b in zip(first[::-1], second[::-1], strict=False) if text.is_number(b)][::-1]
    words = [cell for cell in above if not text.is_missing(cell) and not text.is_number(cell)]
    if before_numbers or 2 * len(words) > len(above):
        return True
    try:
        positions = [float(cell.replace(",", ".")) for cell in above if text.is_number(cell)]
    except ValueError:
        return False
    rising = len(positions) >= _LEAST_NODES and all(a < b for a, b in pairwise(positions))
    return rising and any(map(is_word, words))
