"""The null distribution of a map's maximum, by sign flips or permutations."""

from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from lkc_core.errors import InputError, check_count
from lkc_core.estimators.residuals import normalised
from lkc_core.inference.linear_model import LinearModel

MAX_PERMUTATIONS = 1_000_000
_BATCH_ROWS = 512
_BATCH_SITES = 2048


def permutation_maxima(
    data: np.ndarray,
    model: LinearModel,
    count: int,
    rng: int | np.random.Generator,
    two_sided: bool = False,
    progress: Callable[[int], object] | None = None,
) -> np.ndarray:
    """The maximum statistic under `count` rearrangements of data (n, sites), the first as is.

    The residuals of the model without the tested effect are rearranged (Freedman and
    Lane's scheme). They are permuted if that model holds a constant; otherwise the mean
    is under test, and their signs are flipped.
    """
    if check_count("permutations", count, 1) > MAX_PERMUTATIONS:
        raise InputError(f"{count} permutations is over the limit of {MAX_PERMUTATIONS}.")
    generator = np.random.default_rng(rng)
    n, rank = model.basis.shape
    tested, nuisance = model.n_tested, model.basis[:, model.n_tested :]
    units = normalised(data - nuisance @ (nuisance.T @ data))
    # Single precision loses the residual sum of squares of a nearly perfect fit.
    units = units.astype(np.float32 if model.df > 10 else float)
    permute = np.allclose(nuisance @ nuisance.sum(axis=0), 1)
    maxima = np.empty(count)
    batch = max(1, _BATCH_ROWS // rank)
    for start in range(0, count, batch):
        size = min(batch, count - start)
        # Rearranging the design's basis does the same as rearranging the data.
        if permute:
            bases = model.basis[generator.permuted(np.tile(np.arange(n), (size, 1)), axis=1)]
        else:
            bases = model.basis * generator.choice([-1, 1], (size, n, 1))
        if start == 0:
            bases[0] = model.basis
        rows = bases.transpose(2, 0, 1).reshape(-1, n).astype(units.dtype)
        best = np.full(size, -np.inf)
        for first in range(0, units.shape[1], _BATCH_SITES):
            scores = (rows @ units[:, first : first + _BATCH_SITES]).reshape(rank, size, -1)
            best = np.maximum(
                best, _partial_correlation(scores, tested, model.is_t and not two_sided)
            )
        unexplained = np.maximum(1 - best**2, 1e-12)
        ratio = best * np.sqrt(model.df / unexplained)
        maxima[start : start + size] = ratio if model.is_t else ratio**2 / tested
        if progress:
            progress(size)
    return maxima


def _partial_correlation(scores: np.ndarray, tested: int, signed: bool) -> np.ndarray:
    """Its maximum over sites, for each rearrangement. Both t and F rise with it."""
    effect = scores[0] if signed else np.sqrt((scores[:tested] ** 2).sum(axis=0))
    if len(scores) > tested:
        effect = effect / np.sqrt(np.maximum(1 - (scores[tested:] ** 2).sum(axis=0), 1e-12))
    return np.asarray(effect.max(axis=1))


def permutation_threshold(maxima: np.ndarray, alpha: float) -> float:
    """The level that a statistic must exceed, strictly, to be significant at `alpha`."""
    allowed = int(alpha * len(maxima) + 1e-9)
    if allowed < 1:
        raise InputError(
            f"{len(maxima)} permutations cannot reach a level of {alpha:g}; "
            f"use at least {int(np.ceil(1 / alpha))}."
        )
    return float(np.sort(maxima)[-allowed - 1])


def permutation_test(
    data: np.ndarray,
    model: LinearModel,
    count: int,
    alpha: float,
    rng: int | np.random.Generator,
    two_sided: bool = False,
    show_progress: bool = False,
) -> tuple[float, float]:
    """The permutation threshold, and the corrected p-value of the observed maximum."""
    with tqdm(total=count, desc="Permutations", disable=not show_progress, leave=False) as bar:
        maxima = permutation_maxima(data, model, count, rng, two_sided, bar.update)
    # Rearrangements that equal the data's own must count, whatever the rounding.
    return permutation_threshold(maxima, alpha), float(
        (maxima >= maxima[0] - 1e-5 * abs(maxima[0])).mean()
    )
