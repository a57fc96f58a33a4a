"""Tables for people to read."""

import json
import re
from collections.abc import Iterable, Sequence
from math import floor, isfinite, log10
from typing import Any

from lkc_core.storage.atomic import PathLike, write_text


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    return rows([header, ["---"] * len(header), *body])


def rows(lines: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(escape, line))} |" for line in lines)


def escape(value: object) -> str:
    """Any text as one line that Markdown shows as written."""
    return re.sub(r"([\\`*_\[\]<>|&])", r"\\\1", " ".join(str(value).split()))


def with_error(value: float, se: float, unit: str = "") -> str:
    """A value and its standard error, both to the error's second figure."""
    if not isfinite(value):
        return "n/a"
    if not isfinite(se) or se <= 0:
        return f"{value:.4g}{unit}"
    digits = min(max(1 - floor(log10(se)), 0), 5)
    return f"{value:.{digits}f} ± {se:.{digits}f}{unit}"


def with_errors(values: Sequence[float], errors: Sequence[float] | None) -> list[str]:
    """Several values, which may have no errors. An error that is only rounding is left off."""
    pairs = zip(values, errors or [0] * len(values), strict=True)
    return [with_error(value, round(se, 9)) for value, se in pairs]


def write_page(path: PathLike, text: str, record: dict[str, Any]) -> None:
    """Write a page with its provenance in a comment at the end."""
    comment = json.dumps(record).replace(">", "\\u003e").replace("--", "-\\u002d")
    write_text(path, f"{text.rstrip()}\n\n<!-- {comment} -->\n")
