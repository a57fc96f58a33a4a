"""A checked config as cells, blocks and files."""

import re
from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lkc_core.estimators.covariances import COVARIANCES
from lkc_core.study.design.block import AND, Block, method_name
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.estimators import ESTIMATORS, Estimator, home
from lkc_core.study.design.fingerprint import fingerprint
from lkc_core.study.planning.costs import block_size, simulation_seconds

# Keys that a scenario takes from the study unless it sets its own.
INHERITED = ("replicates", "fields", "generator", "covariances", "connectivities", "estimators")

# Options whose fits were corrected. Kept fits of an earlier revision are redone when collected.
_REVISIONS = {"SGW": 2}


@dataclass(frozen=True)
class Study:
    """`config` has passed `check_config`, so has every key."""

    config: dict[str, Any]

    @property
    def folder(self) -> str:
        return f"results/{self.config['name']}"

    @cached_property
    def scenarios(self) -> dict[str, dict[str, Any]]:
        return {scenario["name"]: scenario for scenario in self.config["scenarios"]}

    @cached_property
    def cells(self) -> dict[str, Cell]:
        cells = (
            Cell.of(scenario, size, self.config["seed"])
            for scenario in self.scenarios.values()
            for size in sorted(scenario["grid_sizes"])
        )
        return {cell.name: cell for cell in cells}

    def block(self, cell_name: str, start: int | str, stop: int | str) -> Block:
        cell = self.cells[cell_name]
        scenario = self.scenarios[cell.scenario]
        methods = []
        for name in scenario["estimators"]:
            key, counts_ec = ESTIMATORS.get(name, Estimator(name))
            for connectivity in scenario["connectivities"] if counts_ec else ["full"]:
                label = method_name(name.rpartition(":")[2], connectivity)
                methods.append((label, key, connectivity))
        modules = sorted({home(key)[0] for _, key, _ in methods})
        return Block(
            cell,
            int(start),
            int(stop),
            connectivities=sorted(scenario["connectivities"]),
            methods=sorted(methods),
            code=fingerprint("lkc_core.study.stages.simulation", *modules),
            **{key: self.config[key] for key in ("levels", "spacing", "alpha", "intervals")},
        )

    def blocks(self, cell_name: str) -> list[Block]:
        """The cell's replicates in blocks. Finished blocks keep their bounds, so are reused."""
        total = self._whole(cell_name).stop
        size = self.block_size(cell_name)
        files = Path(self.folder, "blocks", cell_name).glob("*.parquet")
        matches = (re.fullmatch(r"(0|[1-9]\d*)-([1-9]\d*)", file.stem) for file in files)
        bounds = sorted((int(m[1]), int(m[2])) for m in matches if m)
        finished = {start: stop for start, stop in bounds if start < stop <= total}
        blocks, start = [], 0
        while start < total:
            ahead = [first for first in finished if first > start]
            stop = finished.get(start) or min((start // size + 1) * size, total, *ahead)
            blocks.append(self.block(cell_name, start, stop))
            start = stop
        return blocks

    def block_size(self, cell_name: str) -> int:
        return int(self.config["block_size"] or block_size(self._whole(cell_name), self._seconds))

    def _whole(self, cell_name: str) -> Block:
        return self.block(
            cell_name, 0, self.scenarios[self.cells[cell_name].scenario]["replicates"]
        )

    @cached_property
    def _seconds(self) -> float:
        return sum(simulation_seconds(self._whole(name)) for name in self.cells)

    def fit_options(self, covariances: str) -> dict[str, Any]:
        """For the options that a fit's file is named after, as in "I+SD"."""
        code = fingerprint("lkc_core.study.stages.fitting")
        options = {"covariance": covariances, "span": self.config["span"], "fit_code": code}
        revision = max(_REVISIONS.get(name, 0) for name in covariances.split(AND))
        return options | ({"revision": revision} if revision else {})

    def fit_files(self, block: Block) -> dict[str, dict[str, Any]]:
        """The files that hold a block's fits, each with its options.

        Finished files are reused. The options that they lack share a new one, and so one job,
        since a job takes longer to start than most blocks take to fit.
        """
        wanted = self.scenarios[block.cell.scenario]["covariances"]
        folder, stem = f"{self.folder}/fits/{block.cell.name}", f"{block.start}-{block.stop}"
        found = self._finished_fits.get((block.cell.name, stem), [])
        names, missing = [], set(wanted)
        for name in sorted(found, key=lambda name: (-name.count(AND), name)):
            held = set(name.split(AND))
            if held <= set(COVARIANCES) and held & missing:
                names.append(name)
                missing -= held
        if missing:
            names.append(AND.join(name for name in COVARIANCES if name in missing))
        return {f"{folder}/{stem}.{name}.parquet": self.fit_options(name) for name in sorted(names)}

    @cached_property
    def _finished_fits(self) -> dict[tuple[str, str], list[str]]:
        """The options in each fit's file name, by its cell and its block's bounds."""
        found = defaultdict(list)
        for cell_name in self.cells:
            for file in Path(self.folder, "fits", cell_name).glob("*.parquet"):
                bounds, _, covariances = file.stem.partition(".")
                found[cell_name, bounds].append(covariances)
        return found

    @cached_property
    def parts(self) -> list[dict[str, Any]]:
        """Every block with its file, its covariance options, and the files of their fits."""
        parts = []
        for name, cell in self.cells.items():
            for block in self.blocks(name):
                part = {
                    "block": block.to_json(),
                    "file": f"{self.folder}/blocks/{name}/{block.start}-{block.stop}.parquet",
                    "covariances": self.scenarios[cell.scenario]["covariances"],
                    "fits": self.fit_files(block),
                }
                parts.append(part)
        return parts

    @property
    def files(self) -> list[str]:
        return [file for part in self.parts for file in (part["file"], *part["fits"])]

    @property
    def settings(self) -> dict[str, Any]:
        """The config without the keys that cannot change a result."""
        idle = ("block_size", "max_memory_mb", "applications", "error_rates")
        return {key: value for key, value in self.config.items() if key not in idle}

    @property
    def one_cell_each(self) -> list[dict[str, Any]]:
        return list({cell.scenario: asdict(cell) for cell in self.cells.values()}.values())
