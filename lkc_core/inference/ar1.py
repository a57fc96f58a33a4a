"""Prewhitening time series with an AR(1) coefficient for each site (the paper's section 4.1)."""

import numpy as np

from lkc_core.inference.linear_model import LinearModel

_MOST = 0.99


def fit_ar1(model: LinearModel, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statistic, whitened residuals and AR(1) coefficients of series (n, sites)."""
    basis = model.basis
    ordinary = data - basis @ (scores := basis.T @ data)
    rho = _autocorrelation(basis, ordinary)
    r = rho[:, None]
    # The whitened normal equations are quadratic in rho, so all sites share three products.
    lagged, inner = _neighbour_sums(basis), basis[1:-1]
    gram = _whitened_gram(basis, rho)
    moments = r**2 * (inner.T @ ordinary[1:-1]).T - r * (lagged.T @ ordinary).T
    change = np.linalg.solve(gram, moments[:, :, None])[:, :, 0]
    residuals = ordinary - basis @ change.T
    whitened = np.empty_like(residuals)
    whitened[0] = residuals[0] * np.sqrt(1 - rho**2)
    np.subtract(residuals[1:], rho * residuals[:-1], out=whitened[1:])
    # With the tested columns last, the Cholesky factor's last block is their precision.
    tested = model.n_tested
    root = np.linalg.cholesky(gram[:, ::-1, ::-1])[:, -tested:, -tested:]
    effects = np.einsum("sji,js->is", root, (scores + change.T)[:tested][::-1])
    return model.statistic(effects, whitened), whitened, rho


def effective_df(model: LinearModel, rho: float) -> float:
    """The statistic's degrees of freedom, lowered for the noise in each site's coefficient.

    Satterthwaite's rule: the log of the effect's estimated variance has variance 2 / df
    from the residuals, plus slope^2 (1 - rho^2) / df from the coefficient.
    """
    tested, step = model.n_tested, 1e-4
    variances = np.linalg.inv(_whitened_gram(model.basis, rho + np.array([-step, step])))
    low, high = np.linalg.slogdet(variances[:, :tested, :tested])[1] / tested
    slope = (high - low) / (2 * step)
    return float(model.df / (1 + slope**2 * (1 - rho**2) / 2))


def _autocorrelation(basis: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Lag-1 correlations, corrected for what fitting the design takes out of the residuals."""
    n, rank = basis.shape
    lagged = _neighbour_sums(basis)
    within = basis.T @ lagged
    cross = -np.trace(within)
    expected = [[n - rank, cross], [cross, 2 * (n - 1 - (lagged**2).sum()) + (within**2).sum()]]
    observed = [
        np.einsum("ij,ij->j", residuals, residuals),
        2 * np.einsum("ij,ij->j", residuals[1:], residuals[:-1]),
    ]
    variance, covariance = np.linalg.pinv(expected) @ observed
    rho = np.divide(covariance, variance, out=np.zeros_like(variance), where=variance > 0)
    return np.clip(rho, -_MOST, _MOST)


def _neighbour_sums(series: np.ndarray) -> np.ndarray:
    padded = np.pad(series, ((1, 1), (0, 0)))
    return padded[2:] + padded[:-2]


def _whitened_gram(basis: np.ndarray, rho: np.ndarray) -> np.ndarray:
    r, inner = rho[:, None, None], basis[1:-1]
    return (
        np.eye(basis.shape[1]) - r * (basis.T @ _neighbour_sums(basis)) + r**2 * (inner.T @ inner)
    )
