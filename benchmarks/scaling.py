"""How time and memory grow with the replicates, the grid and the scans. Linux only.

Each case runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import chdir

import numpy as np
from threadpoolctl import threadpool_limits

import lkc_core as lkc
from lkc_core.study.config.checking import check_study
from lkc_core.study.planning.plan import Plan
from lkc_core.study.stages.collection import collect
from lkc_core.study.stages.fitting import fit_block
from lkc_core.study.stages.job import peak_mb
from lkc_core.study.stages.simulation import simulate_block


def study(size: int, replicates: int) -> Callable[[], object]:
    """One cell of the cube: simulated, fitted five ways and collected."""
    scenario = {"domain": "cube", "decay": 20, "grid_sizes": [size]}
    config = {"name": "scaling", "seed": 1, "replicates": replicates, "block_size": replicates}
    plan = Plan(check_study(config | {"scenarios": [scenario]}))

    def run() -> None:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            for file, block in plan.files("block").items():
                simulate_block(block, file)
            for file, block in plan.files("fit").items():
                fit_block(block, plan.sources(block), file)
            collect(plan.study, plan.files("block", "fit"), "estimates.parquet", "maxima.parquet")

    return run


def series(scans: int, sites: int) -> Callable[[], object]:
    """An AR(1) analysis of synthetic white noise on 64 x 64 x 30, the hardest case for the EC."""
    data = np.random.default_rng(1).standard_normal((scans, 64, 64, 30), np.float32)
    mask = np.arange(data[0].size).reshape(data[0].shape) < sites
    design = {"stimulus": np.arange(scans) // 12 % 2, "drift": np.arange(scans)}
    lkc.threshold_data(data[:12, :8, :8, :8])  # loads the compiled kernels
    return lambda: lkc.threshold_data(
        data, mask=mask, design=design, contrast="stimulus", ar1=True
    ).summary()


def measure(name: str, case: Callable[[int, int], Callable[[], object]], *sizes: int) -> None:
    warnings.simplefilter("ignore", lkc.ThresholdWarning)  # white noise is too rough to fit
    task = case(*sizes)
    with threadpool_limits(1):
        began = time.perf_counter()
        task()
    print(
        f"{name.format(*sizes):<40}{time.perf_counter() - began:7.2f} s {peak_mb():>6} MB",
        flush=True,
    )


if __name__ == "__main__":
    for arguments in [
        *(
            ("Cube {}^3, {} replicates", study, *x)
            for x in [(10, 100), (10, 1000), (100, 3), (200, 3)]
        ),
        *(
            ("AR(1), {} scans, {} voxels", series, *x)
            for x in [(191, 25000), (191, 122880), (1910, 122880)]
        ),
    ]:
        process = multiprocessing.get_context("spawn").Process(target=measure, args=arguments)
        process.start()
        process.join()
