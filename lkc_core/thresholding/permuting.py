"""Rearranging the data, for the null distributions of a map's maximum and of its clusters."""

from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from lkc_core.corrections.clusters import Clustering
from lkc_core.corrections.null_maps import PartialCorrelations, RearrangedMaps, SandwichMaps
from lkc_core.corrections.permutation import Permutation, permutation_maxima
from lkc_core.corrections.rearrangements import Rearrangements
from lkc_core.models.noise.unequal import UnequalVariances
from lkc_core.thresholding.fit import Fitted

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


def permute(fitted: Fitted) -> tuple[Permutation, ClusterTest | None]:
    procedure, model, family = fitted.matched.request.procedure, fitted.model, fitted.family
    assert model.fitted is not None and model.statistic is not None  # the request has seen to it
    errors, statistic = model.fitted.errors, model.statistic[model.mask]
    values = fitted.domain.site_values(fitted.matched.observations.values)
    maps: RearrangedMaps
    if isinstance(errors, UnequalVariances):
        maps = SandwichMaps(errors, values)
    else:
        maps = PartialCorrelations(errors.model, values)
    moves = Rearrangements(errors.model, procedure.rearrangements, maps.flips)

    def bar(title: str) -> tqdm:
        return tqdm(total=moves.count, desc=title, disable=not procedure.progress, leave=False)

    def null(maxima: np.ndarray, own: float, precision: float) -> Permutation:
        """The data's own maximum counts exactly as the map has it, as do those that tie with it."""
        maxima[np.isclose(maxima, maxima[0], rtol=precision)] = own
        return Permutation(maxima, family.alpha, moves.exhaustive, moves.flips)

    with bar("Permutations") as shown:
        maxima = permutation_maxima(maps, moves, procedure.seed, family.two_sided, shown.update)
    of_peaks = null(maxima, family.heights(statistic).max(), _SINGLE_PRECISION)
    if procedure.clusters is None:
        return of_peaks, None

    clustering = Clustering(fitted.domain, family, procedure.clusters)
    with bar("Clusters") as shown:
        null_sizes, null_masses = clustering.largest(maps, moves, procedure.seed, shown.update)
    found = clustering.of_map(statistic)
    firsts, sizes, masses = clustering.measure(found)
    labels = np.zeros(model.mask.shape, int)
    labels.flat[np.flatnonzero(model.mask)[found.sites]] = _numbered(firsts, masses)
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
