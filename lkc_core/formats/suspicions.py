"""Signs in the values themselves that they were not read as their owner meant."""

import numpy as np

from lkc_core.formats.grids.volumes import VolumeSpace
from lkc_core.formats.observations import Observations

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
    lengths = [n for n in data.values.shape[1:] if n > 1]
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
    values = data.values
    is_array = data.space.is_grid and not isinstance(data.space, VolumeSpace)
    if not is_array or len(values) < _LEAST_LENGTH or values.shape[-1] < 3:
        return None
    lines = values.reshape(len(values), -1, values.shape[-1])[:, :: 1 + values.size // _SAMPLE]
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
    flat = data.values.reshape(len(data), -1)
    seen: dict[bytes, int] = {}
    for row, sample in enumerate(flat[:, :: 1 + flat.shape[1] // _FINGERPRINT_SITES]):
        earlier = seen.setdefault(sample.tobytes(), row)
        if earlier == row or not np.array_equal(flat[row], flat[earlier], equal_nan=True):
            continue
        if len(np.unique(flat[row])) >= _LEAST_LENGTH:  # coarse values may agree by chance
            return (
                f"Observations {data.labels[earlier]!r} and {data.labels[row]!r} are identical. "
                "If one is a copy, leave it out."
            )
    return None
