"""The continuous LKCs and threshold of each scenario (the paper's Table 1)."""

from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa

from lkc_core.errors import FitError
from lkc_core.formats.atomic import PathLike
from lkc_core.formats.parquet import write_table
from lkc_core.simulate.spectrum import second_spectral_moment
from lkc_core.study.cell import Cell
from lkc_core.study.sampling import covariance_model, stretched
from lkc_core.theory.kinematic import threshold


def true_lkcs(cell: Cell) -> np.ndarray:
    """The intrinsic volumes of the domain in the metric that the covariance induces.

    A stretch keeps the ends of each axis, so it changes the hole's size and not the box's.
    """
    model = covariance_model(cell)
    moment = second_spectral_moment(model)
    if cell.domain == "sphere":
        return np.array([2, 0, 4 * np.pi * moment])
    edges = model.isometrize(np.eye(cell.dimension))
    metric = moment * edges.T @ edges
    orders = np.arange(cell.dimension + 1)
    box = np.array(
        [
            sum(
                np.sqrt(np.linalg.det(metric[np.ix_(axes, axes)])) if axes else 1
                for axes in combinations(range(cell.dimension), order)
            )
            for order in orders
        ]
    )
    if not cell.hole:
        return box
    side = np.ptp(stretched(0.5 + cell.hole * np.array([-0.5, 0.5]), cell.stretch))
    return np.asarray(box * (1 - (-1.0) ** (cell.dimension - orders) * side**orders))


def write_truth(scenarios: list[dict[str, Any]], alpha: float, seed: int, path: PathLike) -> None:
    """One row for each scenario, given as the settings of any one of its cells."""
    rows = []
    for cell in (Cell(**settings) for settings in scenarios):
        lkcs = true_lkcs(cell)
        try:
            level = threshold(lkcs, alpha, cell.statistic)
        except FitError:
            level = np.nan
        rows.append(
            {"scenario": cell.scenario, "domain": cell.domain, "lkc": lkcs, "threshold": level}
        )
    settings = {"scenarios": scenarios, "alpha": alpha, "seed": seed}
    write_table(path, "truth", settings, pa.Table.from_pylist(rows))
