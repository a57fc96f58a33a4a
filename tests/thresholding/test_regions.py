"""The connected parts of what is significant. All data here is synthetic."""

import nibabel
import numpy as np
import pandas as pd
import pytest
import spm1d
import xarray
from scipy import ndimage

import lkc_core as lkc
from lkc_core.cli.main import main
from tests.helpers import smooth_fields

NOISE = smooth_fields(12, (60,), fwhm=8)
WAVES = NOISE + 3 * np.cos(np.arange(60) * np.pi / 15)


def test_a_curves_ends_are_spm1ds():
    theirs = spm1d.stats.ttest(WAVES).inference(0.05, two_tailed=True, interp=True)
    alpha = 2 * 60 * float(lkc.StudentT(11).tail(theirs.zstar))  # so that Bonferroni's is theirs
    result = lkc.threshold_map(theirs.z, law="t:11", fwhm=0.1, alpha=alpha, two_sided=True)
    ends = sorted((region.start, region.end) for region in result.regions)
    np.testing.assert_allclose(ends, sorted(x.endpoints for x in theirs.clusters), atol=1e-6)
    assert len(ends) == 5 and (ends[0][0], ends[-1][1]) == (0, 59)


def test_ends_follow_uneven_falling_nodes_and_stop_at_a_gap():
    nodes = np.arange(60.0)[::-1] ** 1.5
    data = WAVES.copy()
    data[:, 31] = np.nan
    result = lkc.threshold_data(pd.DataFrame(data, columns=nodes))
    ends = np.ravel([(region.start, region.end) for region in result.regions])
    between = ends[~np.isin(ends, nodes)]
    heights = np.interp(between, nodes[::-1], result.statistic[::-1])
    assert heights == pytest.approx([result.applied_threshold] * 4)
    assert set(ends) - set(between) == set(nodes[[0, 30, 32, 59]])


@pytest.mark.parametrize("shift", range(0, 12, 2))
def test_a_ring_has_no_seam(shift):
    def ends(data):
        regions = lkc.threshold_data(lkc.read(data, periodic=0), apply="fdr").regions
        return np.array([(region.start, region.end) for region in regions])

    np.testing.assert_allclose(ends(np.roll(WAVES, shift, axis=1)), (ends(WAVES) + shift) % 60)


def test_a_volumes_regions_are_scipys_and_are_saved(here):
    data = smooth_fields(12, (14, 12, 10), fwhm=3)
    data += 2.5 * smooth_fields(1, (14, 12, 10), fwhm=3, seed=1)
    image = nibabel.Nifti1Image(np.moveaxis(data, 0, -1), np.diag([2.0, 2, 3, 1]))
    (result := lkc.threshold_data(image, two_sided=True)).save(here)
    expected = []
    for sign in (1, -1):
        found = result.significant & (sign * result.statistic > 0)
        labels, _ = ndimage.label(found, np.ones((3, 3, 3)))
        for number, box in enumerate(ndimage.find_objects(labels), start=1):
            own = sign * result.statistic[labels == number]
            expected.append([own.max(), 12 * len(own), 3 * box[2].start, 3 * box[2].stop - 3])
    table = pd.read_csv(here / "regions.csv").assign(peak=lambda x: x["peak_statistic"].abs())
    np.testing.assert_allclose(
        table[["peak", "size_mm3", "z_from", "z_to"]], sorted(expected)[::-1], rtol=1e-5
    )
    assert len(table) > 3 and all(x.peak.cluster == x.number for x in result.regions)


def test_the_table_is_written_even_if_it_is_empty(here):
    (result := lkc.threshold_data(NOISE)).save(here)
    assert result.regions == [] and "start,end" in (here / "regions.csv").read_text()


def test_the_terminal_has_places_in_the_datas_units(here, capsys):
    time = ("time", np.arange(60) / 100, {"units": "s"})
    data = np.stack([NOISE, WAVES], axis=1)
    coords = {"muscle": ["soleus", "vastus"], "time": time}
    xarray.DataArray(data, coords, ["trial", "muscle", "time"], "emg").to_netcdf("emg.nc")
    assert main(["threshold", "emg.nc"]) == 0
    out, result = capsys.readouterr().out, lkc.threshold_data("emg.nc")
    assert f"at time = {result.peaks[0].world[0]:g} s," in out and len(result.regions) == 3
    for region in result.regions:
        assert f"muscle vastus, time (s) {region.start:.5g} to {region.end:.5g}" in out
