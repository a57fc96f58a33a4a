"""Independent errors of one variance, and through them what every structure of errors offers.

To add a structure, subclass `Independent` in a module of its own, and choose it in `match`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lkc_core.models.linear import LinearModel
from lkc_core.models.site_data import SiteData
from lkc_core.theory.laws import Law


class SiteFits(NamedTuple):
    """At each site: the tested scores, raw and standardised, and residuals made alike."""

    scores: np.ndarray
    standardised: np.ndarray
    residuals: np.ndarray


class Independent:
    """Independent errors of one variance: ordinary least squares.

    A subclass estimates its parameters from the data when it is made. `white` is the model
    that the residuals belong to once they are made independent and alike, and `sds` (n, 1) are
    what they are divided by to make them alike.
    """

    def __init__(self, model: LinearModel, data: SiteData) -> None:
        self.model = self.white = model
        self.law: Law = model.law(model.df)
        self.notes: list[str] = []
        self.sds = np.ones((len(model.basis), 1))

    def fit(self, data: np.ndarray, sites: slice) -> SiteFits:
        """`data` (n, count) are those of some of the mask's sites."""
        scores, residuals = self.model.fit(data)
        return SiteFits(scores, self.model.standardised(scores, residuals), residuals)


ErrorStructure = Callable[[LinearModel, SiteData], Independent]
