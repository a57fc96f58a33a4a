"""The paper's claims about time, judged by the timing stage and without the fixed cost."""

from collections.abc import Iterator
from math import log

import pandas as pd

from lkc_core.estimators.regression.covariances import COVARIANCES
from lkc_core.storage.markdown import with_error
from lkc_core.study.analysis.runtimes import median_times, on_largest_grids, per_site, time_ratio
from lkc_core.study.design.estimators import SIGN_FLIPS
from lkc_core.study.report.claims.verdicts import (
    UNDETERMINED,
    Claim,
    is_above,
    is_between,
    verdict,
)

_GAINS = {"cube": ("6.7", 6.7), "square": ("up to 8", 8), "sphere": ("2 to 8", 2)}
_IN_PROPORTION = 2  # caches alone move the time for a site by a half
_PAPERS_FLIPS, _SEVERAL_HUNDRED = 100, 200


def of_the_simulation(rounds: pd.DataFrame) -> Iterator[Claim]:
    """Section 3's, on the largest grids of the paper's scenarios."""
    rounds = on_largest_grids(rounds)
    for domain, (paper, gain) in _GAINS.items():
        warping, regression = (_of(rounds, domain=domain, method=x) for x in ("warping", "SD"))
        if len(warping) and len(regression):
            ratio, se = time_ratio(warping, regression, "beyond")
            what = (
                f"Regression is much faster, {domain} (warping's time over SD's, beyond the fixed "
                f"cost, reaches {gain})"
            )
            share = (regression["fixed"] / regression["seconds"]).median()
            ours = (
                f"{with_error(ratio, se)} at G = {warping['grid_size'].iloc[0]}, where "
                f"{share:.0%} of SD's time is fixed"
            )
            yield Claim(what, paper, ours, verdict([is_above(ratio, se, gain)]))
            if domain == "cube":  # on a surface the two are too close for machines to agree
                what = "Regression is the faster on a large cube (the same ratio)"
                yield Claim(
                    what, "above 1", with_error(ratio, se), verdict([is_above(ratio, se, 1)])
                )
    for option in ("SC", "SGW"):
        pairs = (
            (_of(own, method=option), _of(own, method="PI")) for _, own in rounds.groupby("panel")
        )
        if ratios := [time_ratio(a, b, "fixed") for a, b in pairs if len(a) and len(b)]:
            what = f"{option} has a heavy fixed cost (its own over PI's)"
            ours = ", ".join(with_error(*ratio) for ratio in ratios)
            yield Claim(what, "above 1", ours, verdict(is_above(*x, 1) for x in ratios))


def of_the_method(rounds: pd.DataFrame) -> Iterator[Claim]:
    """Those of sections 2 and 5, which the paper's study does not test."""
    rounds = rounds.assign(each=per_site(rounds))
    regressions = rounds[rounds["method"].str.split("-").str[0].isin(COVARIANCES)]
    if regressions.empty:
        return
    regression = _of(regressions, method=regressions["method"].iloc[0])
    plain = rounds[rounds["is_plain"]]
    if plain["dimension"].max() > 3:
        yield from _with_sites(regression[regression["is_plain"]])
        yield _with_dimension(median_times(on_largest_grids(plain)))
    yield from _with_fields_and_levels(on_largest_grids(regression))
    yield from _permutation(on_largest_grids(rounds), regression["method"].iloc[0])


def _with_sites(rounds: pd.DataFrame) -> Iterator[Claim]:
    ratios = []
    for _, own in rounds.groupby("panel", sort=False):
        if len(sizes := sorted(set(own["grid_size"]))) > 1:
            smaller, larger = (_of(own, grid_size=size) for size in sizes[-2:])
            ratios.append(time_ratio(larger, smaller, "each"))
    if ratios:
        what = (
            "Time is proportional to K (for a site of the largest grid over one of the next, in "
            f"each dimension, within {_IN_PROPORTION}×)"
        )
        ours = ", ".join(f"{ratio:.2f}" for ratio, _ in ratios)
        parts = (is_between(*x, 1 / _IN_PROPORTION, _IN_PROPORTION) for x in ratios)
        yield Claim(what, "O(FK log U)", ours, verdict(parts))


def _with_fields_and_levels(rounds: pd.DataFrame) -> Iterator[Claim]:
    for factor in ("fields", "levels"):
        varied = rounds[[list(variant.values) == [factor] for variant in rounds["variant"]]]
        for _, own in varied.groupby("scenario"):
            least, most = int(own[factor].min()), int(own[factor].max())
            if least == most:
                continue
            ratio = time_ratio(own[own[factor] == most], own[own[factor] == least], "each")
            if factor == "fields":
                what = (
                    f"Time is proportional to F (for one of {most} fields over one of {least}, "
                    f"within {_IN_PROPORTION}×)"
                )
                part = is_between(*ratio, 1 / _IN_PROPORTION, _IN_PROPORTION)
            else:
                bound = log(most) / log(least)
                what = (
                    f"Time grows no faster than log U (at {most:,} levels over that at {least}, "
                    f"below {bound:.1f})"
                )
                part = is_between(*ratio, 0, bound)
            yield Claim(what, "O(FK log U)", with_error(*ratio), verdict([part]))


def _with_dimension(times: pd.DataFrame) -> Claim:
    """Warping stops at three dimensions here, so the gain beyond cannot be measured."""
    each = per_site(times)
    medians = each.groupby([times["method"], times["dimension"]]).median()
    ours = "; ".join(
        f"{method} {', '.join(f'{x:.2g} ({dimension}-D)' for (_, dimension), x in own.items())}"
        for method, own in medians.groupby("method")
    )
    what = "The gain over warping is greater in more dimensions (ns for a site of a field)"
    return Claim(what, "believed", f"{ours}. We cannot warp above 3-D.", UNDETERMINED)


def _permutation(rounds: pd.DataFrame, method: str) -> Iterator[Claim]:
    for _, own in rounds.groupby("panel", sort=False):
        if len(flips := _of(own, method="permutation")):
            measured = time_ratio(flips, _of(own, method=method), "beyond")
            ratio, se = (x * _PAPERS_FLIPS / SIGN_FLIPS for x in measured)
            what = (
                f"{_PAPERS_FLIPS} permutations take far longer than regression (by over "
                f"{_SEVERAL_HUNDRED} times; scaled from {SIGN_FLIPS})"
            )
            parts = [is_above(ratio, se, _SEVERAL_HUNDRED)]
            yield Claim(what, "several hundred times", with_error(ratio, se), verdict(parts))


def _of(rounds: pd.DataFrame, **values: object) -> pd.DataFrame:
    return rounds[(rounds[list(values)] == pd.Series(values)).all(axis=1)]
