"""The result's figure, its report and its map of the effect."""

import html
import os
import re
import shutil
import subprocess

import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray
from matplotlib.backends.backend_agg import FigureCanvasAgg

import lkc_core as lkc
from lkc_core.formats.grids.healpix import SkySpace
from lkc_core.plots.result.rendering import both_sides
from lkc_core.plots.result.sky import mollweide_sites
from tests.helpers import gifti_mesh, octahedron, smooth_fields

HOSTILE = "<img src=x onerror=alert(1)> $a_$ {{7}}"


def colour_at(figure, panel, x, y):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    column, row = panel.transData.transform((x, y)).astype(int)
    red, green, blue = np.asarray(canvas.buffer_rgba())[::-1][row, column, :3].astype(int)
    if red == green == blue:
        return "grey" if red < 200 else "white"
    return "red" if red > blue + 60 else "blue" if blue > red + 60 else "pale"


def quiet_noise(shape):
    noise = smooth_fields(10, shape, fwhm=3)
    return (noise - noise.mean(axis=0)) / noise.std(axis=0)


def test_a_map_has_north_up_signed_colours_and_grey_land():
    data = quiet_noise((9, 12))
    data[:, :2, :3] += 4
    data[:, -2:, :3] -= 4
    data[:, 4, 8] = np.nan
    places = {"lat": np.linspace(40, -40, 9), "lon": (np.arange(12) * 10 + 310) % 360}
    array = xarray.DataArray(data, dims=["time", "lat", "lon"], coords=places)
    figure = lkc.threshold_data(array, two_sided=True).plot()
    panel = figure.axes[0]
    seen = [colour_at(figure, panel, *x) for x in [(320, 35), (320, -35), (390, 0)]]
    assert seen == ["red", "blue", "grey"] and not panel.yaxis_inverted()
    assert "0°" in [label.get_text() for label in panel.get_xticklabels()]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_volumes_left_is_where_its_letter_is_however_it_is_stored(sign):
    data = quiet_noise((11, 9, 7))
    data[:, :3, 3:6, 2:5] += 4
    affine = np.diag([sign * 2.0, 2, 2, 1])
    affine[0, 3] = -sign * 10
    image = nibabel.Nifti1Image(np.moveaxis(data[:, ::sign], 0, -1), affine)
    figure = lkc.threshold_data(image).plot()
    (panel,) = (x for x in figure.axes if x.get_title() == "Projection")
    assert [colour_at(figure, panel, x, 8) for x in (-8, 8)] == ["red", "white"]
    letters = sorted((text.get_position(), text.get_text()) for text in panel.texts)
    assert [letter for _, letter in letters] == ["L", "R"] and not panel.xaxis_inverted()
    assert [x.get_title()[0] for x in figure.axes[:4]] == ["x", "y", "P", "z"]


def test_curves_show_each_groups_mean_on_the_datas_own_axis():
    data, nodes = smooth_fields(12, (21,)), np.linspace(0, 100, 21)
    design = {"arm": np.tile(["a", "b"], 6), "site": np.repeat(["x", "y"], 6)}
    result = lkc.threshold_data(pd.DataFrame(data, columns=nodes), design=design, contrast="a - b")
    above, below = result.plot().axes
    for line, rows in zip(above.lines, (data[::2], data[1::2]), strict=True):
        np.testing.assert_allclose(line.get_data(), [nodes, rows.mean(axis=0)])
    np.testing.assert_allclose(below.lines[1].get_ydata(), result.statistic)


def test_a_sphere_is_rendered_as_a_disc_of_its_near_side():
    points, faces = octahedron(3)
    for view, side in zip(both_sides(points, faces), (-1, 1), strict=True):
        rows, columns = np.nonzero(view.vertices >= 0)
        seen = points[view.vertices[rows, columns]]
        assert len(rows) == pytest.approx(np.pi * 150**2, rel=0.03)
        assert (side * seen[:, 0]).min() > -0.01
        np.testing.assert_allclose(
            seen[:, 1:].T, [side * (columns / 150 - 1), rows / 150 - 1], atol=0.2
        )


def test_the_sky_is_projected_as_healpy_does():
    import healpy

    theirs = healpy.projector.MollweideProj(xsize=200).projmap(
        np.arange(48.0), lambda *xyz: healpy.vec2pix(2, *xyz)
    )
    assert (
        mollweide_sites(SkySpace(2), 100) == np.where(np.isfinite(theirs), theirs, -1)
    ).mean() > 0.95


def test_surfaces_skies_and_higher_dimensions_draw():
    points, faces = octahedron(2)
    mesh = gifti_mesh(np.vstack([points - 2, points + 2]), np.vstack([faces, faces + 66]))
    noise = np.random.default_rng(0).normal
    titles = [
        x.get_title() for x in lkc.threshold_data(noise(size=(9, 132)), mesh=mesh).plot().axes
    ]
    assert titles[:4] == ["Left, lateral", "Left, medial", "Right, lateral", "Right, medial"]
    for data in (
        lkc.read(noise(size=(9, 66)), mesh=faces),
        lkc.read(noise(size=(9, 48)), domain="healpix"),
        noise(size=(9, 4, 1, 5)),
        noise(size=(9, 3, 4, 3, 4)),
    ):
        assert lkc.threshold_data(data).plot()._repr_png_().startswith(b"\x89PNG")


def test_the_effect_is_in_the_datas_units():
    data, dose = smooth_fields(12, (30,)), np.arange(12.0) ** 2
    design = {"level": np.repeat(["a", "b"], 6), "who": np.tile(np.arange(6), 2)}
    difference = data[:6].mean(axis=0) - data[6:].mean(axis=0)
    for options, expected in [
        ({}, data.mean(axis=0)),
        ({"split": 6, "unequal_variance": True}, difference),
        ({"split": 6, "paired": True}, difference),
        ({"design": design, "contrast": "a - b", "subject": "who"}, difference),
        ({"design": {"dose": dose}, "contrast": "dose"}, np.polyfit(dose, data, 1)[0]),
    ]:
        np.testing.assert_allclose(lkc.threshold_data(data, **options).effect, expected, atol=1e-9)
    assert lkc.threshold_data(data, design=design, model="level", contrast="level").effect is None


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Synthetic curves with hostile names, and a design in another order."""
    folder, data = tmp_path_factory.mktemp("report"), smooth_fields(16, (40,))
    data[:6] *= 4
    names = [f"{HOSTILE} {letter}" for letter in "abcdefghijklmnop"]
    design = pd.DataFrame({"id": names, "arm": [HOSTILE] * 6 + ["_b"] * 10})[::-1]
    result = lkc.threshold_data(
        pd.DataFrame(data, index=names), design=design, contrast=[1, -1], clusters=0.05, seed=7
    )
    result.save(folder)
    return result, folder


def test_the_report_has_its_parts_in_order_and_the_real_settings(saved):
    result, folder = saved
    page = (folder / "report.html").read_text()
    parts = [
        "Warnings",
        "Result",
        "Thresholds",
        "Peaks",
        "Clusters",
        "Design",
        "Diagnostics",
        "Methods",
    ]
    assert re.findall("<h2>(.*)</h2>", page) == parts
    assert f"threshold of {result.applied_threshold:.3f}:" in page
    assert "5,000 permutations (seed 7)" in page and "Nichols TE" in page and "Langsrud" not in page
    assert f"<td>{HOSTILE} p</td><td>1</td><td>_b</td>" in html.unescape(page)
    assert (folder / "result.pdf").read_bytes().startswith(b"%PDF")
    for text in (page, result._repr_html_()):
        assert [x[:15] for x in re.findall(r"<[^>]*src=(\S*)", text)] == ['"data:image/png'] * 3


def test_a_threshold_without_a_map_has_a_report_and_no_figure(here):
    result = lkc.threshold_data(smooth_fields(10, (30, 30)), input="null")
    result.save(here)
    assert "No map was tested" in (here / "report.html").read_text()
    with pytest.raises(lkc.InputError, match="no map to draw"):
        result.plot()


@pytest.mark.browser
def test_chromium_shows_its_pictures_and_names_as_text(saved, tmp_path):
    # The page forbids scripts, so this copy allows the one that measures it.
    probe = (
        "<script>onload = () => document.title = [...[...document.images].map(x => x.naturalWidth),"
        "document.documentElement.scrollWidth <= innerWidth].join()</script>"
    )
    page = (saved[1] / "report.html").read_text()
    page = page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';")
    (tmp_path / "report.html").write_text(page + probe)
    command = [
        shutil.which("chromium") or shutil.which("chromium-browser") or "google-chrome",
        *["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"],
        *["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"],
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        *[f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"],
        (tmp_path / "report.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>1440,1080,936,true</title>" in shown
    assert shown.count(html.escape(HOSTILE)) >= 16 + 6
