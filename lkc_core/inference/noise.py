"""From what a user has to a statistic map and the null fields that go with it."""

from dataclasses import dataclass, field

import numpy as np

from lkc_core.errors import InputError
from lkc_core.estimators.residuals import normalised
from lkc_core.inference.ar1 import effective_df, fit_ar1
from lkc_core.inference.linear_model import LinearModel
from lkc_core.theory.laws import FisherF, Law, StudentT

_CHUNK_VALUES = 2**17


@dataclass(frozen=True, eq=False)
class Noise:
    """Null fields (n, *sites), 0 outside `mask`, and the map that they are to judge.

    With `df` the fields are residuals, normalised at each site, and have `leverage`.
    Without, they have the statistic's own law.
    """

    fields: np.ndarray
    mask: np.ndarray
    law: Law
    statistic: np.ndarray | None
    df: float | None = None
    leverage: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)


def usable_sites(data: np.ndarray, mask: np.ndarray | None) -> tuple[np.ndarray, dict[str, int]]:
    """The sites of the mask that are finite and vary, and counts of those that are not."""
    inside = np.ones(data.shape[1:], bool) if mask is None else mask
    low, high = data.min(axis=0), data.max(axis=0)
    finite = np.isfinite(low) & np.isfinite(high)
    constant = finite & (low == high) & (len(data) > 1)
    dropped = {
        "not_finite": int((inside & ~finite).sum()),
        "constant": int((inside & constant).sum()),
    }
    usable = inside & finite & ~constant
    if not usable.any():
        raise InputError(
            f"The mask is empty: of its {inside.sum():,} sites, {dropped['not_finite']:,} are NaN "
            f"or infinite in some observation and {dropped['constant']:,} are constant. Check the "
            "mask, and look for a blank or repeated observation."
        )
    return usable, dropped


def from_observations(data: np.ndarray, mask: np.ndarray, model: LinearModel, ar1: bool) -> Noise:
    """Fit the model a few sites at a time, in double precision and within the cache."""
    flat, sites = data.reshape(len(data), -1), np.flatnonzero(mask)
    fields, statistic = np.zeros(flat.shape, np.float32), np.zeros(mask.size)
    kept, coefficients = np.zeros(mask.size, bool), np.zeros(mask.size)
    width = max(_CHUNK_VALUES // len(data), 256)
    for start in range(0, len(sites), width):
        some = sites[start : start + width]
        run = slice(some[0], some[-1] + 1) if some[-1] - some[0] < len(some) else some
        values = flat[:, run].astype(float, order="C")
        values /= np.maximum(values.max(axis=0), -values.min(axis=0))  # so squares cannot overflow
        if ar1:
            statistic[run], residuals, coefficients[run] = fit_ar1(model, values)
        else:
            statistic[run], residuals = model.fit(values)
        norms = np.sqrt(np.einsum("ij,ij->j", residuals, residuals))
        # Below this, residuals are the rounding error of a perfect fit.
        kept[run] = varies = norms > max(np.finfo(data.dtype).eps, 1e-13) * np.sqrt(len(data)) / 2
        fields[:, run] = residuals * (varies / np.where(varies, norms, 1))
    if not kept.any():
        raise InputError("The mask is empty: the design fits every site exactly. Check the design.")
    law, notes = model.law, []
    if ar1:
        rho = float(np.median(coefficients[kept]))
        df = round(effective_df(model, rho), 1)
        law = StudentT(df) if model.is_t else FisherF(model.n_tested, df)
        notes.append(
            f"The median AR(1) coefficient is {rho:.2f}. Estimating one at each site leaves the "
            f"statistic about {df:g} effective degrees of freedom, of {model.df}."
        )
    statistic[~kept] = 0
    return Noise(
        fields.reshape(data.shape),
        kept.reshape(mask.shape),
        law,
        statistic.reshape(mask.shape),
        model.df,
        model.leverage,
        notes,
    )


def from_residuals(
    residuals: np.ndarray, mask: np.ndarray, df: float, law: Law, statistic: np.ndarray | None
) -> Noise:
    """Another package's residuals. Their span shows the leverages that the design would."""
    fields = normalised(np.where(mask, residuals, 0)).astype(np.float32, copy=False)
    n, flat = len(fields), fields.reshape(len(fields), -1)
    sample = flat[:, np.flatnonzero(mask)[:: 1 + int(mask.sum()) // 5000]].astype(float)
    sizes, axes = np.linalg.eigh(sample @ sample.T)
    sizes, axes = np.maximum(sizes[::-1], 1e-14 * sizes[-1]), axes[:, ::-1]
    # Smoothness makes the sizes fall gently; a model makes them drop to rounding error.
    cliffs = np.flatnonzero(sizes[1:] < 1e-5 * sizes[:-1])
    rank = int(cliffs[-1]) + 1 if len(cliffs) and cliffs[-1] + 1 < sample.shape[1] else n
    if rank < min(df, n) and df < n + 1:
        raise InputError(
            f"df is {df:g}, but these {n} residuals span only {rank} dimensions. Give the "
            "number of observations less the rank of the design."
        )
    # Independent fields keep 1 / n of their sum of squares in their mean; residuals, none.
    common = (sample.sum(axis=0) ** 2).mean() / n
    if rank == n and df < n and common > 0.5 / n:
        raise InputError(
            f"These do not look like residuals: their mean holds {common:.0%} of their sum of "
            "squares, where a model with a constant leaves none. For raw data leave the input "
            "option out."
        )
    own_df = rank if rank < n else min(df, n)
    room = (axes[:, :rank] ** 2).sum(axis=1) if rank < n else np.full(n, own_df / n)
    return Noise(fields, mask, law, statistic, own_df, 1 - room)


def from_null_fields(
    fields: np.ndarray, mask: np.ndarray, law: Law, statistic: np.ndarray | None, standardise: bool
) -> Noise:
    """Fields of known law. A single one with no other map is judged itself."""
    fields, notes = np.where(mask, fields, 0), []
    if standardise:
        values = fields[:, mask].astype(float)
        spread = values.std(axis=1, keepdims=True)
        if not spread.all():
            raise InputError("A field is constant over the mask, so cannot be standardised.")
        fields[:, mask] = (values - values.mean(axis=1, keepdims=True)) / spread
        notes.append("Each field was standardised by its own mean and SD over the mask.")
    if statistic is None and len(fields) == 1:
        statistic = fields[0].astype(float)
    return Noise(fields, mask, law, statistic, notes=notes)
