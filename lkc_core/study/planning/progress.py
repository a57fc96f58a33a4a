"""Telling the user how long a run will take, and how far it has come."""

import logging
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lkc_core.study.planning import costs

# What a rule's job takes, apart from the work that `costs` counts.
_START_SECONDS = {"simulate": 4.0, "trials": 4.0, "figure": 4.0, "group_figures": 30.0}
_OTHER_SECONDS = 1.7
_STEP = 0.1  # of the work, between lines
_LOOK_SECONDS = 1


def job_seconds(jobs: Iterable[Any]) -> dict[Path, float]:
    """The rough cost of each of Snakemake's jobs, by its first output."""
    return {Path(job.output[0]): _seconds(job) for job in jobs if job.output}


def _seconds(job: Any) -> float:
    if job.name == "timing":
        return _START_SECONDS["simulate"] + costs.timing_seconds(job.params.study) * job.threads
    block = job.params.get("block")
    return _START_SECONDS.get(job.name, _OTHER_SECONDS) + (costs.seconds(block) if block else 0)


def hide_routine(logger: logging.Logger) -> None:
    """Keep the records of jobs off the screen, but not out of the log file.

    Snakemake's own `--quiet rules` would hide the reports of failed jobs too.
    """
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.setLevel(logging.WARNING)


class Progress:
    """Watches for new outputs, and weights each by its cost."""

    def start(self, seconds: dict[Path, float], cores: int | None) -> None:
        """`cores` is None on a cluster."""
        self._seconds, self._before = seconds, {file: _written(file) for file in seconds}
        self._began, self._shown = time.monotonic(), 0
        total = sum(self._seconds.values())
        if cores and self._seconds:
            wall = max(total / cores, *self._seconds.values())
            say(f"{len(self._seconds)} jobs; expect about {duration(wall)} on {cores} cores.")
        else:
            say(f"{len(self._seconds)} jobs; expect about {duration(total)} of CPU time.")
        threading.Thread(target=self._watch, daemon=True).start()

    def share_done(self) -> float:
        new = (x for x in self._seconds if _written(x) not in (None, self._before[x]))
        return sum(self._seconds[file] for file in new) / (sum(self._seconds.values()) or 1)

    def finish(self) -> None:
        self._shown = sys.maxsize
        say(f"Done in {duration(time.monotonic() - self._began)}.")

    def _watch(self) -> None:
        while self._shown < 1 / _STEP - 1:
            time.sleep(_LOOK_SECONDS)
            if (done := self.share_done()) < 1 and (steps := int(done / _STEP)) > self._shown:
                self._shown = steps
                left = (time.monotonic() - self._began) * (1 - done) / done
                say(f"{int(100 * done):3}% of the work done; about {duration(left)} left.")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _written(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
