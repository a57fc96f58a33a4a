"""The first stage: simulate a block, and keep what later stages need of its fields."""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from lkc_core.domains.observed import laid_on_domain
from lkc_core.errors import FitError
from lkc_core.estimators.regression.levels import observe_curves
from lkc_core.estimators.residuals import studentised
from lkc_core.storage.atomic import PathLike
from lkc_core.storage.parquet import write_result_parts
from lkc_core.study.design.block import ROWS_AT_ONCE, Block
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.estimators import home, load
from lkc_core.study.design.fingerprint import digest_of_code
from lkc_core.study.design.own_files import check_unchanged
from lkc_core.study.design.tasks import Curves, Estimate, Task
from lkc_core.study.stages.outcome import OUTCOME, as_result, check_it_runs, run_method
from lkc_core.study.stages.sampling import Sampler

_CURVES = pa.struct(
    [
        ("levels", pa.list_(pa.float64())),
        ("ec", pa.list_(pa.float32())),  # (F, U), flattened; halves and whole numbers are exact
        ("seconds", pa.float64()),
        ("failure", pa.string()),
    ]
)


class Measurer:
    """Simulates the replicates of a cell, and does tasks on their fields."""

    def __init__(self, cell: Cell, alpha: float) -> None:
        self.cell, self.alpha, self.sampler = cell, alpha, Sampler(cell)
        self.domain, self._load = cache(self.sampler.domain.with_connectivity), cache(load)

    def fields(self, replicate: int) -> np.ndarray:
        drawn = self.sampler.fields(replicate)
        drawn.flags.writeable = False  # all methods must see the same fields
        return drawn

    def measure(self, replicate: int, columns: dict[str, Task]) -> dict[str, Any]:
        """One row of a block's table."""
        drawn = self.fields(replicate)
        tested = self.sampler.domain.site_values(drawn)
        if self.cell.residuals:
            tested = (tested.mean(axis=0) * np.sqrt(len(drawn)) / tested.std(axis=0, ddof=1))[None]
        row = {"replicate": replicate, "maxima": tested.max(axis=1).astype(np.float32)}
        for column, task in columns.items():
            if isinstance(task, Curves):
                row[column] = self._timed_curves(task, drawn)
            elif isinstance(task, Estimate):
                estimate, alpha = self.estimator(task, drawn, replicate), task.alpha or self.alpha
                row[column] = run_method(estimate, self.cell, alpha, task.intervals)
        return row

    def curves(self, task: Curves, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels and EC curves that regression works on."""
        cell, domain = self.cell, self.domain(task.connectivity)
        fields, _ = laid_on_domain(self._noise(drawn), domain)
        if cell.df:
            fields = studentised(fields, cell.df, 1 / len(fields))
        return observe_curves(fields, domain, task.levels, task.spacing, cell.marginal)

    def estimator(self, task: Estimate, drawn: np.ndarray, replicate: int) -> Callable[[], Any]:
        """Ready to call, with those of the arguments on offer that it names."""
        cell, fields = self.cell, self._noise(drawn)
        fields.flags.writeable = drawn.flags.writeable
        function, wanted = self._load(":".join(home(task.key)))
        offers: dict[str, Callable[[], Any]] = {
            "df": lambda: cell.df,
            "alpha": lambda: task.alpha,
            "statistic": lambda: cell.statistic,
            "observations": lambda: drawn,
            "rng": lambda: cell.stream(replicate, task.key),
        }
        options = {name: offer() for name, offer in offers.items() if name in wanted}
        return partial(function, fields, self.domain(task.connectivity), **options, **task.keywords)

    def try_estimator(self, task: Estimate, replicate: int) -> None:
        as_result(self.estimator(task, self.fields(replicate), replicate)(), self.cell.dimension)

    def _timed_curves(self, task: Curves, drawn: np.ndarray) -> dict[str, Any]:
        began, stored = time.process_time(), dict[str, Any]()
        try:
            stored["levels"], curves = self.curves(task, drawn)
            stored["ec"] = curves.ravel().astype(np.float32)
        except FitError as error:
            stored["failure"] = str(error)
        return stored | {"seconds": time.process_time() - began}

    def _noise(self, drawn: np.ndarray) -> np.ndarray:
        return drawn - drawn.mean(axis=0) if self.cell.residuals else drawn


def simulate_block(block: Block, path: PathLike) -> None:
    measurer, columns = Measurer(block.cell, block.alpha), block.columns
    _rehearse(measurer, block)
    schema = pa.schema(
        [("replicate", pa.int64()), ("maxima", pa.list_(pa.float32()))]
        + [(name, _CURVES if isinstance(x, Curves) else OUTCOME) for name, x in columns.items()]
    )
    batches = (
        block.replicates[first : first + ROWS_AT_ONCE]
        for first in range(0, len(block.replicates), ROWS_AT_ONCE)
    )
    parts = (
        pa.Table.from_pylist([measurer.measure(r, columns) for r in batch], schema)
        for batch in batches
    )
    # So that the next stage needs no domain, and hence no compiler.
    domains = {
        x.connectivity: measurer.domain(x.connectivity)
        for x in block.tasks
        if isinstance(x, Curves)
    }
    held = {
        name: [domain.known_lkcs.tolist(), domain.free_lkcs] for name, domain in domains.items()
    }
    write_result_parts(path, "block", block.settings | {"known_and_free": held}, schema, parts)


def _rehearse(measurer: Measurer, block: Block) -> None:
    """Compile and fill caches, which must not be timed; and try any code of the user's."""
    measurer.sampler.check_generator(block.start)
    first = measurer.measure(block.start, block.columns)
    for column, task in block.columns.items():
        if isinstance(task, Estimate) and task.digest:
            check_unchanged(task.key, task.digest, digest_of_code(task.key))
            if "failure" in first[column]:
                check_it_runs(task.key, partial(measurer.try_estimator, task), block.start)
