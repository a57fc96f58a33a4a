"""A block: the replicates of a cell that one job simulates."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from lkc_core.study.design.cell import Cell

AND = "+"  # between the covariance options whose fits share a file
ROWS_AT_ONCE = 500  # replicates that a job holds before it writes them


@dataclass(frozen=True)
class Block:
    """Replicates `start` to `stop - 1` of a cell, and what is measured while they are in memory."""

    cell: Cell
    start: int
    stop: int
    levels: int
    spacing: str
    connectivities: list[str]
    methods: list[tuple[str, str, str]]  # name, the estimator's key, connectivity
    alpha: float
    intervals: bool
    code: str

    @property
    def replicates(self) -> range:
        return range(self.start, self.stop)

    @property
    def settings(self) -> dict[str, Any]:
        own = asdict(self)
        return {**own.pop("cell"), **own}

    def to_json(self) -> str:
        """As plain text, which Snakemake compares to decide on a rerun."""
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Block":
        values = json.loads(text)
        return cls(Cell(**values.pop("cell")), **values)


def method_name(base: str, connectivity: str) -> str:
    return base if connectivity == "full" else f"{base}-{connectivity}"
