"""A study as blocks and their files. Cells and error-rate cases are planned alike.

A kept file is judged by the settings that it records, and by nothing else. The plan of a block
rests on the config and that block's own files, so a job on a cluster arrives at the same one.
"""

import json
import re
from collections import defaultdict
from dataclasses import asdict, replace
from functools import cached_property
from itertools import count
from pathlib import Path

from lkc_core.errors import InputError
from lkc_core.estimators.regression.covariances import COVARIANCES
from lkc_core.storage.records import read_record
from lkc_core.study.design.block import Block
from lkc_core.study.design.estimators import home
from lkc_core.study.design.factors import Settings
from lkc_core.study.design.fingerprint import fingerprint
from lkc_core.study.design.study import Point, Study
from lkc_core.study.design.tasks import Analysis, Curves, Estimate, Regression, Task
from lkc_core.study.planning import costs

FOLDERS = {"block": "blocks", "fit": "fits", "trials": "trials"}
_PART = re.compile(r"(0|[1-9]\d*)-([1-9]\d*)(\.[\w+.]+)?")  # such as 0-200.I+SD
_STAGES = "lkc_core.study.stages"

Kept = dict[tuple[int, int], dict[str, Settings | None]]


class Plan:
    """With `any_code`, files that other lkc-core code made are kept too."""

    def __init__(self, study: Study, any_code: bool = False) -> None:
        self.study, self.any_code = study, any_code
        self._kept_files: dict[tuple[str, str], Kept] = {}

    @cached_property
    def wholes(self) -> dict[tuple[str, str], Block]:
        """All the replicates and tasks of each stage of each cell and case, by kind and name."""
        wholes = [x for points in self.study.points_by_cell.values() for x in self._stages(points)]
        wholes += map(self._trials, self.study.cases.values())
        return {(whole.kind, whole.name): whole for whole in wholes if whole.tasks}

    def files(self, *kinds: str) -> dict[str, Block]:
        """Every file of these kinds that the study needs, finished or not, with its block."""
        wholes = (whole for whole in self.wholes.values() if whole.kind in kinds)
        return {
            file: block
            for whole in wholes
            for part in self.blocks(whole)
            for file, block in self._cover(part).items()
        }

    def outdated(self, *kinds: str) -> list[str]:
        """The files that are in the way of new ones, since their replicates are not the study's."""
        files = self.files(*kinds).items()
        return [
            file for file, block in files if Path(file).exists() and not self.keeps(file, block)
        ]

    def keeps(self, file: str, block: Block) -> bool:
        return file in self._kept(block)[block.start, block.stop]

    def block_of(self, kind: str, name: str, part: str) -> Block:
        """What the job does whose file is called `part`. One that is not planned does it all."""
        bounds, whole = _PART.fullmatch(part), self.wholes.get((kind, name))
        if bounds is None or whole is None:
            raise InputError(f"The study has no file {FOLDERS[kind]}/{name}/{part}.parquet.")
        block = whole.between(int(bounds[1]), int(bounds[2]))
        return self._cover(block).get(self._path(block, part), block)

    def sources(self, fits: Block) -> dict[str, Block]:
        """The files of the curves that some fits need."""
        needed = {task.curves for task in fits.tasks if isinstance(task, Regression)}
        files = self._cover(self.wholes["block", fits.name].between(fits.start, fits.stop))
        return {file: block for file, block in files.items() if needed & set(block.tasks)}

    def blocks(self, whole: Block) -> list[Block]:
        """Its replicates in blocks. Finished blocks keep their bounds, so are reused."""
        size, total = self.block_size(whole), whole.stop
        kept = sorted(bounds for bounds, files in self._kept(self._drawn(whole)).items() if files)
        finished = {start: stop for start, stop in kept if start < stop <= total}
        blocks, start = [], 0
        while start < total:
            ahead = [first for first in finished if first > start]
            stop = finished.get(start) or min((start // size + 1) * size, total, *ahead)
            blocks.append(whole.between(start, stop))
            start = stop
        return blocks

    def block_size(self, whole: Block) -> int:
        stated = self.study.config["block_size"]
        return int(stated or costs.block_size(self._drawn(whole), self._seconds))

    def _drawn(self, whole: Block) -> Block:
        """The stage that draws the replicates, whose bounds any later stage follows."""
        return self.wholes["block", whole.name] if whole.kind == "fit" else whole

    @cached_property
    def _seconds(self) -> float:
        return sum(costs.seconds(whole) for whole in self.wholes.values() if whole.kind != "fit")

    def _cover(self, block: Block) -> dict[str, Block]:
        """Kept files for as many of its tasks as they hold, and one new file for the rest.

        The rest share a job, since one takes longer to start than most blocks take to fit.
        """
        kept = self._kept(block)[block.start, block.stop]
        # A file that cannot be read stays, so that the job which needs it reports the damage.
        holds = {file: block.held(x) if x else block.tasks for file, x in sorted(kept.items())}
        files, missing = {}, list(block.tasks)
        for file in sorted(holds, key=lambda file: -len(holds[file])):
            if held := [task for task in missing if task in holds[file]]:
                files[file] = block.doing(held)
                missing = [task for task in missing if task not in holds[file]]
        if missing:
            options = {task.covariance for task in missing if isinstance(task, Regression)}
            tag = "+".join(name for name in COVARIANCES if name in options)
            stem = f"{block.start}-{block.stop}.{tag}".rstrip(".")
            names = (self._path(block, f"{stem}.{n}" if n > 1 else stem) for n in count(1))
            files[next(name for name in names if name not in kept)] = block.doing(missing)
        return files

    def _kept(self, block: Block) -> Kept:
        """By their bounds, the files in its folder that hold the study's own replicates."""
        key = block.kind, block.name
        if key not in self._kept_files:
            self._kept_files[key] = kept = defaultdict[tuple[int, int], dict[str, Settings | None]](
                dict
            )
            for file in Path(self._path(block, "any")).parent.glob("*.parquet"):
                if found := _PART.fullmatch(file.stem):
                    bounds, record = (int(found[1]), int(found[2])), read_record(file)
                    settings = record["settings"] if record else None
                    if settings is None or not block.between(*bounds).differences(settings):
                        kept[bounds][self._path(block, file.stem)] = settings
        return self._kept_files[key]

    def _path(self, block: Block, part: str) -> str:
        return f"{self.study.folder}/{FOLDERS[block.kind]}/{block.name}/{part}.parquet"

    def _stages(self, points: list[Point]) -> list[Block]:
        """A cell's simulation and its fits."""
        measured: list[Task] = []
        fitted: list[Task] = []
        for point in points:
            settings = point.variant.settings
            # Curves are stored in any case, so that a covariance can be added at no cost.
            measured += [
                Curves(connectivity=x, levels=settings["levels"], spacing=settings["spacing"])
                for x in sorted(settings["connectivities"])
            ]
            for task in self.study.methods(point.variant).values():
                if isinstance(task, Estimate):
                    measured.append(replace(task, code=fingerprint(home(task.key)[0])))
                else:
                    fitted.append(task)
        first = points[0]
        code = {"code": fingerprint(f"{_STAGES}.simulation", *first.cell.modules)}
        simulation = Block(
            kind="block",
            name=first.folder,
            data=asdict(first.cell),
            start=0,
            stop=first.replicates,
            tasks=tuple(dict.fromkeys(measured)),
            alpha=first.alpha,
            code=code,
            any_code=self.any_code,
        )
        fit_code = code | {"fit_code": fingerprint(f"{_STAGES}.fitting")}
        return [simulation, replace(simulation, kind="fit", tasks=tuple(fitted), code=fit_code)]

    def _trials(self, case: Settings) -> Block:
        idle = ("replicates", "title", "section", "analyses")
        return Block(
            kind="trials",
            name=case["name"],
            data={key: value for key, value in case.items() if key not in idle},
            start=0,
            stop=case["replicates"],
            tasks=tuple(
                Analysis(name=name, options=json.dumps(options, sort_keys=True))
                for name, options in case["analyses"].items()
            ),
            alpha=case["alpha"],
            code={"code": fingerprint(f"{_STAGES}.trials")},
            any_code=self.any_code,
        )
