"""The false discovery rate. All data here is synthetic."""

from itertools import product

import nibabel
import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import lkc_core as lkc
from lkc_core.cli.main import main
from tests.helpers import smooth_fields


def by_statsmodels(data, two_sided):
    p = stats.ttest_1samp(data, 0, alternative="two-sided" if two_sided else "greater").pvalue
    return multipletests(p, method="fdr_bh")[:2]


@pytest.mark.parametrize(("two_sided", "effect"), list(product([False, True], [0, 1.5])))
def test_discoveries_and_their_rate_under_sign_flips_are_statsmodels(two_sided, effect):
    data = smooth_fields(8, (80,), fwhm=4) + effect * np.sin(np.arange(80) / 10)
    result = lkc.threshold_data(data, apply="fdr", two_sided=two_sided)
    found, adjusted = by_statsmodels(data, two_sided)
    np.testing.assert_allclose(result.corrected_p, adjusted)
    heights = np.abs(result.statistic) if two_sided else result.statistic
    assert np.array_equal(result.significant, found) and found.any() == bool(effect)
    assert np.array_equal(heights >= result.applied_threshold, found)
    flipped = ((data.T * signs).T for signs in product((1, -1), repeat=8))
    assert result.error_rate == np.mean([by_statsmodels(x, two_sided)[0].any() for x in flipped])
    assert not result.warnings


def test_a_threshold_without_a_map_is_refused():
    with pytest.raises(lkc.InputError, match="--statistic"):
        lkc.threshold_data(smooth_fields(8, (80,)), input="null", apply="fdr")


def test_every_output_says_that_it_is_not_family_wise(here, capsys):
    data = smooth_fields(12, (8, 8, 8), fwhm=3) + 1
    nibabel.Nifti1Image(np.moveaxis(data, 0, -1), np.eye(4)).to_filename("all.nii")
    assert main(["threshold", "all.nii", "--apply", "fdr", "--out", "out"]) == 0
    result = lkc.threshold_data("all.nii", apply="fdr")
    texts = [capsys.readouterr().out, repr(result)]
    for name in ["summary.json", "report.html", "peaks.csv", "thresholded.nii", "corrected_p.nii"]:
        texts.append((here / "out" / name).read_text(errors="replace"))
    assert all("not family-wise" in text for text in texts)
