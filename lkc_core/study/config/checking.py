"""Reading a study's config, and refusing a bad one before any job starts."""

from math import isclose
from pkgutil import resolve_name
from typing import Any

import yaml

from lkc_core.errors import InputError
from lkc_core.estimators.covariances import COVARIANCES
from lkc_core.study.config.location import workflow_folder
from lkc_core.study.config.schema import conform
from lkc_core.study.design.cases import check_cases
from lkc_core.study.design.cell import Cell
from lkc_core.study.design.estimators import ESTIMATORS
from lkc_core.study.planning import costs
from lkc_core.study.planning.plan import INHERITED, Study
from lkc_core.theory.laws import GAUSSIAN, parse_law

MAX_JOBS = 50_000
MAX_MAXIMA = 20_000_000
_MAX_SIMULATED_DF = 1000  # each is one more Gaussian field to draw
_SUMMARY_START_MB, _SUMMARY_BYTES_A_FIELD = 300, 25


def plan_study(config: dict[str, Any]) -> Study:
    """The study that a config describes, or an `InputError` that says what is wrong."""
    study = Study(check_config(config))
    jobs = 0
    for name, cell in study.cells.items():
        scenario = study.scenarios[cell.scenario]
        size = min(study.block_size(name), scenario["replicates"])
        block = study.block(name, 0, size)
        need = max(costs.simulation_mb(block), costs.fit_mb(block))
        limit = study.config["max_memory_mb"]
        if need > limit:
            raise InputError(
                f"{name} would need about {need:,} MB of memory for a job, over the limit of "
                f"{limit:,} MB. Lower its grid size, fields or block_size, or raise max_memory_mb."
            )
        if (maxima := scenario["replicates"] * cell.fields) > MAX_MAXIMA:
            need = _SUMMARY_START_MB + maxima * _SUMMARY_BYTES_A_FIELD // 10**6
            raise InputError(
                f"{name} has {maxima:,} fields in all, over the limit of {MAX_MAXIMA:,}; its "
                f"summary would need about {need:,} MB of memory. "
                "Lower replicates."
            )
        jobs += -(-scenario["replicates"] // size) * (2 if scenario["covariances"] else 1)
    if jobs > MAX_JOBS:
        raise InputError(
            f"The study has {jobs:,} jobs, over the limit of {MAX_JOBS:,}. "
            "Raise block_size or lower replicates."
        )
    return study


def check_config(config: dict[str, Any]) -> dict[str, Any]:
    """The config with every default filled in, each scenario's included."""
    schema_file = workflow_folder() / "workflow" / "schemas" / "config.schema.yaml"
    schema = yaml.safe_load(schema_file.read_text(encoding="utf-8"))
    keys = schema["properties"]
    keys["covariances"]["items"]["enum"] = list(COVARIANCES)
    keys["scenarios"]["items"]["properties"] |= {key: _undefaulted(keys[key]) for key in INHERITED}
    config = conform(config, schema)
    if not config["scenarios"] and not config["error_rates"]:
        raise InputError("scenarios is []; it must be a list of one or more scenarios.")
    check_cases(config["error_rates"])
    scenarios = []
    for given in config["scenarios"]:
        scenario = {"name": given["domain"], **{key: config[key] for key in INHERITED}, **given}
        scenario["generator"] = config["generator"] | given.get("generator", {})
        try:
            scenarios.append(_check_scenario(scenario, config["seed"]))
        except InputError as error:
            raise InputError(f"Scenario {scenario['name']!r}: {error}") from None
    names = [scenario["name"].lower() for scenario in scenarios]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two scenarios are called {twice[0]!r}; give each its own name.")
    return config | {"scenarios": scenarios}


def _undefaulted(schema: Any) -> Any:
    if not isinstance(schema, dict):
        return schema
    return {key: _undefaulted(value) for key, value in schema.items() if key != "default"}


def _check_scenario(scenario: dict[str, Any], seed: int) -> dict[str, Any]:
    if ("decay" in scenario) == ("model" in scenario):
        raise InputError("give either decay, for exp(-decay r^2), or a GSTools model.")
    law, sphere = parse_law(scenario["law"]), scenario["domain"] == "sphere"
    scenario["law"] = "gaussian" if law == GAUSSIAN else str(law)
    _check_methods(scenario)
    if any(df != int(df) or df > _MAX_SIMULATED_DF for df in vars(law).values()):
        raise InputError(
            f"simulated fields need whole degrees of freedom, up to {_MAX_SIMULATED_DF}."
        )
    if scenario["residuals"] and (law != GAUSSIAN or scenario["fields"] < 3):
        raise InputError("residuals need 3 or more Gaussian fields.")
    if sphere and min(scenario["grid_sizes"]) < 3:
        raise InputError("the sphere needs grid sizes of 3 or more.")
    uneven = scenario["stretch"] or scenario["hole"] or "anis" in scenario.get("model", {})
    if sphere and uneven:
        raise InputError("the sphere has no known truth with stretch, hole or anis; drop them.")
    for size in scenario["grid_sizes"] if scenario["hole"] else []:
        rim = (size - 1) * (1 - scenario["hole"]) / 2
        on_sites, steps_across = isclose(rim, round(rim), abs_tol=1e-6), size - 1 - 2 * round(rim)
        if not on_sites or steps_across < 2:
            raise InputError(
                f"at grid size {size} the hole must hold a site and have its sides on sites. "
                "Make (grid size - 1) (1 - hole) / 2 a whole number."
            )
    if "decay" in scenario:
        model = {"name": "Gaussian", "len_scale": scenario["decay"] ** -0.5, "rescale": 1.0}
        return scenario | {"model": model}
    _check_model(scenario, seed)
    return scenario


def _check_methods(scenario: dict[str, Any]) -> None:
    estimators = scenario["estimators"]
    names = [name.rpartition(":")[2] for name in (*scenario["covariances"], *estimators)]
    if not names or len(set(names)) < len(names):
        raise InputError("list at least one covariance or estimator, and no two of one name.")
    for name in estimators:
        if name in ESTIMATORS:
            continue
        if ":" not in name:
            raise InputError(
                f"estimator {name!r} is not an option. Allowed: {', '.join(ESTIMATORS)}, "
                "or module:function."
            )
        try:
            function = resolve_name(name)
        except Exception as error:
            raise InputError(
                f"cannot import {name} ({error}). Install it, or put it in the working folder."
            ) from None
        if not callable(function):
            raise InputError(f"{name} is not a function.")
    if "permutation" in estimators and not scenario["residuals"]:
        raise InputError("permutation needs a t statistic; set residuals: true.")
    if "lattice" in estimators and scenario["residuals"]:
        raise InputError("lattice is for Gaussian maps; set residuals: false.")
    if scenario["law"] != "gaussian" and {"warping", "hermite", "lattice"} & set(estimators):
        raise InputError(
            "warping, hermite and lattice need Gaussian fields; set its estimators to []."
        )


def _check_model(scenario: dict[str, Any], seed: int) -> None:
    # GSTools takes a second to import, so only studies that name a model pay for it.
    from lkc_core.simulate.spectrum import radial_spectrum
    from lkc_core.study.design.covariance import covariance_model

    radial_spectrum(covariance_model(Cell.of(scenario, scenario["grid_sizes"][0], seed)))
