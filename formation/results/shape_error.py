"""How far a fleet is out of shape, wherever it is, however it is turned and whatever its size."""

import numpy as np


def shape_error(positions: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The largest distance of a robot from its point of the best shifted, turned and scaled shape.

    ``positions`` is (..., robot, axis), and ``shape`` is (robot, axis). The fit is by least
    squares, and never mirrors (Umeyama, "Least-squares estimation of transformation parameters
    between two point patterns").
    """
    if len(shape) < 2:
        return np.zeros(positions.shape[:-2])
    shape = shape - shape.mean(axis=0)
    offsets = positions - positions.mean(axis=-2, keepdims=True)
    left, strengths, right = np.linalg.svd(np.nan_to_num(shape.T @ offsets))
    unmirrored = np.sign(np.linalg.det(left @ right))
    left[..., -1] *= unmirrored[..., None]
    strengths[..., -1] *= unmirrored
    scale = strengths.sum(axis=-1) / max(np.vdot(shape, shape), 1e-300)
    misses = offsets - shape @ (scale[..., None, None] * left @ right)
    return np.sqrt(np.vecdot(misses, misses).max(axis=-1))
