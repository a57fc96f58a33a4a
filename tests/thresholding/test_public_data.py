"""The public data sets, through the command line."""

import pytest

import lkc_core as lkc
from tests.helpers import SHARED, needs_shared


@needs_shared
def test_the_public_fmri_contrasts_match_their_reference_values(cli):
    files = sorted((SHARED / "data/fmri_contrasts").glob("con_*.img"))
    summary = cli(*files)
    assert (summary["sites"], summary["df"], summary["max_index"]) == (75919, 29, [21, 40, 23])
    assert (summary["max_statistic"], summary["bonferroni"]) == pytest.approx(
        (7.2547, 6.0693), abs=1e-4
    )
    assert 6.10 <= summary["threshold"] <= 6.18
    cli(*files, "--input", "null", error="not null fields")
    cli(*files, "--input", "residuals", "--df", 29, error="not look like residuals")
    warped = lkc.threshold_data(files, method="warping", permutations=2000)
    assert warped.lkc == pytest.approx([1, 70.363, 1327.56, 5971.47], rel=1e-4)
    assert warped.threshold == pytest.approx(6.1463, abs=1e-4)
    assert (warped.statistic > warped.threshold).sum() == 65
    assert warped.permutation_threshold == pytest.approx(5.38, abs=0.12)


@needs_shared
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "fmri_contrasts/con_* --design fmri_contrasts/*.txt --contrast Y_Reappraisal_Success",
            {"df": 27},
        ),
        ("fmri_series/fmri1.nii.gz --ar1", {"df": 39, "sites": 1800}),
        ("cortical_thickness/*.npz --one-based", {"sites": 20484 - 1769}),
        ("biomechanics/data2d.npy --split 10 --two-sided", {"df": 18}),
        ("biomechanics/ex_kinematics.npy --method warping", {"df": 29, "sites": 101}),
        (
            "wmap/*fortran.fits --input null --standardise --mask wmap/*analysis_mask*",
            {"observations": 1},
        ),
    ],
)
def test_every_public_data_set(cli, command, expected):
    words = [
        x
        for word in command.split()
        for x in (sorted((SHARED / "data").glob(word)) if "/" in word else [word])
    ]
    summary = cli(*words)
    assert expected.items() <= summary.items()
    assert summary["uncorrected"] < summary["applied_threshold"] <= summary["bonferroni"]
