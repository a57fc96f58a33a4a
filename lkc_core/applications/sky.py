"""The cosmic microwave background case of section 4.2."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lkc_core.applications.output import save_figure, save_table
from lkc_core.domains.healpix import Healpix, import_healpy
from lkc_core.errors import InputError
from lkc_core.estimators.regression import fit_regression
from lkc_core.formats import markdown
from lkc_core.formats.atomic import PathLike
from lkc_core.formats.markdown import with_error
from lkc_core.formats.sky import SkySpace, read_sky
from lkc_core.formats.space import ReadOptions
from lkc_core.formats.tables import read_table
from lkc_core.inference.estimation import METHODS
from lkc_core.plots.sky import SkyPanel, sky_figure
from lkc_core.plots.style import journal_style
from lkc_core.thresholding.analysis import threshold_data

LEVELS = np.linspace(-4, 4, 51)


def analytic_l2(spectrum: np.ndarray) -> float:
    """sum (2l + 1) l (l + 1) C_l / 2, for the spectrum scaled to unit variance."""
    degree = np.arange(len(spectrum))
    return float(((2 * degree + 1) * degree * (degree + 1) * unit_variance(spectrum)).sum() / 2)


def unit_variance(spectrum: np.ndarray) -> np.ndarray:
    return spectrum * 4 * np.pi / ((2 * np.arange(len(spectrum)) + 1) * spectrum).sum()


def simulate_skies(
    spectrum: np.ndarray, nside: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Unit-variance Gaussian skies in RING order. healpy's own would use NumPy's global state."""
    healpy = import_healpy()
    degree, order = healpy.Alm.getlm(len(spectrum) - 1)
    size = np.sqrt(unit_variance(spectrum)[degree] / np.where(order, 2, 1))
    skies = np.empty((count, 12 * nside**2), np.float32)
    for sky in skies:
        real, imaginary = rng.standard_normal((2, len(size)))
        sky[:] = healpy.alm2map(size * (real + 1j * imaginary * (order > 0)), nside)
    return skies


def read_spectrum(path: Path) -> np.ndarray:
    """C_l from a table of l and C_l; degrees that are left out have no power."""
    table = read_table(path)
    if len(table.rows[0][1]) != 2:
        raise InputError(f"{path} must have two columns: the degree l, and C_l (not D_l).")
    degrees, power = table.numbers(0), table.numbers(1)
    whole = (degrees == np.round(degrees)).all() and 0 <= degrees[0] <= degrees[-1] < 1e5
    if not (
        whole and (np.diff(degrees) == 1).all() and np.isfinite(power).all() and power.min() >= 0
    ):
        raise InputError(f"{path} needs degrees in steps of 1, each with a C_l of 0 or more.")
    return np.append(np.zeros(int(degrees[0])), power)


def run_sky(
    settings: dict[str, Any], captions: list[str], figures: Iterable[PathLike], table: PathLike
) -> None:
    healpy, rng = import_healpy(), np.random.default_rng(settings["seed"])
    nside, count, width = settings["nside"], settings["skies"], np.radians(settings["smoothing"])
    observed = _read_ring(settings["observed"]) if settings["observed"] else None
    seen = None
    if observed is not None:
        seen = _mask(settings["mask"], healpy.get_nside(observed)) & np.isfinite(observed)
    spectrum, source = _spectrum(settings, observed, seen)
    smooth = (
        spectrum[: 3 * nside] * healpy.gauss_beam(width, min(len(spectrum), 3 * nside) - 1) ** 2
    )
    if not smooth[1:].any():
        raise InputError(f"The spectrum has no power at degrees 1 to {3 * nside - 1}.")
    skies, truth = simulate_skies(smooth, nside, count, rng), analytic_l2(smooth)

    panels, rows = [], []
    for name, mask in [
        ("Full sky", np.ones(skies.shape[1], bool)),
        ("Masked", _mask(settings["mask"], nside)),
    ]:
        domain = Healpix(nside, mask=mask)
        expected = truth * len(domain.faces) / (24 * nside**2 - 4)
        for method in METHODS:
            fit = threshold_data(
                skies, mask=mask, mesh=Healpix(nside).faces, input="null", method=method
            ).fit
            (_, length, area), (_, length_se, area_se) = fit.lkc, fit.lkc_interval().se
            error = with_error(100 * (area / expected - 1), 100 * area_se / expected, "%")
            rows.append(
                [
                    name,
                    method,
                    f"{fit.lkc[0]:g}",
                    with_error(length, length_se),
                    with_error(area, area_se),
                    f"{expected:.1f}",
                    error,
                ]
            )
        picture = SkySpace(nside).picture(np.where(mask, skies[0], np.nan), ())[0]
        panels.append(
            SkyPanel(f"{name} (synthetic)", picture, fit_regression(skies, domain, "I", LEVELS))
        )
    if observed is not None and seen is not None:
        panels.append(_compare(observed, seen, spectrum, width, count, rng))

    origin = f"SYNTHETIC skies: {count} at Nside {nside}, from {source}, "
    origin += f"smoothed by {settings['smoothing']:g} degrees."
    header = ["Sky", "Method", "L0", "L1", "L2", "Analytic L2", "Error in L2"]
    save_table(markdown.table(header, rows), f"{origin} {captions[1]}", settings, table)
    with journal_style():
        save_figure(sky_figure(panels), f"{origin} {captions[0]}", settings, figures)


def _compare(
    observed: np.ndarray,
    mask: np.ndarray,
    spectrum: np.ndarray,
    width: float,
    count: int,
    rng: np.random.Generator,
) -> SkyPanel:
    """The observed EC curve among those of simulated skies that were treated just the same."""
    healpy = import_healpy()
    nside = healpy.get_nside(observed)
    if nside > 256:
        raise InputError(
            f"The observed map has Nside {nside}, over the limit of 256; use healpy.ud_grade."
        )

    def treated(sky: np.ndarray) -> np.ndarray:
        smooth = healpy.smoothing(_without_dipole(sky, mask), width, iter=0)
        return (smooth - smooth[mask].mean()) / smooth[mask].std()

    domain, own = Healpix(nside, mask=mask), treated(observed)
    skies = np.array(
        [treated(sky) for sky in simulate_skies(spectrum[: 3 * nside], nside, count, rng)], "f4"
    )
    fit, curve = fit_regression(skies, domain, "I", LEVELS), domain.curves(own[None], LEVELS)[0]
    curves = np.vstack([curve, fit.curves])
    distances = ((curves - curves.mean(axis=0)) ** 2 / (curves.var(axis=0) + 1)).sum(axis=1)
    title = f"Observed map (p = {(distances >= distances[0]).mean():.2g})"
    return SkyPanel(title, SkySpace(nside).picture(np.where(mask, own, np.nan), ())[0], fit, curve)


def _spectrum(
    settings: dict[str, Any], observed: np.ndarray | None, mask: np.ndarray | None
) -> tuple[np.ndarray, str]:
    if settings["spectrum"]:
        return read_spectrum(Path(settings["spectrum"])), "the given spectrum"
    if observed is not None and mask is not None:
        return import_healpy().anafast(
            _without_dipole(observed, mask)
        ), "the observed map's own spectrum"
    degrees = np.arange(2, 3 * settings["nside"])
    return np.append([0, 0], 1 / (degrees * (degrees + 1))), "a flat l(l+1)C spectrum"


def _without_dipole(sky: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """0 outside the mask, and with the best constant and dipole inside it taken out."""
    healpy, pixels = import_healpy(), np.flatnonzero(mask)
    design = np.column_stack([np.ones(len(pixels)), *healpy.pix2vec(healpy.get_nside(sky), pixels)])
    cleaned = np.zeros(len(sky))
    cleaned[pixels] = sky[pixels] - design @ np.linalg.lstsq(design, sky[pixels])[0]
    return cleaned


def _mask(path: str | None, nside: int) -> np.ndarray:
    """The user's mask at this resolution, or all but 15 degrees either side of the equator."""
    healpy = import_healpy()
    if path:
        given = np.nan_to_num(_read_ring(path))
        pixels = healpy.vec2pix(
            healpy.get_nside(given), *healpy.pix2vec(nside, np.arange(12 * nside**2))
        )
        return given[pixels] >= 0.5
    return np.abs(healpy.pix2ang(nside, np.arange(12 * nside**2), lonlat=True)[1]) > 15


def _read_ring(path: str) -> np.ndarray:
    stack = read_sky(Path(path), ".fits", ReadOptions())
    ring = SkySpace(import_healpy().get_nside(stack.values[0]))
    return ring.align(stack.values, stack.space, path)[0].astype(float)
