"""The result of thresholding a user's data, and the files that record it."""

import csv
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.domains.base import Domain
from lkc_core.estimators.fit import Fit, Interval
from lkc_core.formats.atomic import PathLike
from lkc_core.formats.provenance import provenance
from lkc_core.formats.space import Space
from lkc_core.inference.correction import Correction
from lkc_core.inference.diagnostics import outliers
from lkc_core.inference.estimation import Curves
from lkc_core.inference.noise import Noise
from lkc_core.inference.peaks import Peak, find_peaks
from lkc_core.thresholding.folder import MAPS, new_outputs


@dataclass(frozen=True, eq=False, repr=False)
class Thresholded:
    """Thresholds, and the statistic map judged by them.

    Maps have the shape of one observation. They are None if there is no statistic map,
    as with null fields alone. `summary()` has every number in one dictionary.

    Attributes
    ----------
    permutation_threshold : float or None
    warnings : list of str
        Reasons to doubt the result.
    notes : list of str
        Choices made on the user's behalf.
    """

    _noise: Noise
    _domain: Domain
    _space: Space
    _curves: Curves
    _correction: Correction
    _dropped: dict[str, int]
    _settings: dict[str, Any]
    _permutation_p: float | None
    permutation_threshold: float | None
    warnings: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        return f"Thresholded({self._noise.law}, applied_threshold={self.applied_threshold:.4f})"

    @property
    def fit(self) -> Fit:
        return self._correction.fit

    @property
    def lkc(self) -> np.ndarray:
        return self.fit.lkc

    @property
    def threshold(self) -> float:
        """The threshold from the expected Euler characteristic."""
        return self._correction.ec_threshold

    @property
    def bonferroni(self) -> float:
        return self._correction.bonferroni

    @property
    def applied_threshold(self) -> float:
        """The lower of `threshold` and `bonferroni`."""
        return self._correction.applied

    @property
    def mask(self) -> np.ndarray:
        return self._noise.mask

    @property
    def statistic(self) -> np.ndarray | None:
        """0 outside the mask."""
        return self._noise.statistic

    @cached_property
    def significant(self) -> np.ndarray | None:
        return None if self.statistic is None else self._heights >= self.applied_threshold

    @cached_property
    def corrected_p(self) -> np.ndarray | None:
        """Family-wise corrected p-values; 1 outside the mask."""
        if self.statistic is None:
            return None
        p_values = np.ones(self.mask.shape)
        p_values[self.mask] = self._correction.p_values(self._heights[self.mask])
        return p_values

    @cached_property
    def peaks(self) -> list[Peak]:
        """The significant local maxima, highest first."""
        statistic, significant, p_values = self.statistic, self.significant, self.corrected_p
        if statistic is None or significant is None or p_values is None or not significant.any():
            return []
        found = find_peaks(statistic, significant, self._domain)
        indices = np.transpose(np.unravel_index([site for site, _, _ in found], statistic.shape))
        places = zip(indices.tolist(), self._space.world(indices).tolist(), found, strict=True)
        return [
            Peak(
                tuple(index),
                tuple(world),
                float(statistic.flat[site]),
                float(p_values.flat[site]),
                cluster,
                size,
            )
            for index, world, (site, cluster, size) in places
        ]

    def summary(self) -> dict[str, Any]:
        """Plain values, as in ``summary.json``."""
        correction, interval = self._correction, self._correction.interval
        summary = {
            "lkc": self.lkc.tolist(),
            **_interval_keys("lkc", self.fit.lkc_interval() if interval else None),
            "threshold": self.threshold,
            **_interval_keys("threshold", interval),
            "uncorrected": correction.uncorrected,
            "bonferroni": self.bonferroni,
            "permutation_threshold": self.permutation_threshold,
            "applied": "ec" if correction.uses_ec else "bonferroni",
            "applied_threshold": self.applied_threshold,
            "law": str(correction.law),
            "df": self._settings["df"] or self._noise.df,
            "observations": len(self._noise.fields),
            "shape": list(self.mask.shape),
            "sites": correction.sites,
            "dropped_sites": self._dropped,
            **dict.fromkeys(["max_statistic", "max_index", "p_value", "significant_sites"]),
            "permutation_p_value": self._permutation_p,
            "warnings": self.warnings,
            "notes": self.notes,
        }
        if self.statistic is not None:
            summary["max_statistic"] = float(self.statistic[self._top])
            summary["max_index"] = list(self._top)
            summary["p_value"] = float(correction.p_values(self._heights[self._top]))
            summary["significant_sites"] = int((self._heights >= self.applied_threshold).sum())
        return summary | provenance("threshold", self._settings)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the maps in the input's format, the peaks, the summary and the figure."""
        with new_outputs(Path(folder), overwrite, self._settings["files"]) as draft:
            self._write(draft)

    @cached_property
    def _heights(self) -> np.ndarray:
        values = np.zeros(self.mask.shape) if self.statistic is None else self.statistic
        return np.where(
            self.mask, np.abs(values) if self._correction.sides == 2 else values, -np.inf
        )

    @property
    def _top(self) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(self._heights.argmax(), self.mask.shape)))

    def _write(self, folder: Path) -> None:
        from lkc_core.plots.diagnostics import save_diagnostics  # matplotlib is slow to import

        summary, picture = self.summary(), None
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        if self.statistic is not None and self.corrected_p is not None:
            kept = np.where(self._heights >= self.applied_threshold, self.statistic, 0)
            for stem, values in zip(MAPS, [self.statistic, kept, self.corrected_p], strict=True):
                self._space.write(values, self.mask, folder / stem)
            self._write_peaks(folder / "peaks.csv")
            picture = self._space.picture(np.where(self.mask, self.statistic, np.nan), self._top)
        record = provenance("figure", self._settings)
        far = outliers(self._curves)
        save_diagnostics(
            self._curves, far, self._correction, picture, folder / "diagnostics.png", record
        )

    def _write_peaks(self, path: Path) -> None:
        axes = [f"index_{axis}" for axis in range(self.mask.ndim)]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([*axes, *self._space.world_names, *Peak._fields[2:]])
            for peak in self.peaks:
                measured = (f"{x:.6g}" for x in (*peak.world, peak.statistic, peak.p_value))
                writer.writerow([*peak.site, *measured, peak.cluster, peak.cluster_size])


def _interval_keys(name: str, interval: Interval | None) -> dict[str, Any]:
    se, ends = (interval.se, np.transpose(interval[1:])) if interval else (None, None)
    return {f"{name}_se": np.array(se).tolist(), f"{name}_interval": np.array(ends).tolist()}
