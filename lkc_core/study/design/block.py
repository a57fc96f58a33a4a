"""A block: some tasks on a run of replicates. It is what one job does, and one file holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from lkc_core.errors import InputError
from lkc_core.storage.atomic import PathLike
from lkc_core.storage.parquet import REMAKE_IT, read_result
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.tasks import Task, by_column

ROWS_AT_ONCE = 500  # replicates that a job holds before it writes them


class Stored(NamedTuple):
    """A block's file: its table, its provenance, and the column that holds each task."""

    table: pa.Table
    record: dict[str, Any]
    columns: dict[Task, str]


@dataclass(frozen=True)
class Block:
    """Replicates `start` to `stop - 1` of a cell or of an error-rate case."""

    kind: str  # of its file: "block" for a simulation, "fit" or "trials"
    name: str  # of its folder
    data: dict[str, Any]  # all that decides a replicate's fields or observations
    start: int
    stop: int
    tasks: tuple[Task, ...]
    alpha: float  # for the tasks that have none of their own
    code: dict[str, str]  # the fingerprints of its stage and of those before
    any_code: bool = False  # whether files that other lkc-core code made will do

    @property
    def replicates(self) -> range:
        return range(self.start, self.stop)

    @cached_property
    def cell(self) -> Cell:
        return Cell(**self.data)

    @property
    def has_own_code(self) -> bool:
        return self.cell.has_own_generator or any(getattr(x, "digest", None) for x in self.tasks)

    def between(self, start: int, stop: int) -> "Block":
        return replace(self, start=start, stop=stop)

    def doing(self, tasks: Iterable[Task]) -> "Block":
        return replace(self, tasks=tuple(tasks))

    @property
    def columns(self) -> dict[str, Task]:
        return by_column(self.tasks)

    @property
    def settings(self) -> dict[str, Any]:
        """What its file records."""
        tasks = {column: task.record for column, task in self.columns.items()}
        return self._identity | self.code | {"alpha": self.alpha, "tasks": tasks}

    @property
    def _identity(self) -> dict[str, Any]:
        return self.data | {"start": self.start, "stop": self.stop}

    def differences(self, settings: dict[str, Any]) -> list[str]:
        """The keys in which a file's settings are not those of these replicates."""
        expected = self._identity if self.any_code else self._identity | self.code
        return [key for key, value in expected.items() if settings.get(key) != value]

    def held(self, settings: dict[str, Any]) -> dict[Task, str]:
        """Those of its tasks that a file of these replicates holds, with their columns."""
        stored = {
            Task.from_record(x): (column, x["code"]) for column, x in settings["tasks"].items()
        }
        return {
            task: stored[task][0]
            for task in self.tasks
            if task in stored and (self.any_code or stored[task][1] == task.code)
        }

    def read(self, path: PathLike, columns: list[str] | None = None) -> Stored:
        """Its file, which is refused unless it is whole and holds all its tasks."""
        table, record = read_result(path, self.kind, columns)
        differences = self.differences(record["settings"])
        if other := [key for key in differences if key not in self.code]:
            raise InputError(
                f"{path} was made with other settings (it differs in {', '.join(other)}). "
                + REMAKE_IT
            )
        if differences:
            raise InputError(
                f"{path} was made by other code. To keep such files, add --rerun-triggers mtime."
            )
        held = self.held(record["settings"])
        if missing := [task.label for task in self.tasks if task not in held]:
            raise InputError(f"{path} lacks {missing[0]} with this study's settings. {REMAKE_IT}")
        # Trials have a row for each task, and the others a column.
        rows = len(self.replicates) * (
            len(record["settings"]["tasks"]) if self.kind == "trials" else 1
        )
        if len(table) != rows:
            raise InputError(
                f"{path} has {len(table)} rows where it should have {rows}. {REMAKE_IT}"
            )
        return Stored(table, record, held)


def read_tasks(files: dict[str, Block]) -> dict[Task, tuple[pa.StructArray, dict[str, Any]]]:
    """From the files of one run of replicates, each task's column and its file's provenance."""
    found: dict[Task, tuple[pa.StructArray, dict[str, Any]]] = {}
    for file, block in files.items():
        table, record, columns = block.read(file)
        found |= {task: (table[name].combine_chunks(), record) for task, name in columns.items()}
    return found
