"""Warping (the paper's section 2.4)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lkc_core.domains import at_sites
from lkc_core.domains.base import Domain, check_finite
from lkc_core.domains.observed import laid_on_domain
from lkc_core.domains.simplex_geometry import check_placed, edge_lengths
from lkc_core.errors import FitError
from lkc_core.estimators.fit import Fit
from lkc_core.estimators.residuals import norms, residual_df
from lkc_core.estimators.uncertainty import Variance, jackknife
from lkc_core.parallel import in_parallel, slices
from lkc_core.theory.laws import GAUSSIAN

_POINT_VALUES, _LEAST_FIELDS = 2**21, 8  # in a batch
_EDGES_AT_ONCE = 2**16
_NOTHING_LEFT = 1e-12  # of a site's squared length


def fit_warping(fields: ArrayLike, domain: Domain | None = None, *, df: float | None = None) -> Fit:
    """Estimate the LKCs as the intrinsic volumes of the warped, triangulated domain.

    Each site moves to the unit vector of its F values, so the fields' variance need not
    be known. Their mean must be 0.

    Parameters
    ----------
    fields : array_like, shape (F, *sites)
        Gaussian null fields, or a linear model's residuals. The top LKC is unbiased if
        they have more than D degrees of freedom.
    domain : Grid, LatLonSphere, Mesh or Healpix, optional
        Of dimension D <= 3. By default the full grid of that shape.
    df : float, optional
        The degrees of freedom of residuals. Only the standard errors use it.

    Returns
    -------
    Fit
        The LKCs.

    Raises
    ------
    FitError
        If there is one field, a site where all are 0, or more than three dimensions.

    Notes
    -----
    L0 is the triangulation's Euler characteristic. Where parts of a mask touch at a
    corner alone, it can differ from the EC under the grid's connectivity.

    References
    ----------
    Taylor and Worsley (2007), as reviewed in section 2.4 of the paper.
    """
    values, domain = laid_on_domain(fields, domain)
    if len(values) < 2:
        raise FitError("Warping needs two or more fields. For one, use regression with 'I'.")
    variance = partial(_variance_of_fields, values, domain, df)
    lkcs = domain.intrinsic_volumes(values)
    if not np.isfinite(lkcs).all():
        check_finite(values)
    return Fit(lkcs, GAUSSIAN, variance)


def warp_sites(values: np.ndarray, domain: Domain, df: float | None) -> Fit:
    """The same for values (F, n_sites), which may be too many to lay out."""
    return Fit(
        _Warped(values, domain).lkcs, GAUSSIAN, partial(variance_at_sites, values, domain, df)
    )


class _Warped:
    """The squared length of an edge is a sum over the fields, so they can come a few at a time."""

    def __init__(self, values: np.ndarray, domain: Domain) -> None:
        self._values, (self._edges, self._volumes) = values, at_sites.skeleton(domain)
        self._norms = norms(values)
        self._squares, self._shares = self._sums(np.arange(len(values)))

    @property
    def lkcs(self) -> np.ndarray:
        check_placed(self._shares == 0)
        return self._volumes(np.sqrt(self._squares))

    def lkcs_of(self, kept: np.ndarray) -> np.ndarray:
        """From some of the fields, by taking the others' part away.

        That leaves vectors of lengths a and b at a distance d. As unit vectors their squared
        distance is (d^2 - (a - b)^2) / (a b), by the cosine rule.
        """
        squares, shares = self._sums(np.setdiff1d(np.arange(len(self._values)), kept))
        check_placed(self._shares - shares < _NOTHING_LEFT)
        lengths = np.sqrt(self._shares - shares)
        np.subtract(self._squares, squares, out=squares)
        for some in slices(len(squares), _EDGES_AT_ONCE):
            a, b = lengths[self._edges[some].T]
            squares[some] = np.maximum(squares[some] - (a - b) ** 2, 0) / (a * b)
        return self._volumes(np.sqrt(squares, out=squares))

    def _sums(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What some fields add to each edge's squared length, and to each site's."""

        def of_batch(batch: slice) -> tuple[np.ndarray, np.ndarray]:
            points = np.ascontiguousarray((self._values[rows[batch]] / self._norms).T)
            return edge_lengths(points, self._edges), np.einsum(
                "sf,sf->s", points, points, dtype=float
            )

        squares, shares = np.zeros(len(self._edges)), np.zeros(self._values.shape[1])
        batches = slices(len(rows), max(_POINT_VALUES // len(shares), _LEAST_FIELDS))
        for lengths, own in in_parallel(of_batch, batches, len(rows) * len(shares)):
            squares += np.square(lengths, out=lengths)
            shares += own
        return squares, shares


def variance_at_sites(values: np.ndarray, domain: Domain, df: float | None) -> Variance:
    return _variance(_Warped(values, domain).lkcs_of, values, domain, df)


def _variance_of_fields(fields: np.ndarray, domain: Domain, df: float | None) -> Variance:
    values = domain.site_values(fields)
    return _variance(lambda kept: domain.intrinsic_volumes(fields[kept]), values, domain, df)


def _variance(
    lkcs_of: Callable[[np.ndarray], np.ndarray],
    values: np.ndarray,
    domain: Domain,
    df: float | None,
) -> Variance:
    """The jackknife, less its known excess for this estimator.

    Leaving out one of n residuals takes only df / n of a direction away, hence the
    factor n / df. And a warped volume is a product of chi variables with on average
    k = df - (D + 1) / 2 degrees of freedom, whose logarithm's variance the jackknife
    overstates by (df - 1) / (k - 1).
    """
    df = residual_df(values, df) or len(values)
    k = df - (len(domain.free_lkcs) + 1) / 2
    if k <= 1:
        raise FitError(f"{df:g} independent fields are too few for a standard error.")
    variance = jackknife(lkcs_of, len(values), df)
    return variance.scaled(len(values) / df * (k - 1) / (df - 1))
