"""Step 1: read every source, onto the sites of the first observation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lkc_core.formats.loading import load
from lkc_core.formats.maps import load_map, search_mask
from lkc_core.formats.observations import Observations, aligned
from lkc_core.formats.tables.designs import read_contrast, read_design
from lkc_core.models.designs.table import DesignTable
from lkc_core.thresholding.request import Request


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """The sources in memory. Those that were not given are None."""

    request: Request
    data: Observations
    versus: Observations | None
    design: DesignTable | None
    contrast: Any
    mask: np.ndarray | None
    statistic: Observations | None
    notes: list[str]


def read(request: Request) -> Inputs:
    sources, options = request.sources, request.reading
    data = load(sources.data, options, sources.mesh)
    versus = design = statistic = None
    if sources.versus is not None:
        versus = aligned(load(sources.versus, options, sources.mesh), data, "The second group")
    if sources.design is not None:
        design = read_design(sources.design, options)
    mask, notes = search_mask(sources.mask, data, options)
    if sources.statistic is not None:
        statistic = load_map(sources.statistic, "statistic", data, options)
    return Inputs(
        request=request,
        data=data,
        versus=versus,
        design=design,
        contrast=read_contrast(request.hypothesis.contrast),
        mask=mask,
        statistic=statistic,
        notes=notes,
    )
