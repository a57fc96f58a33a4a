import json
import os
import sys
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
    plan_applications,
    subject_mb,
    undeclared_times,
)
from lkc_core.errors import InputError
from lkc_core.storage.atomic import remove_drafts
from lkc_core.study.planning import costs
from lkc_core.study.design.cases import ErrorRateStudy
from lkc_core.study.config.checking import plan_study
from lkc_core.study.design.fingerprint import fingerprint
from lkc_core.study.config.location import default_configs
from lkc_core.study.planning.progress import Progress, hide_routine, job_seconds

ENVIRONMENT = "../../envs/environment.yaml"
FIGURES = ["runtime", "sd", "medians", "bias"]
ACCURACY_FIGURES = ["error_rates", "lkc_errors", "coverage"]
CAPTIONS = yaml.safe_load(
    Path(workflow.snakefile).parents[1].joinpath("report/captions.yaml").read_bytes()
)


wildcard_constraints:
    cell=r"[^/]+",
    case=r"[^/]+",
    start=r"\d+",
    stop=r"\d+",
    covariances=r"[\w+]+",
    figure=r"\w+",
    table=r"\w+",
    folder=r"(docs/)?results/[^/]+",


def checked(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"Config error: {error}")


def in_study(path):
    return f"{STUDY.folder}/{path}"


def block(wildcards):
    return STUDY.block(wildcards.cell, wildcards.start, wildcards.stop)


def growing(cost, *names):
    """A resource that follows from the block and any named wildcards, and grows with each retry."""
    return lambda wildcards, attempt: attempt * cost(block(wildcards), *map(wildcards.get, names))


def code_of(module):
    """A module's fingerprint, which is worked out only if its rule is needed."""
    return lambda wildcards: fingerprint(module)


def any_code(wildcards):
    """`--rerun-triggers mtime` asks to keep finished files, whichever code made them."""
    return RerunTrigger.PARAMS not in workflow.rerun_triggers


def study_outputs():
    names = FIGURES + ACCURACY_FIGURES if STUDY.config["intervals"] else FIGURES
    figures = expand("figures/{name}.{kind}", name=names, kind=["pdf", "png"])
    tables = expand("tables/{name}.md", name=["table1", "table2", "comparison"])
    outputs = figures + tables if STUDY.cells else []
    if ERROR_RATES.cases:
        outputs.append("rates.md")
    return [in_study(name) for name in outputs]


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
