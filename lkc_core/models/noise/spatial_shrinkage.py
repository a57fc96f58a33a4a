"""Smoothing noisy estimates over a domain, by as much as the data will bear."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from lkc_core.models.site_data import SiteData

# Widths of the kernel, in correlation lengths of the estimates' noise, from the widest.
_WIDTHS = (4.0, 2.0, 1.0, 0.5)
_CLEAR_GAIN = 2  # standard errors by which less pooling must be better
_NOISE_ERROR = 0.15  # the sampling variance is known only in the limit of long series
_SOLVER_ERROR = 1e-3
_MOST_FOR_FACTORING = 5000  # sites


class Pooled(NamedTuple):
    """Departures (estimates, sites) from the mean, or None; and their summary's squared error."""

    values: np.ndarray | None
    error: float


def pooled(
    estimates: np.ndarray, weights: np.ndarray, noise: float, probes: np.ndarray, data: SiteData
) -> Pooled:
    """Pool estimates (count, sites) so as to estimate `weights @ estimates` best.

    That summary y has sampling variance `noise`, and `probes` are fields of pure noise with its
    spatial pattern. For a linear smoother S, Stein's unbiased estimate of the squared error is

        mean (y - Sy)^2 - noise + 2 cov(noise, S noise).
    """
    departures = estimates - estimates.mean(axis=1, keepdims=True)
    summary, probes = weights @ departures, probes / (np.sqrt((probes**2).mean()) or 1)
    shared = float((probes.mean(axis=1) ** 2).mean())  # the noise that the mean keeps
    spread = float((summary**2).mean())
    chance = _CLEAR_GAIN * noise * np.sqrt(2 * shared) + _NOISE_ERROR * noise
    if spread < noise + chance:
        return Pooled(None, noise * shared)

    best, least_risk = Pooled(None, spread - noise + 2 * noise * shared), np.inf
    laplacian = _laplacian(data)
    roughness = float(np.mean(probes * (laplacian @ probes.T).T)) or 1
    for width in _WIDTHS:
        smoothed = _smoother(laplacian, width**2 / roughness)(np.vstack([departures, probes]))
        values, noises = smoothed[: len(departures)], smoothed[len(departures) :]
        risk = ((summary - weights @ values) ** 2).mean() - noise
        risk += 2 * noise * (probes * noises).mean()
        if risk > least_risk:
            break
        best, least_risk = Pooled(values, max(risk, noise * (noises**2).mean())), risk
    return best


def _laplacian(data: SiteData) -> sparse.csr_array:
    """Of the graph of the mask's sites, with an edge between those that share a face."""
    sites = np.flatnonzero(data.mask)
    pairs = np.searchsorted(sites, data.domain.with_connectivity("face").links(data.mask))
    joined = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(sites),) * 2)
    return sparse.csr_array(sparse.csgraph.laplacian(joined + joined.T))


def _smoother(laplacian: sparse.csr_array, strength: float) -> Callable[[np.ndarray], np.ndarray]:
    """Rows y -> (I + strength L)^-1 y, which keeps their mean and needs no coordinates."""
    system = sparse.csr_array(sparse.eye_array(laplacian.shape[0]) + strength * laplacian)
    if system.shape[0] <= _MOST_FOR_FACTORING:
        return lambda rows: linalg.splu(system.tocsc()).solve(rows.T).T
    return lambda rows: np.array([linalg.cg(system, row, rtol=_SOLVER_ERROR)[0] for row in rows])
