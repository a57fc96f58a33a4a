"""Tasks: the things that are worked out for every replicate, each with all that decides it.

A file records the tasks that it holds, so a run does only those that no file has.
"""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from lkc_core.study.design.estimators import name_of

# What an `Analysis` finds true or false of each replicate.
SHARES = (
    *("found", "found_by_default", "found_by_size", "found_by_mass", "warned"),
    *("coverage", "false_discoveries"),  # where one of these is the case's `measure`
)
TIMING_ROUNDS = 9


@dataclass(frozen=True, kw_only=True)
class Task:
    """`code` is the fingerprint of any lkc-core code that the task's stage does not import."""

    code: str = field(default="", compare=False)

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def record(self) -> dict[str, Any]:
        return {"task": type(self).__name__, **asdict(self)}

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Task":
        kinds = {kind.__name__: kind for kind in Task.__subclasses__()}
        return kinds[record["task"]](**{k: v for k, v in record.items() if k != "task"})


@dataclass(frozen=True, kw_only=True)
class Curves(Task):
    """The fields' EC curves."""

    connectivity: str
    levels: int
    spacing: str

    @property
    def label(self) -> str:
        return f"curves {self.connectivity}"


@dataclass(frozen=True, kw_only=True)
class Regression(Task):
    """A fit to stored curves. `revision` rises when an option's results are corrected."""

    connectivity: str
    levels: int
    spacing: str
    covariance: str
    span: float
    alpha: float
    intervals: bool
    revision: int

    @property
    def curves(self) -> Curves:
        return Curves(connectivity=self.connectivity, levels=self.levels, spacing=self.spacing)

    @property
    def label(self) -> str:
        return f"method {method_name(self.covariance, self.connectivity)}"


@dataclass(frozen=True, kw_only=True)
class Estimate(Task):
    """An estimator that needs the fields themselves.

    `alpha` is None where the LKCs that it stores serve any. `digest` is that of a user's code.
    """

    key: str
    connectivity: str
    alpha: float | None
    intervals: bool
    options: str = "{}"  # as JSON, so that tasks can be keys
    digest: str | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        return dict(json.loads(self.options))

    @property
    def label(self) -> str:
        return f"method {method_name(name_of(self.key), self.connectivity)}"


@dataclass(frozen=True, kw_only=True)
class Analysis(Task):
    """A call of `threshold_data` on the data of an error-rate case."""

    name: str
    options: str

    @property
    def keywords(self) -> dict[str, Any]:
        return dict(json.loads(self.options))

    @property
    def label(self) -> str:
        return self.name


def method_name(base: str, connectivity: str) -> str:
    return base if connectivity == "full" else f"{base}-{connectivity}"


def by_column(tasks: Iterable[Task]) -> dict[str, Task]:
    """The tasks of one file, each under its label, which is numbered if it repeats."""
    columns, seen = {}, Counter[str]()
    for task in tasks:
        seen[task.label] += 1
        columns[task.label if seen[task.label] == 1 else f"{task.label} {seen[task.label]}"] = task
    return columns
