"""The group analysis of section 1, and the figures of section 2 that use its residuals."""

import time
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lkc_core.applications import stand_in
from lkc_core.applications.output import save_figure, source_label
from lkc_core.domains.grid import Grid
from lkc_core.errors import FitError, InputError
from lkc_core.estimators.levels import SPACINGS
from lkc_core.estimators.regression import fit_regression
from lkc_core.formats.atomic import PathLike
from lkc_core.formats.loading import aligned, load_mask, load_stack
from lkc_core.formats.space import ReadOptions
from lkc_core.inference.estimation import estimate, null_fields, observe
from lkc_core.inference.linear_model import LinearModel
from lkc_core.inference.noise import from_observations
from lkc_core.inference.permutation import permutation_test
from lkc_core.plots import brain, ec_curves
from lkc_core.plots.style import journal_style
from lkc_core.thresholding.analysis import threshold_data

_LEVEL_COUNTS = (5, 7, 10, 15, 20, 30, 50, 70, 100, 140, 200)
_OPTIONS = ("SC", "SGW", "PI")


class Group:
    """One difference image for each subject, tested as `lkc threshold` would."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings, self.scans, self.truth = settings, list[np.ndarray](), None
        mask: np.ndarray | None = None
        if rows := settings["rows"]:
            options = ReadOptions()
            first = load_stack([row["file"] for row in rows], options)
            self.differences = first.values
            if rows[0]["baseline"]:
                second = load_stack([row["baseline"] for row in rows], options)
                self.scans = [first.values, aligned(second, first, "The baseline")]
            mask = load_mask(settings["mask"], first, options)[0] if settings["mask"] else None
            if any(x.ndim != 4 or len(x) != len(rows) for x in [first.values, *self.scans]):
                raise InputError("Each group row must name one 3-D image.")
        else:
            self.scans, mask = list(stand_in.group_scans(settings["seed"])), stand_in.brain_mask()
            self.truth = stand_in.activation() > 0
        if self.scans:
            self.differences = self.scans[0] - self.scans[1]
        self.result = threshold_data(self.differences, mask=mask, alpha=settings["alpha"])
        self.mask, self.model = self.result.mask, LinearModel.one_sample(len(self.differences))
        self.noise = from_observations(self.differences, self.mask, self.model, ar1=False)
        self.statistic = np.asarray(self.result.statistic)

    @cached_property
    def _residual(self) -> np.ndarray:
        """The first subject's, over the SD at each voxel."""
        return self.noise.fields[0] * np.sqrt(self.model.df)

    def scans_figure(self) -> Figure:
        maps = {
            f"Subject 1, condition {name}": scan[0]
            for name, scan in zip("AB", self.scans, strict=False)
        }
        maps["Subject 1, difference"] = self.differences[0]
        maps["Mean difference"] = np.where(self.mask, self.differences, 0).mean(axis=0)
        maps["Subject 1, standardised residual"] = self._residual
        maps[f"{self.model.law} statistic"] = self.statistic
        top = np.unravel_index(
            np.where(self.mask, self.statistic, -np.inf).argmax(), self.mask.shape
        )
        return brain.slices(maps, self.mask, int(top[2]))

    def excursions_figure(self) -> Figure:
        levels = np.array([-4.0, 0, 2, 3])
        ec = Grid(self.mask.shape, self.mask).curves(self._residual[None], levels)[0]
        sets = {
            f"u = {u:g}: EC {n}": self.mask & (self._residual >= u)
            for u, n in zip(levels, ec, strict=True)
        }
        return brain.excursion_sets(sets, self.mask)

    def discoveries_figure(self) -> Figure:
        alpha, law, count = self.settings["alpha"], self.model.law, self.settings["permutations"]
        domain = Grid(self.mask.shape, self.mask).with_connectivity("mean")
        values = domain.site_values(self.differences)
        methods: dict[str, Callable[[], Any]] = {
            "Uncorrected": lambda: law.level(alpha),
            "Bonferroni": lambda: law.level(alpha / domain.n_sites),
            "LKC regression": lambda: estimate(
                self.noise, domain, observe(self.noise, domain), "regression", "I"
            ).threshold(alpha, law),
            f"{count:,} permutations": lambda: permutation_test(
                values, self.model, count, alpha, self.settings["seed"]
            )[0],
        }
        sets = {}
        for name, method in methods.items():
            began = time.process_time()
            level = float(method())
            milliseconds = 1000 * (time.process_time() - began)
            found = self.mask & (self.statistic > level)
            took = f"{milliseconds:.2f}" if milliseconds < 10 else f"{milliseconds:,.0f}"
            title = f"{name}\nt > {level:.2f}, in {took} ms\n{found.sum():,} voxels"
            if self.truth is not None:
                title += (
                    f"\n{(found & self.truth).sum():,} true, {(found & ~self.truth).sum():,} false"
                )
            sets[title] = found
        return brain.excursion_sets(sets, self.mask, self.truth)

    def design_figure(self) -> Figure:
        by_count = {
            c: [self._criteria(c, count, "equal") for count in _LEVEL_COUNTS] for c in _OPTIONS
        }
        by_spacing = {c: [self._criteria(c, 50, spacing) for spacing in SPACINGS] for c in _OPTIONS}
        return ec_curves.design(_LEVEL_COUNTS, by_count, list(SPACINGS), by_spacing)

    def connectivity_figure(self) -> Figure:
        fields, law, _ = self._null_fields
        fits = {
            name: fit_regression(
                fields, Grid(self.mask.shape, self.mask).with_connectivity(kind), "I", marginal=law
            )
            for name, kind in [
                ("6-connected", "face"),
                ("18-connected", "edge"),
                ("26-connected", "full"),
                ("Mean of 6 and 26", "mean"),
            ]
        }
        return ec_curves.connectivity(fits, self.result._curves)

    @cached_property
    def _null_fields(self) -> Any:
        return null_fields(self.noise)

    def _criteria(self, covariance: str, count: int, spacing: str) -> tuple[float, float]:
        fields, law, _ = self._null_fields
        try:
            fit = fit_regression(fields, self.result._domain, covariance, count, spacing, law)
        except FitError:
            return np.nan, np.nan  # drawn as a gap, and named in the legend
        return fit.design_criterion("A"), fit.design_criterion("D")


FIGURES: dict[str, Callable[[Group], Figure]] = {
    "scans": Group.scans_figure,
    "excursions": Group.excursions_figure,
    "curves": lambda group: ec_curves.fit_and_zoom(group.result._curves, group.result._correction),
    "discoveries": Group.discoveries_figure,
    "errors": lambda group: ec_curves.error_structure(group.result._curves),
    "smoothing": lambda group: ec_curves.smoothing(group.result._curves),
    "covariances": lambda group: ec_curves.covariance_matrices(group.result._curves),
    "design": Group.design_figure,
    "connectivity": Group.connectivity_figure,
}


def draw_group_figure(
    name: str, settings: dict[str, Any], caption: str, paths: Iterable[PathLike]
) -> None:
    with journal_style():
        figure = FIGURES[name](Group(settings))
        save_figure(figure, f"{source_label(not settings['rows'])} {caption}", settings, paths)
