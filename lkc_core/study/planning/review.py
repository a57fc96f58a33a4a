"""Finished results against the settings of the run that is about to replace them."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from lkc_core.storage.atomic import write_error, write_text
from lkc_core.storage.records import read_record
from lkc_core.study.design.factors import Settings, as_text
from lkc_core.study.planning.plan import Plan

OTHER_CODE = "lkc-core's code has changed (to keep what it made, add --rerun-triggers mtime)"
_TABLES = ("summary", "estimates", "maxima", "extrapolation", "truth", "timings")


@dataclass(frozen=True)
class Review:
    """The files that must be made again, and the changes that they do not reflect."""

    summaries: list[Path]
    blocks: list[Path]
    changes: list[str]


def review_scenarios(plan: Plan) -> Review:
    folder = Path(plan.study.folder)
    files = [folder / f"{name}.parquet" for name in _TABLES]
    files += sorted([*folder.glob("figures/*"), *folder.glob("tables/*")])
    return _with_blocks(dict.fromkeys(files, plan.study.settings), plan, "block", "fit")


def review_cases(plan: Plan) -> Review:
    files = [Path(plan.study.folder, name) for name in ("rates.parquet", "rates.md")]
    return _with_blocks({file: {"cases": plan.study.cases} for file in files}, plan, "trials")


def review(expected: dict[Path, Settings]) -> Review:
    """Of files that should each record certain settings."""
    outdated, found = [], list[str]()
    for file, settings in expected.items():
        if record := read_record(file):
            recorded = {key: x for key, x in record["settings"].items() if key != "caption"}
            if recorded != settings:
                outdated.append(file)
                if record["kind"] != "truth":  # which in format 1 records only its cells
                    found += changes(recorded, settings)
    return Review(outdated, [], list(dict.fromkeys(found)))


def _with_blocks(expected: dict[Path, Settings], plan: Plan, *kinds: str) -> Review:
    found, outdated = review(expected), plan.outdated(*kinds)
    if not outdated:
        return found
    blocks, reasons = plan.files(*kinds), list[str]()
    for file in outdated:
        block, recorded = blocks[file], (read_record(Path(file)) or {}).get("settings", {})
        keys = block.differences(recorded)
        data = [key for key in keys if key not in block.code]
        if not data:
            reasons.append(OTHER_CODE)
        elif not found.changes:  # as when the earlier run was not finished
            reasons += changes(
                *({key: x.get(key) for key in data} for x in (recorded, block.settings))
            )
    summaries = [file for file in expected if read_record(file)]
    return Review(
        summaries, list(map(Path, outdated)), list(dict.fromkeys(found.changes + reasons))
    )


def changes(old: Settings, new: Settings) -> list[str]:
    """Such as "seed was 1, and is 2". What scenarios or cases inherit is told once."""
    found = list(_changes(old, new, ()))
    told: set[tuple[str, str]] = set()
    lines = []
    for place, change in sorted(found, key=lambda item: len(item[0])):
        within = place[2:] if place[0] in ("scenarios", "cases") and len(place) > 2 else place
        if (name := ".".join(within), change) not in told:
            told.add((name, change))
            is_shared = (
                within is place or sum(x[2:] == within and y == change for x, y in found) > 1
            )
            lines.append(f"{name} {change}" if is_shared else f"{name} of {place[1]} {change}")
    return [line.removeprefix("own_code.") for line in lines]


def _changes(old: Any, new: Any, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if old == new:
        return
    old, new = _by_name(old), _by_name(new)
    if isinstance(old, dict) and isinstance(new, dict):
        if "digest" in old and "digest" in new:
            yield place, "has changed"
        else:
            for key in old | new:
                yield from _changes(old.get(key), new.get(key), (*place, str(key)))
    elif isinstance(new, dict) and "digest" in new and old is None:
        yield place, "is not on record"
    elif isinstance(old, dict) or isinstance(new, dict):
        yield place, "is new" if isinstance(new, dict) else "is gone"
    else:
        yield place, f"was {_shown(old)}, and is {_shown(new)}"


def _by_name(value: Any) -> Any:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return {item.get("name", number): item for number, item in enumerate(value, start=1)}
    return value


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    return f"[{as_text(value)}]" if isinstance(value, list) else as_text(value)


def set_aside(folder: Path, reviews: list[Review]) -> Path | None:
    """Move the summaries that other settings made into a new folder, if there are any."""
    changed = [review for review in reviews if review.changes]
    if not {file.stem for review in changed for file in review.summaries} - {"truth"}:
        return None
    earlier = next(x for n in count(1) if not (x := folder / "earlier" / str(n)).exists())
    reasons = dict.fromkeys(line for review in changed for line in review.changes)
    write_text(earlier / "changes.txt", "".join(f"{line}\n" for line in reasons))
    for file in (file for review in changed for file in review.summaries):
        target = earlier / file.relative_to(folder)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, target)
        except OSError as error:
            raise write_error(target, error) from None
    return earlier
