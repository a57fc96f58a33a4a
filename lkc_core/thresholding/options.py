"""Checking and recording the options of `threshold_data`."""

import os
from typing import Any

import numpy as np

from lkc_core.errors import InputError, check_choice, check_count, check_probability
from lkc_core.estimators.covariances import COVARIANCES
from lkc_core.inference.estimation import METHODS
from lkc_core.theory.laws import Law, StudentT, check_law

# The options that belong to one kind of input alone.
_OPTIONS = {
    "data": {"versus", "split", "paired", "design", "contrast", "ar1", "permutations"},
    "null": {"law", "statistic", "standardise"},
    "residuals": {"law", "statistic", "df"},
}


def check_options(given: dict[str, Any]) -> None:
    """Refuse options that would otherwise be ignored."""
    kind = given["input"]
    check_choice("input", kind, _OPTIONS)
    check_choice("method", given["method"], METHODS)
    check_choice("covariance", given["covariance"], COVARIANCES)
    check_choice("decimal", given["decimal"] or ".", (".", ","))
    check_probability("alpha", given["alpha"])
    check_count("seed", given["seed"], 0)
    used = {name for name, value in given.items() if value is not None and value is not False}
    if not check_count("permutations", given["permutations"], 0):
        used.remove("permutations")
    if stray := sorted(used & set().union(*_OPTIONS.values()) - _OPTIONS[kind]):
        kinds = " or ".join(repr(other) for other in _OPTIONS if stray[0] in _OPTIONS[other])
        raise InputError(
            f"The option {stray[0]} goes with input {kinds}, and the input is {kind!r}."
        )
    if "law" in used and not isinstance(given["law"], str):
        check_law("law", given["law"])
    if "df" in used:
        StudentT(given["df"])
    _check_combination(used, kind)


def _check_combination(used: set[str], kind: str) -> None:
    if kind == "residuals" and "df" not in used:
        raise InputError("Residuals need their degrees of freedom: give df.")
    if len(used & {"versus", "split", "design"}) > 1:
        raise InputError("Give one of versus, split and design.")
    if "paired" in used and not used & {"versus", "split"}:
        raise InputError("A paired test needs a second group: give versus or split.")
    if "contrast" in used and "design" not in used:
        raise InputError("A contrast needs a design.")
    if used >= {"ar1", "permutations"}:
        raise InputError("Time series cannot be permuted. Drop ar1 or permutations.")
    if "standardise" in used and used & {"law", "statistic"}:
        raise InputError("standardise is for Gaussian fields alone; drop law and statistic.")


def plain_settings(given: dict[str, Any]) -> dict[str, Any]:
    """The call as plain values, with the files it names."""
    settings: dict[str, Any] = {"files": []}
    for name, value in given.items():
        if name in ("data", "versus", "mask", "mesh", "design", "statistic"):
            items = value if isinstance(value, list | tuple) else [value]
            settings["files"] += [os.fspath(x) for x in items if isinstance(x, str | os.PathLike)]
        else:
            settings[name] = str(value) if isinstance(value, Law) else np.asarray(value).tolist()
    return settings
