"""Measures a flight from its trajectory alone. It shares no code with the product."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree


class Motion(NamedTuple):
    """Arrays (sample, robot, axis). Each acceleration holds until the next sample."""

    dt: float
    positions: np.ndarray
    velocities: np.ndarray
    accelerations: np.ndarray  # one sample fewer

    @classmethod
    def of(cls, dt: float, states: np.ndarray, inputs: np.ndarray) -> "Motion":
        """From the states of double integrators, and the inputs between them."""
        positions, velocities = np.split(states, 2, axis=-1)
        return cls(dt, positions, velocities, inputs[: len(states) - 1])


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1)


def _nearest_on_arc(p: np.ndarray, v: np.ndarray, a: np.ndarray) -> float:
    """The least ‖p + v s + a s²‖ for s in [0, 1]: at an end, or at a root of a cubic."""
    cubic = np.array([2 * a @ a, 3 * a @ v, v @ v + 2 * a @ p, v @ p])
    cubic[np.abs(cubic) < 1e-14 * np.abs(cubic).max()] = 0
    s = np.append(np.roots(cubic).real.clip(0, 1), [0, 1])[:, None]
    return float(_length(p + v * s + a * s**2).min())


def least_distance(motion: Motion, downwash: float = 1.0) -> float:
    """Between any two robots at any instant, with vertical offsets divided by ``downwash``."""
    squash = np.array([1, 1, 1 / downwash])[: motion.positions.shape[-1]]
    starts, ends = motion.positions[:-1] * squash, motion.positions[1:] * squash
    bends = motion.accelerations * squash * motion.dt**2 / 2
    least = float(KDTree(starts[0]).query(starts[0], 2)[0][:, 1].min())
    for start, end, bend in zip(starts, ends, bends, strict=True):
        # An arc strays from its chord by at most a quarter of its bend.
        reach = (_length(end - start) / 2 + _length(bend) / 4).max()
        i, j = KDTree((start + end) / 2).query_pairs(least + 2 * reach, output_type="ndarray").T
        p, a = start[i] - start[j], bend[i] - bend[j]
        chord = end[i] - end[j] - p
        share = (-(p * chord).sum(axis=1) / np.maximum(_length(chord) ** 2, 1e-300)).clip(0, 1)
        floor = _length(p + share[:, None] * chord) - _length(a) / 4
        for pair in np.flatnonzero(floor < least):
            least = min(least, _nearest_on_arc(p[pair], chord[pair] - a[pair], a[pair]))
    return least


def positions_between(motion: Motion, parts: int) -> np.ndarray:
    """The positions every ``dt / parts`` seconds."""
    t = motion.dt * np.arange(parts)[:, None, None] / parts
    p, v = motion.positions[:-1, None], motion.velocities[:-1, None]
    inner = p + v * t + motion.accelerations[:, None] * t**2 / 2
    return np.concatenate([*inner, motion.positions[-1:]])


def distance_from(obstacle: dict, points: np.ndarray) -> np.ndarray:
    """From a box or a ball; not above 0 inside it."""
    beyond = np.abs(points - obstacle["center"]) - np.divide(obstacle.get("size", 0), 2)
    return _length(np.maximum(beyond, 0)) - obstacle.get("radius", 0)


def settling_time(motion: Motion, goals: np.ndarray, within: float) -> float:
    """From when every robot stays this near its goal, to a tenth of a step; NaN if never."""
    away = (_length(positions_between(motion, 10) - goals) > within).any(axis=1)
    return np.nan if away[-1] else (np.flatnonzero(away).max(initial=-1) + 1) * motion.dt / 10


def time_stretch(motion: Motion, acceleration: float, speed: float) -> float:
    """The factor on time at which the path is flown as fast as these limits on the norms allow."""
    for_acceleration = np.sqrt(_length(motion.accelerations).max() / acceleration)
    return float(max(for_acceleration, _length(motion.velocities).max() / speed))


def path_ratio(motion: Motion, goals: np.ndarray) -> float:
    """The length of all paths over that of the straight lines."""
    flown = _length(np.diff(motion.positions, axis=0)).sum()
    return float(flown / _length(goals - motion.positions[0]).sum())
