"""The paper's smoother: local quadratic regression with nearest-neighbour bandwidths."""

import numpy as np

_POWERS = np.add.outer(np.arange(3), np.arange(3))


def local_quadratic(x: np.ndarray, y: np.ndarray, span: float) -> np.ndarray:
    """Smooth `y` against the distinct points `x`, as R's ``locfit`` does.

    The weights are tricube, and the bandwidth at a point is the distance to its
    floor(span * n)-th nearest neighbour, counting itself. That neighbour has no
    weight, so with four or fewer the quadratic interpolates.
    """
    neighbours = int(span * len(x) + 1e-9)
    if neighbours <= 4:
        return y
    offsets = x - x[:, None]
    offsets /= np.partition(np.abs(offsets), neighbours - 1)[:, neighbours - 1, None]
    nearness = np.maximum(1 - np.abs(offsets * offsets * offsets), 0)
    weighted = np.empty((5, len(x), len(x)))
    weighted[0] = nearness * nearness * nearness
    for power in range(1, 5):
        weighted[power] = weighted[power - 1] * offsets
    normal = weighted.sum(axis=2).T[:, _POWERS]
    normal[:, [1, 2], [1, 2]] += 1e-14  # lopsided neighbours may leave the curvature free
    return np.linalg.solve(normal, (weighted[:3] @ y).T[:, :, None])[:, 0, 0]
