"""How a claim is judged. Each of its parts is true, false, or too close to call."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lkc_core.storage.markdown import with_error

Part = bool | None

UNDETERMINED = "undetermined"
SMALL = 0.04  # 1% of these thresholds
SIMILAR = 1.25  # the paper calls the gap between SDs of 0.0158 and 0.0127 slight
_ERRORS = 2  # by which a value must clear a bound


class Claim(NamedTuple):
    what: str
    paper: str
    ours: str
    verdict: str


def verdict(parts: Iterable[Part]) -> str:
    found = set(parts)
    if True in found:
        return "holds" if found == {True} else "in part"
    return "does not hold" if False in found else UNDETERMINED


def is_above(value: float, se: float, bound: float) -> Part:
    return bool(value > bound) if abs(value - bound) > _ERRORS * se else None


def is_between(value: float, se: float, low: float, high: float) -> Part:
    above_low, above_high = is_above(value, se, low), is_above(value, se, high)
    if above_low is False or above_high:
        return False
    return True if above_low and above_high is False else None


def is_not_above(value: float, se: float, bound: float) -> bool:
    """For claims that equality would satisfy."""
    return not is_above(value, se, bound)


def ratios(
    cells: pd.DataFrame, measure: str, top: object, bottom: object, column: str, keys: list[str]
) -> pd.DataFrame:
    """For each value of `keys`, the measure where `column` is `top` over that where it is `bottom`.

    The error ignores that the two share their fields, so is on the large side.
    """
    usable = cells[cells[measure] > 0].set_index(keys, drop=False)
    a, b = (usable[usable[column] == value] for value in (top, bottom))
    found = a[measure] / b[measure]
    errors = found * np.hypot(a[f"{measure}_se"] / a[measure], b[f"{measure}_se"] / b[measure])
    return pd.DataFrame({"ratio": found, "se": errors}).dropna(subset="ratio")


def cell_by_cell(
    what: str, paper: str, found: pd.DataFrame, judge: Callable[[float, float], Part]
) -> Iterator[Claim]:
    if parts := [judge(*row) for row in found.itertuples(index=False)]:
        ours = f"{found['ratio'].min():.2f} to {found['ratio'].max():.2f}; "
        ours += f"so in {parts.count(True)} of {len(parts)} cells"
        if None in parts:
            ours += f", and {parts.count(None)} too close to call"
        yield Claim(what, paper, ours, verdict(parts))


def above_one(ratio: float, se: float) -> Part:
    return is_above(ratio, se, 1)


def similar(ratio: float, se: float) -> Part:
    return is_between(ratio, se, 1 / SIMILAR, SIMILAR)


def listed(rows: pd.DataFrame, label: str, column: str) -> str:
    values = rows[[label, column, f"{column}_se"]].itertuples(index=False)
    return "; ".join(f"{name} {with_error(value, se)}" for name, value, se in values)
