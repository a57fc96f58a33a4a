"""The greatest height, and any clusters' greatest size and mass, in each rearranged map."""

from typing import NamedTuple

import numpy as np

from lkc_core.corrections.clusters import Clustering, Excursions
from lkc_core.corrections.nulls.maps import RearrangedMaps
from lkc_core.corrections.nulls.rearrangements import Batch, Draws
from lkc_core.parallel import in_parallel, slices
from lkc_core.progress import counting

_TILES_A_TASK = 16


class Extremes(NamedTuple):
    """One value for each map. `sites` are the maxima's, counted within the mask.

    `likeness` is the share of a real effect's variance that the rearrangement leaves in place.
    """

    maxima: np.ndarray
    sites: np.ndarray
    likeness: np.ndarray
    sizes: np.ndarray
    masses: np.ndarray

    @classmethod
    def joined(cls, parts: list["Extremes"]) -> "Extremes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def rearranged_extremes(
    maps: RearrangedMaps,
    draws: Draws,
    rng: int | np.random.Generator,
    two_sided: bool = False,
    clustering: Clustering | None = None,
) -> Extremes:
    """Each map is made once. If `two_sided`, a maximum is of the statistic's size."""
    parts = []
    with counting(draws.title, draws.count, "maps") as advance:
        for batch in draws.batches(rng):
            parts.append(extremes_of(maps, batch, two_sided, clustering))
            advance(len(parts[-1].maxima))
    return Extremes.joined(parts)


def extremes_of(
    maps: RearrangedMaps, batch: Batch, two_sided: bool, clustering: Clustering | None = None
) -> Extremes:
    tested, maps_at = maps.model.tested, maps.of(batch)
    likeness = ((tested.T @ batch.apply(tested)) ** 2).sum(axis=(1, 2)) / tested.shape[1]
    each = np.arange(count := len(likeness))
    tops = np.empty((len(maps.tiles), count))
    places = np.empty(tops.shape, int)

    def search(numbers: slice) -> list[Excursions]:
        beyond = []
        for number, sites in enumerate(maps.tiles[numbers], numbers.start):
            values = maps_at(sites)
            heights = np.abs(values, None if clustering else values) if two_sided else values
            highest = heights.argmax(axis=1)
            tops[number], places[number] = heights[each, highest], sites.start + highest
            if clustering is not None:
                is_beyond = heights > maps.value_of(clustering.level)
                beyond.append(Excursions.of(values, is_beyond, sites.start))
        return beyond

    tasks = slices(len(maps.tiles), _TILES_A_TASK)
    values = count * maps.remainder.n_sites * len(tested) if len(tasks) > 1 else 0
    beyond = [found for task in in_parallel(search, tasks, values) for found in task]
    sizes = masses = np.zeros(count)
    if clustering is not None:
        sizes, masses = clustering.largest(beyond, maps.statistic, count)
    best = tops.argmax(axis=0)
    return Extremes(maps.statistic(tops[best, each]), places[best, each], likeness, sizes, masses)
