"""From a user's observations to a thresholded map, in one call."""

from dataclasses import replace
from typing import Any

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats.loading import load_map, load_mask, load_stack
from lkc_core.formats.space import MAX_GB, ReadOptions
from lkc_core.inference import noise as noises
from lkc_core.inference.correction import Correction
from lkc_core.inference.diagnostics import diagnose, serial_dependence
from lkc_core.inference.estimation import estimate, observe
from lkc_core.inference.permutation import permutation_test
from lkc_core.theory.laws import GAUSSIAN, Gaussian, Law, StudentT, parse_law
from lkc_core.thresholding.models import compare_groups, model_of_design
from lkc_core.thresholding.options import check_options, plain_settings
from lkc_core.thresholding.result import Thresholded


def threshold_data(
    data: Any,
    *,
    mask: Any = None,
    mesh: Any = None,
    versus: Any = None,
    split: int | None = None,
    paired: bool = False,
    design: Any = None,
    contrast: Any = None,
    intercept: bool = True,
    ar1: bool = False,
    two_sided: bool = False,
    input: str = "data",
    law: Law | str | None = None,
    df: float | None = None,
    statistic: Any = None,
    standardise: bool = False,
    alpha: float = 0.05,
    method: str = "regression",
    covariance: str = "I",
    connectivity: str = "mean",
    permutations: int = 0,
    seed: int = 0,
    progress: bool = False,
    key: str | None = None,
    one_based: bool = False,
    decimal: str | None = None,
    max_gb: float = MAX_GB,
) -> Thresholded:
    """Test every site, and find the level above which a peak is real.

    By default this is a one-sided, one-sample t test. `lkc threshold` has the same options.

    Parameters
    ----------
    data : array (n, *sites), nibabel image, path, or a list of images or paths
    mask : array, image or path, optional
        Sites that are NaN, infinite or constant leave the mask in any case.
    mesh : faces (n_faces, 3), GIFTI image or path, optional
        The surface that vertex data lies on.
    versus, split, paired
        A second group to subtract: more data, or all after the first `split` observations.
    design : matrix, mapping, data frame or path, optional
        One row for each observation. A constant is added if it has none, unless
        `intercept` is False.
    contrast : weights or text, optional
        ``[0, 1]``, ``"age"`` or ``"patient - control"`` give t. Several rows give F.
    ar1 : bool
        Prewhiten each site's series. The observations must be one run, in order.
    two_sided : bool
    input : {"data", "null", "residuals"}
        "null" is fields of law `law` (Gaussian by default), or made so by `standardise`.
        "residuals" have `df` degrees of freedom, and `law` defaults to t(df).
    statistic : array, image or path, optional
        With those two inputs, the map to threshold.
    alpha : float
        The family-wise error rate.
    method : {"regression", "warping", "hermite"}
    covariance : {"I", "SD", "SC", "SGW", "PI"}
    connectivity : {"mean", "full", "face", "edge"}
    permutations, seed, progress
        Also find the max-statistic permutation threshold, with a progress bar if asked.
    key, one_based, decimal
        For files: the array or FITS column, faces counted from 1, a table's decimal mark.
    max_gb : float
        The largest input to accept, at 4 bytes a value.

    Examples
    --------
    >>> import gstools
    >>> from lkc_core.simulate import sample_grid
    >>> synthetic = sample_grid(gstools.Gaussian(dim=2, len_scale=6), [range(40)] * 2, 12, rng=1)
    >>> synthetic[:, 20, 20] += 5
    >>> threshold_data(synthetic).peaks[0].site
    (20, 20)
    """
    given = dict(locals())
    check_options(given)
    options = ReadOptions(key, one_based, decimal, max_gb)
    stack, model = load_stack(data, options, mesh), None
    if input == "data":
        other = None if versus is None else load_stack(versus, options, mesh)
        stack, model = compare_groups(stack, other, split, paired, options)
        if design is not None:
            model = model_of_design(design, contrast, intercept, stack, decimal)
    inside, notes = (None, []) if mask is None else load_mask(mask, stack, options)
    own_df, count = (df if model is None else model.df), len(stack.values)
    _check_df(own_df, count, 1)
    inside, dropped = noises.usable_sites(stack.values, inside)
    if model is not None:
        noise = noises.from_observations(stack.values, inside, model, ar1)
        dropped["constant"] += int(inside.sum() - noise.mask.sum())
    else:
        tested = None if statistic is None else load_map(statistic, "statistic", stack, options)
        if tested is not None:
            inside, missing = noises.usable_sites(tested[None], inside)
            dropped["not_finite"] += missing["not_finite"]
            tested = np.where(inside, tested, 0).astype(float)
        law = parse_law(law) if isinstance(law, str) else law
        if df is None:
            noise = noises.from_null_fields(
                stack.values, inside, law or GAUSSIAN, tested, standardise
            )
        else:
            noise = noises.from_residuals(stack.values, inside, df, law or StudentT(df), tested)
    if two_sided and not isinstance(noise.law, Gaussian | StudentT):
        raise InputError(f"A {noise.law} statistic has one tail; leave the two-sided option out.")

    domain = stack.space.domain(noise.mask).with_connectivity(connectivity)
    _check_df(noise.df, count, max(domain.free_lkcs, default=1))
    curves = observe(noise, domain)
    fit = estimate(noise, domain, curves, method, covariance)
    correction = Correction(fit, noise.law, domain.n_sites, alpha, 2 if two_sided else 1)
    warnings, notes = diagnose(curves, fit, stack.labels), [*stack.notes, *notes, *noise.notes]
    if model is not None and not ar1:
        warnings += serial_dependence(noise)
    if not correction.credible:
        warnings.append("The estimated LKCs are not those of any domain, so Bonferroni is applied.")
    elif not correction.uses_ec:
        notes.append("The data are rough for their grid: Bonferroni is lower, so it is applied.")
    level = p_value = None
    if permutations and model is not None:
        values = domain.site_values(stack.values)
        level, p_value = permutation_test(
            values, model, permutations, alpha, seed, two_sided, progress
        )
    light = replace(noise, fields=np.empty((len(noise.fields), 0)))  # let go of the residuals
    return Thresholded(
        light,
        domain,
        stack.space,
        curves,
        correction,
        dropped,
        plain_settings(given),
        p_value,
        level,
        warnings,
        notes,
    )


def _check_df(df: float | None, n: int, dimension: int) -> None:
    if df is not None and df <= dimension:
        hint = " A single map can be judged with --input null --standardise." * (n <= 2)
        raise InputError(
            f"Too few observations: {n} leave {df:g} degrees of freedom. A threshold needs more "
            f"than the domain has dimensions, so add observations.{hint}"
        )
