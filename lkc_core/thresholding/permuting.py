"""Rearranging the data, for the null distributions of a map's maximum and of its clusters."""

from typing import NamedTuple

import numpy as np

from lkc_core.corrections.clusters import Clustering
from lkc_core.corrections.null_maps import PartialCorrelations, RearrangedMaps, SandwichMaps
from lkc_core.corrections.permutation import Permutation, rearranged_extremes
from lkc_core.corrections.rearrangements import Rearrangements
from lkc_core.models.noise.unequal import UnequalVariances
from lkc_core.thresholding.fit import Fitted
from lkc_core.thresholding.request import Procedure

_SINGLE_PRECISION = 1e-5
_MASS_PRECISION = 1e-4  # a mass is a sum of differences, so keeps fewer figures


class ClusterTest(NamedTuple):
    """The level that forms clusters, and the null distributions of the greatest size and mass.

    `labels` numbers the map's clusters from 1, by falling mass, and is 0 elsewhere.
    """

    level: float
    labels: np.ndarray
    size: Permutation
    mass: Permutation


def permute(fitted: Fitted, procedure: Procedure) -> tuple[Permutation, ClusterTest | None]:
    assert (
        fitted.design and fitted.noise and fitted.statistic is not None
    )  # as the request requires
    structure, tested, residuals = (
        fitted.design.structure,
        fitted.design.tested,
        fitted.noise.values,
    )
    family, statistic = fitted.family, fitted.statistic[fitted.mask]
    maps: RearrangedMaps
    if isinstance(structure, UnequalVariances):
        maps = SandwichMaps(structure, tested, residuals)
    else:
        maps = PartialCorrelations(structure.model, tested, residuals)
    moves = Rearrangements(structure.model, procedure.rearrangements, maps.flips)
    forming = procedure.clusters
    clustering = None if forming is None else Clustering(fitted.domain, family, forming)
    maxima, null_sizes, null_masses = rearranged_extremes(
        maps, moves, procedure.seed, family.two_sided, clustering
    )

    def null(maxima: np.ndarray, own: float, precision: float) -> Permutation:
        """The data's own maximum counts exactly as the map has it, as do those that tie with it."""
        maxima[np.isclose(maxima, maxima[0], rtol=precision)] = own
        return Permutation(maxima, family.alpha, moves.exhaustive, moves.flips)

    of_peaks = null(maxima, family.heights(statistic).max(), _SINGLE_PRECISION)
    if clustering is None:
        return of_peaks, None
    found = clustering.of_map(statistic)
    firsts, sizes, masses = clustering.measure(found)
    labels = np.zeros(fitted.mask.shape, int)
    labels.flat[np.flatnonzero(fitted.mask)[found.sites]] = _numbered(firsts, masses)
    null_sizes[0] = sizes.max(initial=0)
    return of_peaks, ClusterTest(
        level=clustering.level,
        labels=labels,
        size=Permutation(null_sizes, family.alpha, moves.exhaustive),
        mass=null(null_masses, masses.max(initial=0), _MASS_PRECISION),
    )


def _numbered(firsts: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Each entry's cluster, counted from 1 by falling mass, given its cluster's first."""
    distinct = np.unique(firsts)
    numbers = np.zeros(len(firsts), int)
    numbers[distinct[np.argsort(-masses[distinct], kind="stable")]] = 1 + np.arange(len(distinct))
    return numbers[firsts]
