"""Bringing back one replicate of a finished study."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.errors import InputError, check_choice, check_count
from lkc_core.estimators.least_squares import fit_curves
from lkc_core.storage.atomic import PathLike
from lkc_core.storage.parquet import open_result
from lkc_core.study.design.block import method_name
from lkc_core.study.planning.plan import Study
from lkc_core.study.stages.simulation import Measurer


@dataclass(frozen=True, eq=False)
class Replay:
    """One replicate of a finished study.

    Attributes
    ----------
    fields : ndarray, shape (F, *sites)
        As they were drawn.
    domain : Domain
        Their sites.
    """

    fields: np.ndarray
    domain: Domain
    _study: Study
    _measurer: Measurer

    def fit(self, method: str = "SD") -> Any:
        """Run one of the study's methods on this replicate.

        Parameters
        ----------
        method : str
            As in the `method` column of the estimates, such as "SGW" or "warping".

        Returns
        -------
        Fit or float
            Whatever the method returns: for an LKC estimator, its fit.
        """
        measurer, block = self._measurer, self._measurer.block
        methods = measurer.estimators(self.fields, block.start)
        for covariance in self._study.scenarios[block.cell.scenario]["covariances"]:
            for connectivity in block.connectivities:
                regress = partial(self._regress, covariance, measurer.domains[connectivity])
                methods[method_name(covariance, connectivity)] = regress
        check_choice("method", method, methods)
        return methods[method]()

    def _regress(self, covariance: str, domain: Domain) -> Any:
        cell, span = self._measurer.block.cell, self._study.config["span"]
        levels, curves = self._measurer.curves(self.fields, domain)
        known, free = domain.known_lkcs, domain.free_lkcs
        return fit_curves(curves, levels, known, free, covariance, cell.marginal, span, cell.df)


def replay(folder: PathLike, scenario: str, grid_size: int, replicate: int) -> Replay:
    """Simulate a replicate again, from the settings stored in a study's summary table.

    Parameters
    ----------
    folder : path
        Such as ``results/laptop``.
    scenario : str
        The scenario's name, which by default is its domain.
    grid_size, replicate : int
        Replicates are counted from 0.

    Returns
    -------
    Replay
        The fields, and a way to fit them.
    """
    with open_result(Path(folder, "summary.parquet"), "summary") as (_, record):
        study = Study(record["settings"])
    name = f"{scenario}-{grid_size}"
    check_choice("The cell", name, study.cells)
    if check_count("replicate", replicate, 0) >= (total := study.scenarios[scenario]["replicates"]):
        raise InputError(f"replicate is {replicate}; this study has 0 to {total - 1}.")
    measurer = Measurer(study.block(name, replicate, replicate + 1))
    return Replay(measurer.sampler.fields(replicate), measurer.sampler.domain, study, measurer)
