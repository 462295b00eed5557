"""Points in the plane and in space, as one kind of array."""

from collections.abc import Sequence

import numpy as np


def spatial(points: np.ndarray | Sequence[float]) -> np.ndarray:
    """With three coordinates; z is 0 in the plane."""
    points = np.asarray(points, float)
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded
