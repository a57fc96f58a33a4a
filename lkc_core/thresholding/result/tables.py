"""The peaks, the clusters and the design as tables, for CSV files and the report."""

from typing import NamedTuple

import numpy as np

from lkc_core.corrections.peaks import Peak
from lkc_core.thresholding.matching.roster import Roster
from lkc_core.thresholding.result.clusters import extent_names
from lkc_core.thresholding.result.findings import NOT_FAMILY_WISE, JudgedMap


class Table(NamedTuple):
    header: list[str]
    rows: list[list[object]]


def peaks_table(judged: JudgedMap) -> Table:
    places, further = _places(judged, judged.peaks)
    measures = ["statistic", "p_value", "cluster", "cluster_size"]
    rows = [
        [*place, peak.statistic, peak.p_value, peak.cluster, peak.cluster_size, *more]
        for peak, place, more in zip(judged.peaks, places.rows, further.rows, strict=True)
    ]
    return _with_caveat(Table([*places.header, *measures, *further.header], rows), judged)


def _with_caveat(table: Table, judged: JudgedMap) -> Table:
    if judged.findings.is_family_wise:
        return table
    return Table([*table.header, "correction"], [[*row, NOT_FAMILY_WISE] for row in table.rows])


def clusters_table(judged: JudgedMap) -> Table:
    clusters = judged.clusters
    places, further = _places(judged, [cluster.peak for cluster in clusters])
    units = list(dict.fromkeys(cluster.unit for cluster in clusters if cluster.unit))
    names = extent_names(judged.findings.space, judged.statistic.ndim)
    ends = [f"{name}_{end}" for name in names for end in ("from", "to")]
    header = ["cluster", "size", *(f"size_{unit}" for unit in units), "mass", "p_size", "p_mass"]
    header += [f"peak_{name}" for name in ("statistic", *places.header)]
    header += [*(["start", "end"] if len(names) == 1 else ends), *further.header]
    rows = [
        [
            cluster.number,
            cluster.size,
            *(cluster.measure if unit == cluster.unit else "" for unit in units),
            cluster.mass,
            cluster.p_size,
            cluster.p_mass,
            cluster.peak.statistic,
            *place,
            *(end for span in cluster.extent for end in span),
            *more,
        ]
        for cluster, place, more in zip(clusters, places.rows, further.rows, strict=True)
    ]
    return Table(header, rows)


def roster_table(roster: Roster) -> Table:
    columns = [("Observation", roster.labels), *roster.columns.items()]
    if roster.lines:
        columns.insert(1, ("Design line", roster.lines))
    names, cells = zip(*columns, strict=True)
    return Table(list(names), [list(row) for row in zip(*cells, strict=True)])


def _places(judged: JudgedMap, peaks: list[Peak]) -> tuple[Table, Table]:
    """Where the peaks are, and what else their space says of them."""
    space, n_axes = judged.findings.space, judged.statistic.ndim
    further = space.describe(np.array([peak.site for peak in peaks], int).reshape(-1, n_axes))
    header = [*(f"index_{axis}" for axis in range(n_axes)), *space.world_names]
    return (
        Table(header, [[*peak.site, *peak.world] for peak in peaks]),
        Table(list(further), [[x[row] for x in further.values()] for row in range(len(peaks))]),
    )
