"""Signs in the values themselves that they were not read as their owner meant."""

import numpy as np

from lkc_core.formats.grids.volumes import VolumeSpace
from lkc_core.formats.observations import Observations, site_shape, stack_of

# The vertices of FreeSurfer's and the Human Connectome Project's meshes, for one hemisphere.
_STANDARD_MESHES = (2562, 10242, 32492, 40962, 59292, 163842)
_LONGEST_IMAGE_AXIS = 500
# Lag-1 correlations. A smooth field has a high one; a time series seldom passes 0.8 either.
_SMOOTH, _ROUGH = 0.7, 0.4
_LEAST_LENGTH = 10
_SAMPLE = 200_000
_FINGERPRINT_SITES = 500


def suspicions(data: Observations) -> list[str]:
    findings = (look(data) for look in (_vertex_data, _transposed, _copies))
    return [finding for finding in findings if finding]


def _vertex_data(data: Observations) -> str | None:
    lengths = [n for n in site_shape(data) if n > 1]
    if not data.space.is_grid or len(lengths) != 1:
        return None
    is_thin_image = isinstance(data.space, VolumeSpace) and lengths[0] > _LONGEST_IMAGE_AXIS
    if is_thin_image or lengths[0] in _STANDARD_MESHES or lengths[0] / 2 in _STANDARD_MESHES:
        return (
            f"The {lengths[0]:,} sites were taken as one curve, but look like the vertices of a "
            "surface. If they are, name it with --mesh."
        )
    return None


def _transposed(data: Observations) -> str | None:
    """Fields are smooth along their sites and rough along the observations, not the reverse."""
    stack, length = stack_of(data), site_shape(data)[-1]
    is_array = data.space.is_grid and not isinstance(data.space, VolumeSpace)
    if not is_array or len(data) < _LEAST_LENGTH or length < 3:
        return None
    starts = np.arange(0, stack.rest.size, length)[:: 1 + len(data) * stack.rest.size // _SAMPLE]
    lines = stack.at(np.add.outer(starts, np.arange(length)).ravel()).reshape(len(data), -1, length)
    lines = np.where(np.isfinite(lines), lines, 0).astype(float)
    lines /= np.abs(lines).max() or 1
    # Each observation's own level and each site's mean would pass for correlation.
    lines -= lines.mean(axis=0)
    lines -= lines.mean(axis=2, keepdims=True)
    total = (lines**2).sum() or 1
    across = (lines[1:] * lines[:-1]).sum() / total
    along = (lines[..., 1:] * lines[..., :-1]).sum() / total
    if across > _SMOOTH and along < _ROUGH:
        return (
            f"The data look transposed: they are smooth from one observation to the next "
            f"(correlation {across:.2f}) and not along the last axis ({along:.2f}). If each column "
            "is an observation, pass --transpose (in Python, lkc.read(data, transpose=True))."
        )
    return None


def _copies(data: Observations) -> str | None:
    stack, seen = stack_of(data), dict[bytes, int]()
    step = 1 + stack.columns.shape[1] // _FINGERPRINT_SITES
    for row, sample in enumerate(stack.held(places=slice(None, None, step))):
        if (earlier := seen.setdefault(sample.tobytes(), row)) == row:
            continue
        own, other = stack.taken([row, earlier]).held()
        # Coarse values may agree by chance.
        if np.array_equal(own, other, equal_nan=True) and len(np.unique(own)) >= _LEAST_LENGTH:
            return (
                f"Observations {data.labels[earlier]!r} and {data.labels[row]!r} are identical. "
                "If one is a copy, leave it out."
            )
    return None
