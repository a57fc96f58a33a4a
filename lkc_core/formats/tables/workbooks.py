"""Excel's .xlsx workbooks, through openpyxl, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from lkc_core.errors import InputError
from lkc_core.extras import require
from lkc_core.formats.options import ReadOptions, choice_error, reading
from lkc_core.formats.tables import text
from lkc_core.progress import counting

_FORMULA = re.compile(rb"[<:]f[ />]")  # the start of such an element, in any namespace
_STRAY_NUMBERS = 2
_CELL_VALUES = 25  # what a cell takes in memory, in values of 4 bytes


def read_sheet(path: Path, options: ReadOptions) -> tuple[list[text.Row], str]:
    """The rows of the one sheet that has any, or of the one named; and their decimal mark."""
    openpyxl = require("openpyxl")
    with reading(path, "a workbook"), warnings.catch_warnings(action="ignore"):  # of styles
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > text.MAX_MB * 1e6:
                raise InputError(
                    f"{path} is too large: tables are limited to {text.MAX_MB} MB, unpacked. "
                    "Save it as .npy."
                )
            has_formulas = any(_FORMULA.search(archive.read(x)) for x in archive.namelist())
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
            title = _title(book, path, options)
            values = list(_counted(_rows(book[title], path, options), f"Reading {path.name}"))
        if has_formulas and any(None in row or not row for row in values):
            with closing(openpyxl.load_workbook(path, read_only=True)) as book:
                formulas = _counted(_rows(book[title], path, options), "Checking its formulas")
                _check_calculated(values, formulas, path)

    # Numbers stored as text have a decimal mark of their own, which the true ones then take.
    typed = [(n, [x.strip() for x in row if isinstance(x, str)]) for n, row in enumerate(values, 1)]
    mark = text.decimal_mark(path, typed, ",", options.decimal)
    width = max(map(len, values))
    rows = [[_cell(value, mark) for value in row] + [""] * (width - len(row)) for row in values]
    first = next(number for number, cells in enumerate(rows) if any(cells))
    # Empty rows above a table are more often a margin than blank observations.
    return [(n + 1, cells if n >= first else []) for n, cells in enumerate(rows)], mark


def _title(book: Any, path: Path, options: ReadOptions) -> str:
    filled = [
        sheet
        for sheet in book.worksheets
        if any(value is not None for row in _rows(sheet, path, options) for value in row)
    ]
    titles = [sheet.title for sheet in filled]
    if options.key in titles:
        return str(options.key)
    shown = [sheet.title for sheet in filled if sheet.sheet_state == "visible"]
    if len(shown) > 1:  # a sheet of notes has hardly a number
        shown = [title for title in shown if _has_numbers(book[title], path, options)]
    if len(shown) != 1:
        raise choice_error(path, "sheets", titles)
    return str(shown[0])


def _has_numbers(sheet: Any, path: Path, options: ReadOptions) -> bool:
    numbers = (x for row in _rows(sheet, path, options) for x in row if text.is_number(str(x)))
    return len(list(islice(numbers, _STRAY_NUMBERS + 1))) > _STRAY_NUMBERS


def _counted(rows: Iterator[tuple[Any, ...]], title: str) -> Iterator[tuple[Any, ...]]:
    with counting(title, None, "rows") as advance:
        for row in rows:
            yield row
            advance(1)


def _rows(sheet: Any, path: Path, options: ReadOptions) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    width = 0
    for count, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        width = max(width, len(row))
        options.check_size(path, (count, width, _CELL_VALUES))
        yield tuple(row)


def _check_calculated(values: list[tuple[Any, ...]], formulas: Iterator[Any], path: Path) -> None:
    for line, (row, own) in enumerate(zip(values, formulas, strict=False), start=1):
        for value, formula in zip(row, own, strict=False):
            may_be_blank = '""' in str(formula)
            if value is None and formula is not None and not may_be_blank:
                raise InputError(
                    f"{path}: row {line} has a formula that was never calculated. Open the "
                    "workbook in a spreadsheet program and save it."
                )


def _cell(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    return "" if value is None else str(value).strip()
