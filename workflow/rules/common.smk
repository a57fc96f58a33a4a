import json
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

# Jobs import users' estimators from the working folder, and a checkout's own lkc_core.
for folder in (Path.cwd(), Path(workflow.snakefile).parents[2]):
    if folder == Path.cwd() or (folder / "lkc_core").is_dir():
        sys.path.insert(0, str(folder))
        known = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), *known]))

from lkc_core.errors import InputError
from lkc_core.study import costs
from lkc_core.study.config import default_configs, plan_study
from lkc_core.study.fingerprint import fingerprint

ENVIRONMENT = "../../envs/environment.yaml"
FIGURES = ["runtime", "sd", "medians", "bias"]


wildcard_constraints:
    cell=r"[^/]+",
    start=r"\d+",
    stop=r"\d+",
    covariance=r"\w+",


def checked_study(config):
    try:
        return plan_study(config)
    except InputError as error:
        sys.exit(f"Config error: {error}")


def block(wildcards):
    return STUDY.block(wildcards.cell, wildcards.start, wildcards.stop)


def growing(cost):
    """A resource that follows from the block's size and grows with each retry."""
    return lambda wildcards, attempt: cost(block(wildcards)) * attempt


def study_outputs(study):
    figures = expand("figures/{name}.{kind}", name=FIGURES, kind=["pdf", "png"])
    tables = ["tables/table1.md", "tables/comparison.md"]
    return [f"{study.folder}/{name}" for name in figures + tables]
