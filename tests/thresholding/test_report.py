"""The result's report, and its map of the effect."""

import html
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray

import lkc_core as lkc
from tests.helpers import smooth_fields

HOSTILE = "<img src=x onerror=alert(1)> $a_$ {{7}}"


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


def test_the_report_marks_the_significant_clusters_and_lists_regions():
    data = smooth_fields(12, (120,), fwhm=4) + 3 * (np.arange(120) < 20)
    result = lkc.threshold_data(data, clusters=0.2, permutations=200)
    page = result._repr_html_()
    significant = [str(x.number) for x in result.clusters if x.p_mass <= 0.05]
    assert re.findall(r'class="found"><td>(\d+)</td><td>yes', page) == significant
    assert 0 < len(significant) < len(result.clusters)
    assert f"<td>{result.regions[0].end:.4g}</td>" in page


def test_the_report_keeps_a_users_axes_under_their_own_names():
    data = smooth_fields(12, (5, 7), fwhm=3)
    data[:, 1, 4] += 9
    places = {"y": np.arange(5) + 100, "x": np.arange(7) + 200}
    page = lkc.threshold_data(xarray.DataArray(data, places, ["trial", "y", "x"]))._repr_html_()
    assert "<th>y</th><th>x</th>" in page and "<td>101</td><td>204</td>" in page
    assert "x, y, z" not in page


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
