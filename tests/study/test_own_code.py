"""A study with a user's own generator or estimator."""

import numpy as np
import pytest

import lkc_core as lkc
from lkc_core.study.config.checking import check_study
from lkc_core.study.stages.sampling import Sampler
from tests.helpers import (
    TINY,
    estimates,
    run_in_process,
    work,
)

OWN = {"domain": "square", "grid_sizes": [8], "generator": {"name": "mine:draw"}}


def cell_of(**scenario):
    (cell,) = check_study(TINY | {"scenarios": [scenario]}).cells.values()
    return cell


def test_a_users_generator_is_judged_by_the_discrete_truth(here, own_module):
    code = "def draw(domain, count, rng): return rng.standard_normal((count, *domain.shape))"
    own_module("mine", code)
    config = TINY | {"replicates": 100, "scenarios": [OWN], "estimators": ["bonferroni"]}
    row = run_in_process(config)[1].summary.set_index("method").loc["bonferroni"]
    assert row[["true_threshold", "bias", "rmse"]].isna().all()
    assert (
        abs(row["empirical"] - lkc.Gaussian().level(1 - 0.95 ** (1 / 64))) < 3 * row["empirical_se"]
    )
    assert row["discrete_rmse"] == pytest.approx(abs(row["discrete_bias"]))
    own_module("mine", code.replace("return", "return -1 *"))
    assert "blocks/square-8/0-100" in work(config, any_code=True)


def test_a_users_generator_gets_the_model_and_points_if_it_asks(here, own_module):
    own_module(
        "mine",
        "def draw(domain, count, rng, model, points):\n"
        "    return rng.random((count, 1, 1)) * 0 + model.len_scale + points[0]\n"
        "def blind(domain, count, rng): pass",
    )
    fields = Sampler(cell_of(**OWN, decay=4)).fields(0)
    np.testing.assert_allclose(fields[0, :, 0], 0.5 + np.linspace(0, 1, 8))
    with pytest.raises(lkc.InputError, match="decay would change nothing"):
        cell_of(**OWN | {"generator": {"name": "mine:blind"}, "vary": {"decay": [1, 2]}})


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("rng.random((count, 64))", r"shape \(15, 64\), and not \(15, 8, 8\)"),
        ("np.full((count, 8, 8), np.nan)", "960 NaN"),
        ("1 / 0", "ZeroDivisionError.*\n  mine.py, line 2"),
        ("np.random.default_rng().random((count, 8, 8))", "do not follow from its rng"),
        ("np.random.default_rng(1).random((count, 8, 8))", "do not follow from its rng"),
    ],
)
def test_a_bad_generator_stops_the_run(here, own_module, body, message):
    own_module("mine", f"import numpy as np\ndef draw(domain, count, rng): return {body}")
    with pytest.raises(lkc.InputError, match=message):
        run_in_process(TINY | {"scenarios": [OWN]})


@pytest.mark.parametrize("value", ["3", "np.float32(3)", "np.int8(3)", "np.array(3.0)", "[3.0]"])
def test_any_real_number_is_a_threshold(here, own_module, value):
    own_module("mine", f"import numpy as np\ndef mine(fields, domain): return {value}")
    run_in_process(TINY | {"covariances": [], "estimators": ["mine:mine"]})
    assert estimates(here)["threshold"].tolist() == [3] * 4


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("None", "got None"),
        ("'3'", "got '3'"),
        ("[1, 2]", "expected L0 ... L2"),
        ("x", "NameError"),
    ],
)
def test_an_estimator_that_always_crashes_stops_the_run(here, own_module, value, message):
    own_module("mine", f"def mine(fields, domain): return {value}")
    with pytest.raises(lkc.InputError, match=f"first 20 replicates.*{message}"):
        run_in_process(TINY | {"replicates": 10**5, "estimators": ["mine:mine"]})
    assert not list(here.rglob("*.parquet"))


def test_one_that_often_crashes_does_not_whatever_the_blocks(here, own_module):
    own_module("mine", "def mine(fields, domain): return 3 // int(fields[0, 0, 0] > 0.5)")
    config = TINY | {"replicates": 8, "block_size": 1, "estimators": ["mine:mine"]}
    assert 0 < run_in_process(config)[1].summary["failures"].max() < 8
