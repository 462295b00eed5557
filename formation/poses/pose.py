"""A pose is a row of five numbers: the shape's centre, its heading, and its scale."""

import itertools

import numpy as np

from formation.coordinates import spatial

CENTER, HEADING, SCALE = slice(0, 3), 3, 4
_DIRECTIONS = np.array(list(itertools.product((-2, -1, 0, 1, 2), (-2, -1, 0, 1, 2), (-2, 0, 2))))


def poses_at(centers: np.ndarray) -> np.ndarray:
    """The shape as it was given, about each of these points."""
    poses = np.zeros((*np.shape(centers)[:-1], 5))
    poses[..., CENTER], poses[..., SCALE] = spatial(centers), 1.0
    return poses


def posed(offsets: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """(slot, pose, 3): centre + scale · rotation(heading) · offset."""
    x, y, z, heading, scale = poses.T
    cos, sin, (a, b, c) = scale * np.cos(heading), scale * np.sin(heading), offsets.T[..., None]
    return np.stack([x + a * cos - b * sin, y + a * sin + b * cos, z + c * scale], axis=-1)


def interpolated(at: np.ndarray, marks: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Linearly between the poses at ascending ``marks``; beyond them, the first or the last."""
    index = (np.searchsorted(marks, at, "right") - 1).clip(0, len(marks) - 2)
    share = (at - marks[index]) / np.maximum(marks[index + 1] - marks[index], 1e-300)
    return poses[index] + share.clip(0, 1)[:, None] * (poses[index + 1] - poses[index])


def reach_of(offsets: np.ndarray) -> float:
    return float(np.linalg.norm(offsets, axis=1).max(initial=0))


def outermost(offsets: np.ndarray) -> np.ndarray:
    """A few slots of the shape's hull. However it moves, the fastest slot is near one of them."""
    if len(offsets) <= 8:
        return offsets if len(offsets) else np.zeros((1, 3))
    return offsets[np.unique((offsets @ _DIRECTIONS.T).argmax(axis=0))]


def in_metres(poses: np.ndarray, reach: float) -> np.ndarray:
    """Coordinates in which a distance is about what the outermost slot travels."""
    return poses * [1, 1, 1, reach, reach]


def resampled(poses: np.ndarray, reach: float, gap: float, most: int) -> np.ndarray:
    """The same line of poses at even distances of about ``gap``, with the same ends."""
    marks = distances_along(poses, reach)
    count = min(int(marks[-1] / gap) + 9, most)
    return interpolated(np.linspace(0, marks[-1], count), marks, poses)


def distances_along(poses: np.ndarray, reach: float) -> np.ndarray:
    return np.append(0, np.linalg.norm(np.diff(in_metres(poses, reach), axis=0), axis=1).cumsum())


def smoothed(values: np.ndarray, half: int) -> np.ndarray:
    """A moving average over rows, twice over, that leaves both ends where they are."""
    half = max(1, min(half, (len(values) - 2) // 4))
    for _ in range(2):
        before, after = 2 * values[0] - values[half + 1 : 0 : -1], values[-2 : -half - 2 : -1]
        sums = (np.vstack([before, values, 2 * values[-1] - after]) - values[0]).cumsum(axis=0)
        values = values[0] + (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    return values
