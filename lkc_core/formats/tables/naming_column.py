"""Which column of a table says whose each row is."""

import re

import numpy as np

from lkc_core.formats.tables import text
from lkc_core.formats.tables.table import Table

# Headings of a column that numbers the rows, as pandas and R add, and says nothing of whose.
_COUNTER = re.compile(r"(?i)|unnamed: 0|index|row[ _-]?(no\.?|nr|number|#)?|no\.?|nr|number|#")
PERSON = re.compile(r"(?i)(sub|subj|subject|participant|patient|person|animal).*|id")


def naming_column(table: Table, candidates: list[int]) -> int | None:
    """Of the label columns, the subjects'; or else the first that tells all the rows apart."""
    naming = [index for index in candidates if not _only_counts(table, index)]
    for index in naming:
        if table.named_as_label(index) and PERSON.fullmatch(table.heading(index)):
            return index
    for index in naming:
        cells = [cell for cell in table.cells(index) if not text.is_missing(cell)]
        if len(set(cells)) == len(cells) or all(cell.startswith("sub-") for cell in cells):
            return index
    return None


def _only_counts(table: Table, index: int) -> bool:
    if table.is_text(index) or not _COUNTER.fullmatch(table.heading(index)):
        return False
    numbers = table.numbers(index)
    numbers = numbers[~np.isnan(numbers)]
    return len(numbers) > 0 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
