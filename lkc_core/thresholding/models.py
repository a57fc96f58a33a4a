"""The linear model that a test's options ask for."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.errors import InputError, check_count
from lkc_core.formats.designs import read_design
from lkc_core.formats.loading import aligned, joined
from lkc_core.formats.space import ReadOptions, Stack
from lkc_core.inference.contrasts import design_model
from lkc_core.inference.linear_model import LinearModel


def compare_groups(
    first: Stack, second: Stack | None, split: int | None, paired: bool, options: ReadOptions
) -> tuple[Stack, LinearModel]:
    """The observations and model of a one-sample, paired or two-sample test."""
    if second is not None:
        second.values, split = aligned(second, first, "The second group"), len(first.values)
        first = joined([first, second], options)
    n = len(first.values)
    if split is None:
        return first, LinearModel.one_sample(n)
    if check_count("split", split, 1) >= n:
        raise InputError(f"split is {split}, which leaves none of the {n} observations to compare.")
    if not paired:
        groups = np.repeat(np.eye(2), [split, n - split], axis=0)
        return first, LinearModel.from_design(groups, [1, -1])
    if 2 * split != n:
        raise InputError(
            f"A paired test needs groups of one size; these have {split} and {n - split}."
        )
    with np.errstate(invalid="ignore"):
        differences = first.values[:split] - first.values[split:]
    return replace(first, values=differences, labels=first.labels[:split]), LinearModel.one_sample(
        split
    )


def model_of_design(
    design: Any, contrast: Any, intercept: bool, stack: Stack, decimal: str | None
) -> LinearModel:
    if isinstance(design, str | os.PathLike):
        design, notes = read_design(Path(design), decimal)
        stack.notes += notes
    model, notes = design_model(design, contrast, len(stack.values), intercept)
    stack.notes += notes
    return model
