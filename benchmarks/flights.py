"""One closed loop, with one rule of arrival, for every controller that gives accelerations."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks import judge
from benchmarks.scenarios import DT, TOLERANCE, Keys, ends


class Flight(NamedTuple):
    motion: judge.Motion
    seconds: np.ndarray  # that each control step took
    arrived: bool


def has_arrived(positions: np.ndarray, velocities: np.ndarray, goals: np.ndarray) -> bool:
    return bool(np.linalg.norm([positions - goals, velocities], axis=-1).max() < TOLERANCE)


def most_steps(keys: Keys) -> int:
    """Time to cross the whole scene at 1 m/s, and 20 s more."""
    return int((20 + np.linalg.norm(np.ptp(np.vstack(ends(keys)), axis=0))) / DT)


def fly(keys: Keys, control: Callable[[np.ndarray], np.ndarray]) -> Flight:
    """``control`` takes the states (robot, position and velocity), and is all that is timed."""
    positions, goals = ends(keys)
    velocities = np.zeros_like(positions)
    states, inputs, seconds = [np.hstack([positions, velocities])], [], []
    for _ in range(most_steps(keys)):
        started = time.perf_counter()
        accelerations = control(states[-1])
        seconds.append(time.perf_counter() - started)
        positions = positions + DT * velocities + DT**2 / 2 * accelerations
        velocities = velocities + DT * accelerations
        states.append(np.hstack([positions, velocities]))
        inputs.append(np.array(accelerations))
        if arrived := has_arrived(positions, velocities, goals):
            break
    motion = judge.Motion.of(DT, np.array(states), np.array(inputs))
    return Flight(motion, np.array(seconds), arrived)
