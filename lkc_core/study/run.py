"""One run of the workflow, as its user sees it: what will be redone, and what came of it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lkc_core.storage.atomic import remove_drafts
from lkc_core.storage.parquet import read_result
from lkc_core.storage.records import read_record
from lkc_core.study.design.study import Study
from lkc_core.study.planning.notices import notices
from lkc_core.study.planning.progress import Progress, job_seconds, say
from lkc_core.study.planning.review import Review, set_aside
from lkc_core.study.report import statement

_MOST_LINES = 12


class Run:
    def __init__(self, study: Study) -> None:
        self.study, self.folder = study, Path(study.folder)
        self._reviews: list[Review] = []
        self._progress, self._made = Progress(), set[Path]()

    def outdated(self, review: Review) -> list[str]:
        """The files to make again. Says why, which a dry run shows too."""
        self._reviews.append(review)
        if review.changes:
            _say_list(f"{self.folder} holds results that differ from this run's:", review.changes)
        return [str(file) for file in review.summaries + review.blocks]

    def start(self, jobs: Iterable[Any], cores: int | None) -> None:
        """`cores` is None on a cluster."""
        jobs = list(jobs)
        remove_drafts(self.folder)
        if earlier := set_aside(self.folder, self._reviews):
            say(f"The earlier results are now in {earlier}")
        if any(job.name in ("simulate", "trials") for job in jobs):
            for notice in notices(self.study):
                say(f"Note: {notice}")
        self._made = {Path(file) for job in jobs for file in job.output}
        self._progress.start(job_seconds(jobs), cores)

    def finish(self) -> None:
        if failures := [*self._failed_fits(), *self._refused_trials()]:
            _say_list("Some replicates gave no threshold:", failures)
        self._progress.finish()
        for name in ("tables/summary.md", "rates.md"):
            if self.folder / name in self._made:
                say(f"The table is in {self.folder / name}")
        for folder in sorted({file.parent for file in self._made if file.suffix == ".png"}):
            say(f"The figures are in {folder}")

    def _failed_fits(self) -> list[str]:
        if (path := self.folder / "estimates.parquet") not in self._made:
            return []
        keys = ["scenario", "method"]
        table = read_result(path, "estimates", [*keys, "failure"])[0]
        counts = table.group_by([*keys, "failure"], use_threads=False).aggregate(
            [([], "count_all")]
        )
        reasons: dict[tuple[str, str], dict[str | None, int]] = {}
        for row in counts.to_pylist():
            reasons.setdefault((row["scenario"], row["method"]), {})[row["failure"]] = row[
                "count_all"
            ]
        lines = []
        for (scenario, method), own in reasons.items():
            total, failed = sum(own.values()), {x: n for x, n in own.items() if x is not None}
            if failed:
                commonest = max(failed, key=failed.__getitem__)
                lines.append(
                    f"{method} on {scenario}, {sum(failed.values()):,} of {total:,}: {commonest}"
                )
        return lines

    def _refused_trials(self) -> list[str]:
        if (path := self.folder / "rates.parquet") not in self._made:
            return []
        return [
            f"{row['analysis']} on {row['case']}, {row['failures']:,} of {row['replicates']:,}: "
            f"{row['commonest_failure']}"
            for row in read_result(path, "rates")[0].to_pylist()
            if row["failures"]
        ]

    def stored(self) -> str:
        """What the folder's results are of, in reStructuredText, whatever the config now says."""
        parts = []
        if record := read_record(self.folder / "summary.parquet"):
            parts.append(statement.of_scenarios(Study(record["settings"])))
        if record := read_record(self.folder / "rates.parquet"):
            parts.append(statement.of_cases(list(record["settings"]["cases"].values())))
        return "\n\n".join(parts).replace("_", r"\_")


def _say_list(heading: str, lines: list[str]) -> None:
    more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    say("\n  ".join([heading, *(" ".join(line.split()) for line in lines[:_MOST_LINES]), *more]))
