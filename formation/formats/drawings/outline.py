"""A path traced through pixels, made smooth between corners that are made sharp."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from formation.formats.polylines import at, travelled

PITCH = 0.5
"""Pixels between the points of an outline."""
_SMOOTHING = 1.2
"""In pixels: enough to level the staircase of a slanting edge."""
_LEAST_TURN = np.radians(26)
"""A polygon of twelve sides has corners, and one of more is round."""
_ABRUPT = 0.64
"""Of the turn over twice the reach, the share within the reach: 0.5 on a curve, 1 at a corner."""


@dataclass(frozen=True)
class Outline:
    """Dense ``points`` along a boundary or line of ``region``. A closed one repeats its first.

    ``turns`` is the angle at each point that is a corner, π at an end, and elsewhere 0.
    ``pen`` is the width of a line, and 0 for a boundary.
    """

    points: np.ndarray
    turns: np.ndarray
    region: int
    pen: float = 0.0

    @property
    def closed(self) -> bool:
        return bool((self.points[0] == self.points[-1]).all())


def resampled(points: np.ndarray, pitch: float) -> np.ndarray:
    along = travelled(points)
    return at(points, along, np.linspace(0, along[-1], int(along[-1] / pitch) + 2))


def traced(path: np.ndarray, reach: float, region: int, pen: float = 0.0) -> Outline:
    """The outline of a path of pixels. A corner must turn within ``reach`` on either side."""
    closed, span = bool((path[0] == path[-1]).all()), round(reach / PITCH)
    points = resampled(_smoothed(resampled(path, PITCH), closed), PITCH)
    points = points[:-1] if closed else points
    turns = _corners(points, span, closed)
    sharp = points.copy()
    for corner in np.flatnonzero(turns).tolist():
        _sharpen(sharp, points, corner, span, closed)
    if closed:
        return Outline(np.vstack([sharp, sharp[0]]), np.append(turns, 0), region, pen)
    turns[[0, -1]] = np.pi
    return Outline(sharp, turns, region, pen)


def _smoothed(points: np.ndarray, closed: bool) -> np.ndarray:
    if closed:
        sigma = min(_SMOOTHING / PITCH, len(points) / 16)  # a dot must not shrink to nothing
        loop = ndimage.gaussian_filter1d(points[:-1], sigma, axis=0, mode="wrap")
        return np.vstack([loop, loop[0]])
    smooth = ndimage.gaussian_filter1d(points, _SMOOTHING / PITCH, axis=0, mode="nearest")
    return np.vstack([points[0], smooth[1:-1], points[-1]])


def _turns(points: np.ndarray, span: int, closed: bool) -> np.ndarray:
    """The angle between the chords that reach back and ahead from each point."""
    plane, index = points @ [1, 1j], np.arange(len(points))
    back, ahead = (plane.take(index + k, mode="wrap" if closed else "clip") for k in (-span, span))
    return np.abs(np.angle((ahead - plane) * np.conj(plane - back)))


def _corners(points: np.ndarray, span: int, closed: bool) -> np.ndarray:
    if len(points) < 5 * span if closed else len(points) <= 2 * span:
        return np.zeros(len(points))
    turns, wide = _turns(points, span, closed), _turns(points, 2 * span, closed)
    if not closed:
        turns[:span] = turns[-span:] = 0
    # Ties, as on the two sides of a blunted corner, go to the first.
    ranked = turns.round(6) - 1e-12 * np.arange(len(points))
    peak = ranked == ndimage.maximum_filter1d(ranked, 2 * span + 1, mode="wrap")
    return np.where(peak & (turns > np.maximum(_LEAST_TURN, _ABRUPT * wide)), turns, 0)


def _sharpen(sharp: np.ndarray, points: np.ndarray, corner: int, span: int, closed: bool) -> None:
    """Move a corner, which the pixels have blunted, to where its two sides meet."""
    half = span // 2
    far_back, back, ahead, far_ahead = points.take(
        corner + np.array([-3, -1, 1, 3]) * half, axis=0, mode="wrap" if closed else "clip"
    )
    sides = np.column_stack([back - far_back, far_ahead - ahead])
    meeting = back + np.linalg.lstsq(sides, ahead - back)[0][0] * sides[:, 0]
    if np.linalg.norm(meeting - points[corner]) < span * PITCH:
        around = (corner + np.arange(-half, half + 1)) % len(points)
        sharp[around[: half + 1]] = np.linspace(back, meeting, half + 1)
        sharp[around[half:]] = np.linspace(meeting, ahead, half + 1)
