"""The third stage: gather every block's results, one block at a time."""

from collections.abc import Iterator
from itertools import product, starmap
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lkc_core.storage.atomic import PathLike
from lkc_core.storage.parquet import read_expected, write_result_parts
from lkc_core.storage.provenance import cpu_name
from lkc_core.study.design.block import Block, method_name
from lkc_core.study.stages.fitting import fit_table
from lkc_core.study.stages.outcome import OUTCOME

_KEYS = [
    ("scenario", pa.string()),
    ("domain", pa.string()),
    ("grid_size", pa.int64()),
    ("replicate", pa.int64()),
]
_MAXIMA = pa.schema([*_KEYS, ("maxima", pa.list_(pa.float32()))])


def collect(
    parts: list[dict[str, Any]],
    settings: dict[str, Any],
    estimates: PathLike,
    maxima: PathLike,
    any_code: bool = False,
) -> None:
    """Write the estimates and maxima tables from `Study.parts`, checking every file.

    With `any_code`, files that another release made are accepted.
    """
    dimension = max(Block.from_json(part["block"]).cell.dimension for part in parts)
    schema = pa.schema(
        [
            *_KEYS,
            ("method", pa.string()),
            *(field for field in OUTCOME if field.name != "lkc"),
            *((f"L{d}", pa.float64()) for d in range(dimension + 1)),
            ("cpu", pa.string()),
        ]
    )
    tables = (table for part in parts for table in _estimates(part, schema, any_code))
    write_result_parts(estimates, "estimates", settings, schema, tables)
    write_result_parts(
        maxima, "maxima", settings, _MAXIMA, (_maxima(part, any_code) for part in parts)
    )


def _estimates(part: dict[str, Any], schema: pa.Schema, any_code: bool) -> Iterator[pa.Table]:
    block = Block.from_json(part["block"])
    rows = len(block.replicates)
    simulated, made = read_expected(part["file"], "block", block.settings, rows, any_code=any_code)
    sources = _fits(block, part, any_code) | dict.fromkeys(_methods(simulated), (simulated, made))
    options = product(part["covariances"], block.connectivities)
    for method in [*starmap(method_name, options), *_methods(simulated)]:
        table, record = sources[method]
        # A regression's time is its curves' and its fit's, which two machines may have run.
        cpu = " + ".join(dict.fromkeys([made["cpu"], record["cpu"]]))
        outcome = table[f"method {method}"].combine_chunks()
        columns = _keys(block, table) | {field.name: outcome.field(field.name) for field in OUTCOME}
        columns |= {"method": [method] * rows, "cpu": [cpu] * rows}
        for d in range(block.cell.dimension + 1):
            columns[f"L{d}"] = pc.list_element(columns["lkc"], d)
        yield pa.table([columns.get(n, [None] * rows) for n in schema.names], schema=schema)


def _fits(
    block: Block, part: dict[str, Any], any_code: bool
) -> dict[str, tuple[pa.Table, dict[str, Any]]]:
    """For each regression, the table that holds it and that table's provenance."""
    fits: dict[str, tuple[pa.Table, dict[str, Any]]] = {}
    for file, options in part["fits"].items():
        settings, rows = block.settings | options, len(block.replicates)
        table, record = read_expected(file, "fit", settings, rows, any_code=any_code)
        if record["settings"].get("revision") != options.get("revision"):
            table, record = fit_table(block, options, part["file"], any_code), {"cpu": cpu_name()}
        fits |= dict.fromkeys(_methods(table), (table, record))
    return fits


def _methods(table: pa.Table) -> list[str]:
    return [x.removeprefix("method ") for x in table.column_names if x.startswith("method ")]


def _maxima(part: dict[str, Any], any_code: bool) -> pa.Table:
    block = Block.from_json(part["block"])
    columns = ["replicate", "maxima"]
    table, _ = read_expected(
        part["file"], "block", block.settings, len(block.replicates), columns, any_code=any_code
    )
    return pa.table(_keys(block, table) | {"maxima": table["maxima"]}, schema=_MAXIMA)


def _keys(block: Block, table: pa.Table) -> dict[str, Any]:
    keys = {name: [getattr(block.cell, name)] * len(table) for name, _ in _KEYS[:3]}
    return keys | {"replicate": table["replicate"]}
