"""The course of a shape through poses at given times: a cubic spline, from rest to rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formation.poses.course import Course
from formation.poses.pace import Pace
from formation.poses.paths import MOST_SAMPLES
from formation.poses.pose import CENTER, HEADING, SCALE

_LEAST_SAMPLES = 8


class Keyframes(NamedTuple):
    times: np.ndarray  # ascending from 0
    poses: np.ndarray


def _slopes(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Those of the smoothest spline, cut down where it would overshoot (Hyman's filter).

    So a value that is held stays exactly, and no scale is smaller than the smallest one given.
    """
    from scipy.interpolate import CubicSpline

    slopes = CubicSpline(times, values, bc_type="clamped")(times, 1)
    secants, inner = np.diff(values, axis=0) / np.diff(times)[:, None], slopes[1:-1]
    if values.shape[1] == 1:
        inner *= (inner * secants[1:] > 0) & (inner * secants[:-1] > 0)
    sizes = np.linalg.norm(secants, axis=1)
    most = 3 * np.minimum(sizes[1:], sizes[:-1])
    inner *= (most / np.maximum(np.linalg.norm(inner, axis=1), np.maximum(most, 1e-300)))[:, None]
    return slopes


def through(keyframes: Keyframes, offsets: np.ndarray, pace: Pace) -> Course:
    """Progress is the keyframes' time, which runs slower where robots could not keep up."""
    from scipy.interpolate import CubicHermiteSpline

    times, poses = keyframes
    parts = (poses[:, CENTER], poses[:, [HEADING]], poses[:, [SCALE]])
    spline = CubicHermiteSpline(times, poses, np.hstack([_slopes(times, part) for part in parts]))
    # A spline that is stretched needs as many samples as one that was given that long.
    rough = Course(*_sampled(spline, times, np.zeros(len(times) - 1)), offsets, pace)
    distances = np.diff(np.interp(times, rough.marks, rough.distances))
    seconds = np.maximum(np.diff(times), distances / pace.comfortable)
    counts = 2 * seconds / max(pace.dt, 2 * seconds.sum() / MOST_SAMPLES)
    course = Course(*_sampled(spline, times, counts), offsets, pace)
    return course.paced(1.0, eased=True)


def _sampled(
    spline: Callable[[np.ndarray], np.ndarray], times: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With about so many samples between each two keyframes."""
    firsts = np.append(0, (counts.astype(int) + _LEAST_SAMPLES).cumsum())
    marks = np.unique(np.interp(np.arange(firsts[-1] + 1), firsts, times))
    return marks, spline(marks)
