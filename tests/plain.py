"""Slow, obvious versions of the compiled kernels."""

from itertools import combinations, pairwise, permutations, product

import numpy as np
from scipy import sparse


def grid_ec(chosen, connectivity, periodic=()):
    """Count cells: of the union of closed cubes, or of the lattice between chosen sites."""
    full = connectivity == "full"
    total = 0
    for spans in product((False, True), repeat=chosen.ndim):
        cells = np.pad(
            chosen, [(0, 0) if axis in periodic else (1, 1) for axis in range(chosen.ndim)]
        )
        for axis in np.flatnonzero(spans):
            cells = (np.logical_or if full else np.logical_and)(cells, np.roll(cells, 1, axis))
        total += (-1) ** (sum(spans) + (chosen.ndim if full else 0)) * int(cells.sum())
    return total


def sphere_ec(chosen):
    n_lat, n_lon = chosen.shape
    vertices, edges = set(), set()
    for i, j in np.argwhere(chosen):
        for row in (i, i + 1):
            pole = row in (0, n_lat)
            vertices |= {(row, 0 if pole else column % n_lon) for column in (j, j + 1)}
            edges |= set() if pole else {("along", row, j)}
        edges |= {("down", i, column % n_lon) for column in (j, j + 1)}
    return len(vertices) - len(edges) + int(chosen.sum())


def closure(simplices, keep):
    """Every face of the simplices whose vertices are all kept."""
    return {
        face
        for simplex in simplices
        for size in range(1, len(simplex) + 1)
        for face in combinations(sorted(simplex), size)
        if keep[list(face)].all()
    }


def complex_ec(simplices, keep):
    return sum((-1) ** (len(face) - 1) for face in closure(simplices, keep))


def grid_simplices(shape):
    steps = np.eye(len(shape), dtype=int)
    for corner in np.ndindex(*(n - 1 for n in shape)):
        for order in permutations(steps):
            path = np.cumsum([corner, *order], axis=0)
            yield tuple(np.ravel_multi_index(path.T, shape))


def warped_volumes(fields, simplices, keep):
    """L0 ... L3, by adding up open simplices."""
    points = fields.reshape(len(fields), -1).T
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    total = np.zeros(4)
    for face in closure(simplices, keep):
        signs = (-1.0) ** (len(face) - 1 - np.arange(4))
        total += signs * _simplex_volumes(points[list(face)])
    return total


def _simplex_volumes(corners):
    def content(some):
        edges = np.array(some)[1:] - some[0]
        return np.sqrt(max(np.linalg.det(edges @ edges.T), 0)) / np.prod(range(1, len(some)))

    order, volumes = len(corners) - 1, np.array([1.0, 0, 0, 0])
    if order >= 1:
        volumes[order] = content(corners)
    if order >= 2:
        volumes[order - 1] = sum(map(content, combinations(corners, order))) / 2
    for a, b in combinations(range(4), 2) if order == 3 else ():
        edge = corners[b] - corners[a]
        arms = np.delete(corners, [a, b], axis=0) - corners[a]
        arms -= np.outer(arms @ edge, edge) / (edge @ edge)
        angle = np.arccos(arms[0] @ arms[1] / np.linalg.norm(arms, axis=1).prod())
        volumes[1] += np.linalg.norm(edge) * (np.pi - angle) / (2 * np.pi)
    return volumes


def tabulated_field(bands, points, size):
    centre = (points.min(axis=1) + points.max(axis=1)) / 2
    radius = np.linalg.norm(points.T - centre, axis=1).max()
    field = 0
    for direction, k, amplitudes in zip(
        bands.directions, bands.wave_numbers, bands.amplitudes, strict=True
    ):
        line = direction @ centre + np.linspace(-radius, radius, size)
        table = (np.exp(1j * np.outer(line, k)) @ amplitudes).real
        field += table[np.abs(np.subtract.outer(direction @ points, line)).argmin(axis=1)]
    return field


def wave_parts(nodes, vectors, amplitudes):
    """Re sum_j a_j prod_d (cos(k x) or i sin(k x)), for every node and choice on each axis."""
    terms = amplitudes
    for x, k in zip(nodes, vectors, strict=True):
        phases = np.outer(x, k)
        terms = terms[..., None, :] * np.concatenate([np.cos(phases), 1j * np.sin(phases)])
    return terms.sum(axis=-1).real


def tfce(heights, links, exponent):
    """Label the excursion set afresh between each two heights."""
    scores, levels = np.zeros(len(heights)), np.unique(np.append(heights[heights > 0], 0))
    for low, high in pairwise(levels):
        inside = heights >= high
        pairs = links[inside[links].all(axis=1)]
        graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(heights),) * 2)
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        scores += inside * np.bincount(labels)[labels] ** exponent * (high**3 - low**3) / 3
    return scores
