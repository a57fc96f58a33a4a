"""A study's results as Markdown, alone or set into a page of the manual."""

from collections.abc import Callable
from pathlib import Path
from string import Template

import numpy as np

from lkc_core.storage import markdown
from lkc_core.storage.atomic import PathLike, write_text
from lkc_core.storage.markdown import with_error
from lkc_core.study.analysis.results import Results
from lkc_core.study.report import accuracy
from lkc_core.study.report.claims.simulation import paper_sds_table
from lkc_core.study.report.claims.table import claims_table, simulated_rows, untested_rows
from lkc_core.study.report.overview import summary_table
from lkc_core.study.report.rates import rates_tables
from lkc_core.study.report.settings import factors_table, truth_table
from lkc_core.study.report.statement import of_scenarios


def generators_table(results: Results) -> str:
    """Each other generator against the default, on the same domain and grid."""
    summary = results.cells.assign(generator=results.cells["generator"].str["name"])
    default = summary["generator"] == "exact"
    factors = [factor for factor in results.study.factors if not factor.startswith("generator.")]
    keys = ["domain", "grid_size", *factors, "method"]
    pairs = summary[~default].merge(summary[default], on=keys, suffixes=("", "_exact"))
    rows = []
    for row in pairs.itertuples():
        shift = row.median - row.median_exact, np.hypot(row.median_se, row.median_se_exact)
        ratio = row.sd / row.sd_exact
        ratio_se = ratio * np.hypot(row.sd_se / row.sd, row.sd_se_exact / row.sd_exact)
        differs = {"median": abs(shift[0]) > 2 * shift[1], "SD": abs(ratio - 1) > 2 * ratio_se}
        cell = f"{row.domain} {row.grid_size}"
        verdict = ", ".join(name for name, flag in differs.items() if flag) or "no"
        rows.append(
            [
                row.generator,
                cell,
                row.replicates,
                row.method,
                with_error(*shift),
                with_error(ratio, ratio_se),
                verdict,
            ]
        )
    header = [
        "Generator",
        "Cell",
        "Replicates",
        "Method",
        "Median − default's",
        "SD / default's",
        "Differs by 2 SE",
    ]
    return markdown.table(header, rows)


TABLES: dict[str, Callable[[Results], str]] = {
    "summary": summary_table,
    "table1": truth_table,
    "table2": factors_table,
    "comparison": claims_table,
    "generators": generators_table,
    "sds": lambda results: paper_sds_table(results.cells),
    "connectivity": accuracy.connectivity_table,
    "conservatism": accuracy.conservatism_table,
}
_PARTS = {"simulated": simulated_rows, "untested": untested_rows}  # of a page's table of claims


def write_study_table(name: str, folder: PathLike, path: PathLike) -> None:
    results = Results.read(folder)
    text = f"{markdown.escape(of_scenarios(results.study))}\n\n{TABLES[name](results)}"
    markdown.write_page(path, text, results.record | {"kind": "table"})


def fill_page(template: PathLike, folder: PathLike, path: PathLike) -> None:
    """Replace each ``$study__table`` with that table of the study kept under `folder`.

    The tables of an error-rate study are named after its sections.
    """
    page = Template(Path(template).read_text(encoding="utf-8"))
    tables = {}
    for key in page.get_identifiers():
        study, name = key.split("__")
        if (rates := Path(folder, study, "rates.parquet")).exists():
            tables[key] = rates_tables(rates)[name]
        else:
            tables[key] = (TABLES | _PARTS)[name](Results.read(Path(folder, study)))
    notice = f"<!-- Written by `make redraw`. Edit templates/{Path(template).name}. -->\n"
    write_text(path, notice + page.substitute(tables))
