"""The real observations of an error-rate case."""

from functools import lru_cache
from typing import Any

import numpy as np

from lkc_core.formats.loading import read_with
from lkc_core.formats.maps import search_mask
from lkc_core.formats.observations import Observations
from lkc_core.formats.options import ReadOptions
from lkc_core.study.design.own_files import check_unchanged, digest_of_files


def describe_subjects(
    files: list[str], mask: list[str], mesh: list[str], one_based: bool
) -> dict[str, Any]:
    """All that a plan needs to know of them, as plain values."""
    digest = digest_of_files(files + mask + mesh)
    data = _read(digest, tuple(files), tuple(mask), tuple(mesh), one_based)
    return {
        "files": files,
        "mask": mask,
        "mesh": mesh,
        "one_based": one_based,
        "digest": digest,
        "count": len(data),
        "shape": list(data.values.shape[1:]),
    }


def read_subjects(described: dict[str, Any]) -> Observations:
    files, mask, mesh = (tuple(described[key]) for key in ("files", "mask", "mesh"))
    check_unchanged("The data", described["digest"], digest_of_files(files + mask + mesh))
    return _read(described["digest"], files, mask, mesh, described["one_based"])


@lru_cache(maxsize=1)
def _read(
    digest: str,
    files: tuple[str, ...],
    mask: tuple[str, ...],
    mesh: tuple[str, ...],
    one_based: bool,
) -> Observations:
    options = ReadOptions(one_based=one_based)
    data = read_with(list(files), options, mesh=list(mesh) or None)
    data.inside = search_mask(list(mask) or None, data, options)[0]
    data.space.domain(np.ones(data.values.shape[1:], bool))  # refuses a surface without its mesh
    return data
