"""The two promises: released programs keep working, and released results keep opening.

Release 66fc9cf made everything in tests/released but the program and the config.
"""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from lkc_core.errors import InputError
from lkc_core.storage.parquet import read_result
from lkc_core.study.config.checking import plan_study
from lkc_core.study.replay import replay
from lkc_core.study.stages.sampling import Sampler
from tests.helpers import ROOT, aggregate, estimates, run, run_in_process, snakemake

RELEASED = ROOT / "tests/released"
STUDY = RELEASED / "results/released"
AR1 = "data.npy --design design.csv --contrast dose --ar1"
SAME = "method != 'SGW'"
CONFIG = yaml.safe_load((RELEASED / "study.yaml").read_text())
FIELDS = json.loads((RELEASED / "fields.json").read_text())


def assert_holds(now, released, where=""):
    """Every released key is still there, with its value. New keys may have joined them."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(released, list):
        for index, pair in enumerate(zip(now, released, strict=True)):
            assert_holds(*pair, f"{where}/{index}")
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-4, abs=1e-6), where
    else:
        assert now == released, where


def test_the_released_program_gives_its_numbers(here):
    code = f"{sys.executable} {RELEASED / 'program.py'} > numbers.json"
    run(["sh", "-c", code], here)
    now, released = (json.loads((x / "numbers.json").read_text()) for x in (here, RELEASED))
    # A corrected result: one AR(1) coefficient for each site gave error rates of up to 10%.
    corrected = released["command_line"][AR1]
    assert corrected.keys() <= now["command_line"][AR1].keys()
    released["command_line"][AR1] = {key: corrected[key] for key in ("df", "sites", "settings")}
    # Another: option SGW inverted tiny eigenvalues, which made some of its fits wild.
    assert len(now["estimators"]["SGW"]) == len(released["estimators"].pop("SGW"))
    assert_holds(now, released)


def test_every_released_table_opens_whole():
    files = list(STUDY.rglob("*.parquet"))
    assert len(files) == 18
    for file in files:
        kind = {"blocks": "block", "fits": "fit"}.get(file.parent.parent.name, file.stem)
        table, record = read_result(file, kind)
        assert record["settings"]["seed"] == 7
        pd.testing.assert_frame_equal(table.to_pandas(), pd.read_parquet(file))


def test_every_released_cell_and_method_replays():
    for row in estimates(RELEASED, "released").query("replicate == 2").itertuples():
        again = replay(STUDY, row.scenario, row.grid_size, 2).fit(row.method)
        if isinstance(again, float):
            assert again == pytest.approx(row.threshold, rel=1e-4)
        elif row.method == "SGW":  # corrected since
            assert again.threshold() == pytest.approx(row.threshold, abs=0.3)
        else:
            np.testing.assert_allclose(again.lkc, [row.L0, row.L1, row.L2], rtol=1e-4, atol=1e-6)


def test_the_released_config_gives_the_released_summary(here):
    timings = ["runtime", "runtime_se", "cpu"]
    released = pd.read_parquet(STUDY / "summary.parquet").drop(columns=timings)
    now = run_in_process(CONFIG)[1].summary[released.columns]
    pd.testing.assert_frame_equal(now.query(SAME), released.query(SAME), rtol=1e-3, atol=1e-5)


def test_released_blocks_are_kept_across_the_upgrade_if_asked(here):
    folder = here / "results/released"
    for stage in ("blocks", "fits"):  # in this order, so that the fits are the newer
        shutil.copytree(STUDY / stage, folder / stage, copy_function=shutil.copy)
    (folder / "fits/square-6/0-4.SD.parquet").unlink()
    blocks = {file: file.read_bytes() for file in folder.glob("blocks/*/*")}
    with pytest.raises(InputError, match=r"other code.*--rerun-triggers mtime"):
        aggregate(plan_study(CONFIG))

    target = "results/released/estimates.parquet"
    snakemake(here, CONFIG, target, "--rerun-triggers", "mtime")
    assert {file: file.read_bytes() for file in folder.glob("blocks/*/*")} == blocks
    now, released = estimates(here, "released"), estimates(RELEASED, "released")
    pd.testing.assert_frame_equal(now.query(SAME), released.query(SAME))
    # The kept fits of SGW were redone.
    (row,) = now.query("method == 'SGW' and replicate == 2").itertuples()
    assert pytest.approx(replay(STUDY, "sphere", 8, 2).fit("SGW").lkc[2]) == row.L2


def test_the_released_study_redraws(here):
    shutil.copytree(STUDY, here / "docs/results/released", ignore=shutil.ignore_patterns("*.md"))
    outputs = ["figures/medians.png", "figures/coverage.png", "tables/table1.md"]
    snakemake(here, CONFIG, *(f"docs/results/released/{name}" for name in outputs))
    now, released = (x / "tables/table1.md" for x in (here / "docs/results/released", STUDY))
    assert now.read_text().split("<!--")[0] == released.read_text().split("<!--")[0]


@pytest.mark.parametrize(("name", "released"), FIELDS.items(), ids=FIELDS)
def test_the_papers_last_replicate_has_its_released_fields(name, released):
    study = plan_study(yaml.safe_load((ROOT / "config/paper.yaml").read_text()))
    values = Sampler(study.cells[name]).fields(9999).ravel()
    evenly_spread = np.linspace(0, values.size - 1, len(released)).astype(int)
    np.testing.assert_allclose(values[evenly_spread], released, atol=1e-4)
