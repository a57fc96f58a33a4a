"""Fields as one-byte ranks among evenly spaced levels.

Ranks have the same excursion sets at those levels as the fields, and four to eight
times as many of them fit in a vector register.
"""

import numpy as np

from lkc_core.compiled import kernel

_LOWEST = -126  # the EC kernel keeps -127 and 127 for sites outside the domain
_MAX_LEVELS = 250
_CHUNK = 256


def as_ranks(fields: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equivalent fields and levels: ranks where the levels allow it, else those given."""
    real = fields.dtype.type
    if not 2 <= len(levels) <= _MAX_LEVELS or not np.abs(levels).max() < 1e30:
        return fields, levels
    if not levels[-1] - levels[0] > 1e-30:
        return fields, levels
    low, scale = real(levels[0]), real((len(levels) - 1) / (levels[-1] - levels[0]))
    # Rounded arithmetic is monotone, so its error at the levels bounds where it can mislead.
    doubt = np.abs((levels.astype(real) - low) * scale - np.arange(len(levels))).max() + 2e-5
    if doubt > 1e-3:
        return fields, levels
    ranks = _rank(fields.ravel(), levels, low, scale, real(doubt))
    return ranks.reshape(fields.shape), _LOWEST + 1.0 + np.arange(len(levels))


@kernel()
def _rank(
    values: np.ndarray, levels: np.ndarray, low: float, scale: float, doubt: float
) -> np.ndarray:
    real = values.dtype.type
    bottom, top = real(-0.5), real(len(levels) - 0.5)
    ranks = np.empty(len(values), np.int8)
    for start in range(0, len(values), _CHUNK):
        part, out = values[start : start + _CHUNK], ranks[start:]
        doubtful = False
        for j in range(len(part)):
            place = min(max((part[j] - low) * scale, bottom), top)
            out[j] = np.int32(np.floor(place)) + (_LOWEST + 1)
            doubtful |= abs(place - np.rint(place)) <= doubt
        if doubtful:
            for j in range(len(part)):
                place = min(max((part[j] - low) * scale, bottom), top)
                if abs(place - np.rint(place)) <= doubt:
                    nearest = int(np.rint(place))
                    out[j] = _LOWEST + nearest + (part[j] >= levels[nearest])
    return ranks
