import json
import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import yaml
from snakemake.settings.enums import Quietness, RerunTrigger

# Jobs import users' estimators from the working folder, and a checkout's own lkc_core.
for folder in (Path.cwd(), Path(workflow.snakefile).parents[2]):
    if folder == Path.cwd() or (folder / "lkc_core").is_dir():
        sys.path.insert(0, str(folder))
        known = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(folder), *known])))

from lkc_core.applications.sheet import (
    declared_files,
    expected_records,
    plan_applications,
    subject_mb,
    undeclared_times,
)
from lkc_core.errors import InputError
from lkc_core.study.config.checking import check_study
from lkc_core.study.config.location import default_configs
from lkc_core.study.config.typed import check_as_typed
from lkc_core.study.design.fingerprint import fingerprint
from lkc_core.study.planning import costs
from lkc_core.study.planning.outputs import outputs
from lkc_core.study.planning.plan import Plan
from lkc_core.study.planning.progress import hide_routine
from lkc_core.study.planning.review import review, review_cases, review_scenarios
from lkc_core.study.run import Run

ENVIRONMENT = "../../envs/environment.yaml"
CAPTIONS = yaml.safe_load(
    Path(workflow.snakefile).parents[1].joinpath("report/captions.yaml").read_bytes()
)


wildcard_constraints:
    name=r"[^/]+",
    part=r"\d+-\d+(\.[\w+.]+)?",
    figure=r"[\w.]+",
    table=r"\w+",
    folder=r"(docs/)?results/[^/]+",


def checked(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"Config error: {error}")


def in_study(path):
    return f"{STUDY.folder}/{path}"


@cache
def plan():
    """`--rerun-triggers mtime` asks to keep finished files, whichever lkc-core made them."""
    return Plan(STUDY, any_code=RerunTrigger.PARAMS not in workflow.rerun_triggers)


def judged(find_review):
    """An empty input. Asking for it tells Snakemake to redo whatever records other settings.

    Its own memory does not travel with a copied folder, and can be turned off.
    """

    @cache
    def judge():
        if workflow.is_main_process:
            workflow.dag.forcefiles.update(RUN.outdated(find_review(plan())))
            # Fingerprints do this work, and a copy's files may well be older than our scripts.
            workflow.dag_settings.rerun_triggers -= {RerunTrigger.CODE, RerunTrigger.INPUT}
        return []

    return lambda wildcards: judge()


JUDGED_SCENARIOS, JUDGED_CASES = judged(review_scenarios), judged(review_cases)
JUDGED_APPLICATIONS = judged(
    lambda plan: review(expected_records(APPLICATIONS, Path(in_study("applications"))))
)


def block_of(kind):
    """A job's block. Snakemake keeps no record of such a parameter, so the file's own decides."""
    return lambda wildcards: plan().block_of(kind, wildcards.name, wildcards.part)


def growing(cost, kind):
    """A resource that follows from the block, and grows with each retry."""
    return lambda wildcards, attempt: attempt * cost(block_of(kind)(wildcards))


def files_of(*kinds):
    return lambda wildcards: plan().files(*kinds)


def paths_of(*kinds):
    return lambda wildcards: list(plan().files(*kinds))


def curves_of(wildcards):
    return plan().sources(block_of("fit")(wildcards))


def paths_of_curves(wildcards):
    """Their times say nothing about a kept fit, since a copy is made in any order."""
    paths, file = list(curves_of(wildcards)), rules.fit.output[0].format(**wildcards)
    is_kept = plan().keeps(file, block_of("fit")(wildcards))
    return ancient(paths) if is_kept and not workflow.dag_settings.forcerun else paths


def urgency(wildcards):
    """Users' code first, which may crash; then long jobs, so that short ones fill the end."""
    return 2 if block_of("block")(wildcards).has_own_code else 1


def code_of(module):
    """A module's fingerprint, which is worked out only if its rule is needed."""
    return lambda wildcards: fingerprint(module)


def timings_of(wildcards):
    """The study's own are made if it asks for them. Another folder's are used if it has them."""
    path = f"{wildcards.folder}/timings.parquet"
    is_own = wildcards.folder == STUDY.folder
    return [path] if (STUDY.timed_points if is_own else Path(path).exists()) else []


def caption_of(name):
    return CAPTIONS["against" if name.startswith("against_") else name]


def application_figure(name):
    """A figure's two files, the PNG marked for the report."""
    png, pdf = (in_study(f"applications/{name}.{kind}") for kind in ("png", "pdf"))
    return [reported(png, "Applications", f"figure: {name}"), pdf]


def reported(path, category, label):
    return report(
        path, caption="../report/caption.rst", category=category, labels={"output": label}
    )


def verbatim(value):
    """Users' text as a parameter. Snakemake would read its braces as wildcards, but not a function's."""
    return lambda wildcards: value


def subject_settings(wildcards):
    return APPLICATIONS["subjects"][int(wildcards.number)]
