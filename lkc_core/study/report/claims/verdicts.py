"""How a claim is judged. Each of its parts is true, false, or too close to call."""

from collections.abc import Iterable
from typing import NamedTuple

Part = bool | None

UNDETERMINED = "undetermined"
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
