"""Gaussian random fields by turning bands, for GSTools covariance models."""

from lkc_core.simulate.generator import TurningBands
from lkc_core.simulate.grid import sample_grid
from lkc_core.simulate.sphere import sample_sphere

__all__ = ["TurningBands", "sample_grid", "sample_sphere"]
