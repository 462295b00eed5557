"""Skybrush Studio's safety check: it resamples a show linearly, and takes differences of frames."""

from typing import NamedTuple

import numpy as np

from formation.nearby import least_distance

FRAME_RATES = (24, 25, 30)
# Studio counts a drone that is slower than this many m/s as not moving sideways.
_SIDEWAYS = 0.01


class Figures(NamedTuple):
    """The worst of a show, in metres and seconds."""

    separation: float
    level_speed: float
    vertical_speed: float
    acceleration: float
    lowest_sideways: float  # inf if no drone moves sideways


# Studio's defaults. It warns below the first and the last, and above the others.
WARNINGS = Figures(
    separation=3.0, level_speed=10.0, vertical_speed=2.0, acceleration=4.0, lowest_sideways=2.5
)


def resampled(points: np.ndarray, stride: float) -> np.ndarray:
    """Every ``stride`` samples along straight lines between ``points``, and on to the last."""
    last = len(points) - 1
    places = np.minimum(stride * np.arange(np.ceil(last / stride) + 1), last)
    before = np.minimum(places.astype(int), last - 1)
    shares = (places - before)[:, None, None]
    return points[before] + shares * (points[before + 1] - points[before])


def differences(points: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Velocities into each sample and out of the last, and accelerations, from rest to rest."""
    velocities = np.diff(points, axis=0, prepend=points[:1], append=points[-1:]) / period
    return velocities, np.diff(velocities, axis=0) / period


def largest(vectors: np.ndarray) -> float:
    return float(np.sqrt(np.vecdot(vectors, vectors).max()))


def check(points: np.ndarray, period: float) -> Figures:
    """Of samples (time, drone, 3) that are ``period`` apart, at the worst of the frame rates."""
    found = []
    for rate in FRAME_RATES:
        frames = resampled(points, 1 / (rate * period))
        velocities, accelerations = differences(frames, 1 / rate)
        level = np.hypot(velocities[:-1, :, 0], velocities[:-1, :, 1])
        lowest = frames[..., 2].min(where=level > _SIDEWAYS, initial=np.inf)
        found.append(
            (level.max(), np.abs(velocities[..., 2]).max(), largest(accelerations), -lowest)
        )
    level_speed, vertical_speed, acceleration, depth = np.max(found, axis=0).tolist()
    closing = 2 * float(np.hypot(level_speed, vertical_speed)) / FRAME_RATES[-1]
    return Figures(_separation(frames, closing), level_speed, vertical_speed, acceleration, -depth)


def _separation(frames: np.ndarray, closing: float) -> float:
    """Skips the frames in which no two, ``closing`` at most in each, could be nearer than ever."""
    least, frame = np.inf, 0
    while frame < len(frames) and frames.shape[1] > 1:
        least = min(least, distance := least_distance(frames[frame]))
        frame += 1 + int((distance - least) / max(closing, 1e-6))
    return least
