"""The local maxima among the significant sites."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lkc_core.domains.base import Domain


class Peak(NamedTuple):
    """A site higher than its neighbours. Clusters are numbered from 1, the highest first."""

    site: tuple[int, ...]
    world: tuple[float, ...]
    statistic: float
    p_value: float
    cluster: int
    cluster_size: int


def find_peaks(
    statistic: np.ndarray, significant: np.ndarray, domain: Domain
) -> list[tuple[int, int, int]]:
    """Each peak's flat index, cluster and cluster size, by falling |statistic|."""
    sites = np.flatnonzero(significant)
    values = statistic.ravel()[sites]
    a, b = np.searchsorted(sites, domain.links(significant)).T
    same_sign = (values[a] > 0) == (values[b] > 0)
    a, b = a[same_sign], b[same_sign]
    order = np.argsort(-np.abs(values), kind="stable")
    rank = np.argsort(order)
    beaten = np.zeros(len(sites), bool)
    beaten[np.where(rank[a] > rank[b], a, b)] = True
    graph = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(len(sites),) * 2)
    component = sparse.csgraph.connected_components(graph, directed=False)[1]
    sizes, tops = np.bincount(component), order[~beaten[order]]
    numbers = {label: n for n, label in enumerate(dict.fromkeys(component[tops]), start=1)}
    return [(int(sites[t]), numbers[component[t]], int(sizes[component[t]])) for t in tops]
