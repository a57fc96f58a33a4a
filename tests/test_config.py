import pytest
import yaml

from lkc_core.errors import InputError
from lkc_core.study.config.checking import plan_study
from lkc_core.study.config.location import default_configs
from lkc_core.study.design.fingerprint import dependencies
from lkc_core.study.planning import costs
from tests.helpers import ROOT, TINY


def with_scenario(**changes):
    return {"scenarios": [TINY["scenarios"][0] | changes]}


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_shipped_configs_are_valid_and_ask_for_under_a_gigabyte(path, here):
    study = plan_study(yaml.safe_load(path.read_text()))
    blocks = [block for name in study.cells for block in study.blocks(name)]
    assert all(max(costs.simulation_mb(b), costs.fit_mb(b)) < 1000 for b in blocks)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicats": 5}, "unknown key 'replicats'. Did you mean 'replicates'"),
        ({"covariances": ["SD", "XX"]}, "'XX', which is not an option.*Allowed: I, SD"),
        ({"covariances": ["SD", "SD"]}, "twice"),
        ({"covariances": "SD"}, "must be a list"),
        ({"estimators": ["warp"]}, "'warp' is not an option"),
        ({"estimators": ["nowhere:fit"]}, "cannot import nowhere:fit"),
        ({"replicates": 2.5}, "whole number"),
        ({"replicates": True}, "whole number"),
        ({"alpha": float("nan")}, "between 0 and 1"),
        ({"replicates": 10**7}, "over the limit.*MB of memory"),
        ({"replicates": 10**5, "block_size": 1}, "200,000 jobs"),
        *(
            ({"name": name}, "letters, digits")
            for name in ["../up", "a b", "{x}", "$(ls)", "", "a\n", ".."]
        ),
        (with_scenario(grid_sizes=[1]), r"grid_sizes\[0\] is 1"),
        (with_scenario(grid_size=5), "Did you mean 'grid_sizes'"),
        (with_scenario(domain="torus"), "Allowed: square"),
        (with_scenario(domain="cube", grid_sizes=[1000]), r"would need about [\d,]+ MB"),
        (with_scenario(domain="sphere", grid_sizes=[2]), "3 or more"),
        (with_scenario(hole=0.5), "sides on sites"),
        (with_scenario(law="t(5)"), "need Gaussian fields"),
        (with_scenario(estimators=["permutation"]), "residuals: true"),
        ({"scenarios": TINY["scenarios"] * 2}, "Two scenarios"),
        ({"scenarios": [{"domain": "cube", "grid_sizes": [5]}]}, "either decay"),
        (
            {
                "scenarios": [
                    {
                        "domain": "cube",
                        "grid_sizes": [5],
                        "model": {"name": "Exponential", "len_scale": 1},
                    }
                ]
            },
            "too rough",
        ),
    ],
)
def test_a_bad_config_gets_one_clear_message(change, message):
    with pytest.raises(InputError, match=message):
        plan_study(TINY | change)


def test_numbers_typed_as_text_give_the_same_study():
    typed = TINY | {
        "replicates": "4",
        "alpha": "5e-2",
        "intervals": "False",
        "generator": {"lines": "1e3"},
    }
    assert (
        plan_study(typed | with_scenario(decay="100", grid_sizes=["10"])).parts
        == plan_study(TINY).parts
    )


def test_a_config_in_another_encoding_is_named(here):
    (here / "config").mkdir()
    (here / "config/config.yaml").write_text("name: mine", encoding="utf-16")
    with pytest.raises(InputError, match=r"config\.yaml is not UTF-8"):
        default_configs()


def test_finished_blocks_keep_their_bounds(here):
    folder = here / "results/tiny/blocks/square-10"
    folder.mkdir(parents=True)
    for name in ("0-4", "10-12", "12-99", "notes"):
        (folder / f"{name}.parquet").touch()
    blocks = plan_study(TINY | {"replicates": 20, "block_size": 8}).blocks("square-10")
    assert [(b.start, b.stop) for b in blocks] == [
        (0, 4),
        (4, 8),
        (8, 10),
        (10, 12),
        (12, 16),
        (16, 20),
    ]


@pytest.mark.parametrize(
    ("finished", "expected"),
    [
        ([], ["I+SD+PI"]),
        (["I", "SD"], ["I", "PI", "SD"]),
        (["SD+SC", "SGW", "notes"], ["I+PI", "SD+SC"]),
        (["SD", "I+SD+PI"], ["I+SD+PI"]),
    ],
)
def test_finished_fits_are_reused_and_the_rest_share_a_file(here, finished, expected):
    folder = here / "results/tiny/fits/square-10"
    folder.mkdir(parents=True)
    for name in finished:
        (folder / f"0-4.{name}.parquet").touch()
    (part,) = plan_study(TINY | {"covariances": ["PI", "SD", "I"]}).parts
    assert list(part["fits"]) == [f"results/tiny/fits/square-10/0-4.{x}.parquet" for x in expected]


def test_stages_depend_on_their_own_code_alone():
    simulation, fitting = (
        dependencies(f"lkc_core.study.stages.{m}") for m in ("simulation", "fitting")
    )
    assert {"lkc_core.simulate.bands", "lkc_core.domains.grid_euler"} <= simulation - fitting
    assert {
        "lkc_core.estimators.covariances",
        "lkc_core.estimators.smoothing",
    } <= fitting - simulation
    assert not [name for name in simulation | fitting if "plots" in name]


@pytest.mark.parametrize("replicates", [200, 10_000])
def test_no_block_is_more_than_an_eighth_of_the_papers_factorial(replicates):
    paper = yaml.safe_load((ROOT / "config/paper.yaml").read_text())
    study = plan_study(paper | {"replicates": replicates, "name": "not-run"})
    seconds = [costs.simulation_seconds(x) for cell in study.cells for x in study.blocks(cell)]
    assert max(seconds) <= sum(seconds) / 8 and len(seconds) < 60
