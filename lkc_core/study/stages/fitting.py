"""The second stage: regress a block's stored EC curves under some covariance options."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from lkc_core.estimators.least_squares import fit_curves
from lkc_core.storage.atomic import PathLike
from lkc_core.storage.parquet import read_expected, write_result
from lkc_core.study.design.block import AND, Block, method_name
from lkc_core.study.stages.outcome import OUTCOME, run_method


def fit_block(
    block: Block, options: dict[str, Any], source: PathLike, path: PathLike, any_code: bool = False
) -> None:
    """`options` holds the covariances, the span and the fingerprint of this stage's code.

    With `any_code`, the block may have been simulated by another release.
    """
    write_result(path, "fit", block.settings | options, fit_table(block, options, source, any_code))


def fit_table(block: Block, options: dict[str, Any], source: PathLike, any_code: bool) -> pa.Table:
    rows = len(block.replicates)
    table, record = read_expected(source, "block", block.settings, rows, any_code=any_code)
    columns = {"replicate": table["replicate"]}
    for covariance, connectivity in product(options["covariance"].split(AND), block.connectivities):
        known, free = record["settings"]["known_and_free"][connectivity]
        fit = partial(_fit, block, covariance, options["span"], np.array(known), free)
        stored = table[f"curves {connectivity}"]
        fit(stored[0])  # fills caches, which must not be timed
        name = method_name(covariance, connectivity)
        columns[f"method {name}"] = pa.array([fit(curves) for curves in stored], OUTCOME)
    return pa.table(columns)


def _fit(
    block: Block,
    covariance: str,
    span: float,
    known: np.ndarray,
    free: list[int],
    stored: pa.Scalar,
) -> dict[str, Any]:
    seconds = stored["seconds"].as_py()
    if failure := stored["failure"].as_py():
        return {"failure": failure, "seconds": seconds}
    levels = stored["levels"].values.to_numpy()
    curves = stored["ec"].values.to_numpy().reshape(-1, len(levels)).astype(float)
    cell = block.cell
    estimate = partial(
        fit_curves, curves, levels, known, free, covariance, cell.marginal, span, cell.df
    )
    return run_method(estimate, block, seconds)
