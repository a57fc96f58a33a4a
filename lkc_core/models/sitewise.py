"""Raw observations: the same linear model, fitted at every site."""

from dataclasses import dataclass

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.errors import InputError
from lkc_core.estimators.noise import Residuals
from lkc_core.models.base import FittedDesign, ModelFit
from lkc_core.models.linear import LinearModel
from lkc_core.models.noise.independent import ErrorStructure, SiteData

_FIT_ROUNDING = 1e-13  # the relative error of a fit in double precision


@dataclass(frozen=True, eq=False)
class Sitewise:
    """A design with its contrast, and the structure of its errors."""

    linear: LinearModel
    structure: ErrorStructure

    @property
    def df(self) -> int:
        return self.linear.df

    def fit(self, values: np.ndarray, mask: np.ndarray, domain: Domain) -> ModelFit:
        """Sites that the design fits exactly leave the mask."""
        linear, data = self.linear, SiteData(values, mask, domain)
        errors = self.structure(linear, data)
        units = np.zeros((len(values), mask.size), np.float32)
        scores, effect = np.zeros((linear.n_tested, mask.size)), np.zeros(mask.size)
        kept = np.zeros(mask.size, bool)
        # Residuals shorter than this are the rounding error of a perfect fit.
        rounding = max(np.finfo(values.dtype).eps, _FIT_ROUNDING) * np.sqrt(len(values)) / 2
        for places, scaled, scale in data.chunks():
            raw, scores[:, places], residuals = errors.fit(scaled, places)
            effect[places] = raw[0] * linear.unit * scale
            norms = np.sqrt(np.einsum("ij,ij->j", residuals, residuals))
            kept[places] = varies = (norms > rounding) & np.isfinite(scores[:, places]).all(axis=0)
            units[:, places] = residuals * np.divide(1, norms, np.zeros_like(norms), where=varies)
        if not kept.any():
            raise InputError(
                "The mask is empty: the design fits every site exactly. Check the design."
            )
        scores[:, ~kept] = effect[~kept] = 0
        scores = scores.reshape(-1, *mask.shape)
        return ModelFit(
            mask=kept.reshape(mask.shape),
            statistic=linear.statistic(scores),
            law=errors.law,
            noise=Residuals.of_design(units.reshape(values.shape), errors.white.basis),
            fitted=FittedDesign(
                errors=errors,
                scores=scores,
                effect=effect.reshape(mask.shape) if linear.is_t else None,
            ),
            notes=errors.notes,
        )
