"""Who is who: matching observations with design rows, and with their pairs."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from lkc_core.errors import InputError, listed
from lkc_core.formats.observations import Label
from lkc_core.models.designs.table import DesignTable
from lkc_core.thresholding.matching.remarks import Remarks

_SHOWN = 3
_ENTITIES = {"session": "ses", "session_id": "ses", "acquisition": "acq", "condition": "cond"}

Key = tuple[str, ...]


def canonical(name: str) -> str:
    """One spelling for sub-01, SUB-1, 01 and 1."""
    plain = unicodedata.normalize("NFKC", name).strip().casefold().removeprefix("sub-")
    return re.sub(r"(?<![\d.])0+(?=\d)", "", plain)


def design_rows(
    rows: Sequence[Label], table: DesignTable, drop: bool, remarks: Remarks
) -> list[int | None]:
    """Each observation's row of the design. If `drop`, None for one that has none."""
    theirs = [
        Label(name or f"line {line}", name)
        for name, line in zip(table.names or [None] * len(table.lines), table.lines, strict=True)
    ]
    keys = _shared_keys(rows, theirs)
    if keys is None:
        if len(theirs) != len(rows):
            raise InputError(
                f"The design has {len(theirs)} rows but there are {len(rows)} observations. Give "
                "one row for each, in the same order or under the same "
                f"names.{_names(rows, theirs)}"
            )
        _by_position(rows, theirs, "design row", remarks)
        return list(range(len(rows)))

    ours, keyed = _with_entities(*keys, rows, table)
    if len(set(keyed)) == len(keyed):  # so a subject's row serves all of their observations
        place = {key: row for row, key in enumerate(keyed)}
        found = [place.get(key) for key in ours]
    else:
        found = _in_turn(ours, keyed)
    if absent := [row.text for row, match in zip(rows, found, strict=True) if match is None]:
        if not drop:
            raise InputError(
                f"{table.source} has no row for "
                f"{listed(absent, 10)}{_unused(theirs, found, '; and no data for ')}. Correct the "
                "names, or leave those observations out with --missing drop."
            )
        remarks.warnings.append(f"{listed(absent, 10)} had no row in the design, so were left out.")
    if unused := _unused(theirs, found, "There is no data for "):
        remarks.warnings.append(f"{unused}, so those rows of the design were left out.")
    remarks.notes.append("Observations were matched with the design's rows by name.")
    return found


def partners(
    first: Sequence[Label], second: Sequence[Label], one_table: bool, remarks: Remarks
) -> list[int]:
    """For each of the first group, the number of its pair in the second."""
    keys = _shared_keys(first, second)
    if keys is None:
        if len(first) != len(second):
            raise InputError(
                f"A paired test needs groups of one size; these have {len(first)} and "
                f"{len(second)}."
            )
        _by_position(first, second, "pair", remarks, names_may_differ=one_table)
        return list(range(len(first)))
    found = _in_turn(*keys)
    odd = [row.text for row, match in zip(first, found, strict=True) if match is None]
    odd += [row.text for number, row in enumerate(second) if number not in found]
    if odd:
        raise InputError(
            f"{listed(odd, 10)} are in one group only, so have no pair. Correct the names, or "
            "leave them out."
        )
    remarks.notes.append("The pairs were matched by name.")
    return [match for match in found if match is not None]


def check_order(rows: Sequence[Label], remarks: Remarks) -> None:
    """Where order alone says who is who, warn of names that a shell has sorted as text."""
    texts = [row.text for row in rows]
    naturally = sorted(
        texts, key=lambda x: [(len(p), p) if p.isdigit() else (0, p) for p in re.split(r"(\d+)", x)]
    )
    if texts != naturally and _sorted_as_text(texts):
        at = next(n for n, (a, b) in enumerate(zip(texts, naturally, strict=True)) if a != b)
        remarks.warnings.append(
            f"The observations are in alphabetical order, with {texts[at]!r} before "
            f"{naturally[at]!r}, and were used in that order. If that is wrong, list them in "
            "order, or name them in the design and as sub-1, sub-2 in the files' names."
        )


def check_repeats(names: Sequence[str | None], remarks: Remarks) -> None:
    """Warn of subjects with several observations. Those of one subject alone are their trials."""
    counts = Counter(name for name in names if name)
    if len(counts) > 1 and (repeated := [name for name, count in counts.items() if count > 1]):
        remarks.warnings.append(
            f"Subjects {listed(repeated)} have several observations each, which were taken as "
            "independent. Name the design's column of subjects with --subject, or use --paired."
        )


def _sorted_as_text(texts: list[str]) -> bool:
    """Shells sort by code point or, in most locales, without regard to punctuation."""
    if texts == sorted(texts):
        return True
    letters = (re.sub(r"[\W_]", "", text.casefold()) for text in texts)
    return all(first <= second for first, second in pairwise(letters))


def _shared_keys(
    ours: Sequence[Label], theirs: Sequence[Label]
) -> tuple[list[Key], list[Key]] | None:
    """The names on both sides in one spelling, or None unless both have names and share some."""
    if not all(any(row.name for row in side) for side in (ours, theirs)):
        return None
    names = [
        [row.name or f"\0{n}{side}" for n, row in enumerate(rows)]
        for side, rows in enumerate((ours, theirs))
    ]
    spelt = [list(map(canonical, side)) for side in names]
    if any(len(set(a)) < len(set(b)) for a, b in zip(spelt, names, strict=True)):
        spelt = names  # sub-01 and sub-1 are two people here
    are_row_numbers = _are_shuffled_counts(ours) or _are_shuffled_counts(theirs)
    if are_row_numbers or not set(spelt[0]) & set(spelt[1]):
        # S1 is sub-1, or pre_1 is post_1, if both sides have just the same numbers.
        spelt = [[" ".join(_numbers(name)) for name in side] for side in spelt]
        if sorted(spelt[0]) != sorted(spelt[1]) or len(set(spelt[0])) < len(spelt[0]):
            return None
    return [(x,) for x in spelt[0]], [(x,) for x in spelt[1]]


def _numbers(text: str) -> list[str]:
    return [str(int(digits)) for digits in re.findall(r"\d+", text)]


def _with_entities(
    ours: list[Key], theirs: list[Key], rows: Sequence[Label], table: DesignTable
) -> tuple[list[Key], list[Key]]:
    """Where subjects repeat, add what the files' names say of a column, as in "ses-2"."""
    if len(set(theirs)) == len(theirs):
        return ours, theirs
    for name, variable in table.variables.items():
        entities = "|".join({re.escape(name), _ENTITIES.get(name.casefold(), re.escape(name))})
        found = [re.search(rf"(?i)(?:^|_)(?:{entities})-([a-z0-9]+)", row.text) for row in rows]
        if all(found):
            cells = [re.sub(f"(?i)^(?:{entities})-", "", cell or "") for cell in variable.cells]
            ours = [(*key, canonical(x[1])) for key, x in zip(ours, found, strict=True) if x]
            theirs = [(*key, canonical(cell)) for key, cell in zip(theirs, cells, strict=True)]
    return ours, theirs


def _in_turn(ours: list[Key], theirs: list[Key]) -> list[int | None]:
    """The k-th of ours with a name goes with the k-th of theirs, if both have as many."""
    places = defaultdict(list)
    for number, key in enumerate(theirs):
        places[key].append(number)
    uneven = {key for key, count in Counter(ours).items() if count != len(places[key])}
    return [None if key in uneven else places[key].pop(0) for key in ours]


def _by_position(
    ours: Sequence[Label],
    theirs: Sequence[Label],
    what: str,
    remarks: Remarks,
    names_may_differ: bool = False,
) -> None:
    shown = "; ".join(
        f"{a.text} with {b.text}" for a, b in zip(ours[:_SHOWN], theirs, strict=False)
    )
    remark = f"Each observation went with the {what} in its position: {shown}; and so on."
    named = [any(row.name for row in side) for side in (ours, theirs)]
    if all(named) and not names_may_differ:
        remarks.warnings.append(f"No name is on both sides. {remark}")
    elif any(_are_shuffled_counts(side) for side in (ours, theirs)):
        remarks.warnings.append(
            f"One side's row numbers are out of order, and the other has none. {remark}"
        )
    else:
        remarks.notes.append(remark)
    # Sides that are out of order alike still agree.
    if any(_sorted_as_text([row.text for row in side]) for side in (ours, theirs)) and _order(
        ours
    ) != _order(theirs):
        check_order(ours, remarks)
        check_order(theirs, remarks)


def _order(rows: Sequence[Label]) -> list[int]:
    return sorted(range(len(rows)), key=lambda n: list(map(int, _numbers(rows[n].text))))


def _are_shuffled_counts(rows: Sequence[Label]) -> bool:
    """As a data frame's index is after sorting."""
    names, counts = [row.name or "" for row in rows], [str(n) for n in range(len(rows))]
    return names != counts and sorted(names) == sorted(counts)


def _unused(theirs: Sequence[Label], found: list[int | None], opening: str) -> str:
    names = [row.text for number, row in enumerate(theirs) if number not in found]
    return opening + listed(names, 10) if names else ""


def _names(ours: Sequence[Label], theirs: Sequence[Label]) -> str:
    if not all(any(row.name for row in side) for side in (ours, theirs)):
        return ""
    data, design = (listed((row.name or "" for row in side), _SHOWN) for side in (ours, theirs))
    return f" The data has {data}, and the design {design}."
