"""What a robot does when it gets no nearer its slot, judged from its own progress alone.

It pulls harder, by an amount that differs from robot to robot, so that one of two who block each
other wins. It also gives up its margins, and tries other directions. That is enough in the open
and at a door, and needs no operator. What it cannot solve is for `formation.traffic`.
"""

from typing import NamedTuple

import numpy as np

from mpc.geometry.vectors import minus, norm, point, row, store
from mpc.kernels.compiled import inline, kernel

# Rows of ``Deadlocks.effects``.
PRIORITY, MARGIN_FACTOR, SWERVE = range(3)
# In beats: the most that severity builds up to, and how long a robot keeps its rank and its side.
_MOST_SEVERE, _PERIOD = 8.0, 8.0


class Deadlocks(NamedTuple):
    ids: np.ndarray
    nearest: np.ndarray  # (robot,): the least distance to go so far
    waited: np.ndarray  # (robot,): since that last fell, in beats
    severity: np.ndarray  # (robot,)
    effects: np.ndarray  # (3, robot)
    expected: np.ndarray  # (robot, 3): where the last orders put its slot for this step


class Setting(NamedTuple):
    seed: int
    beat: float  # steps in which a robot moves by about its own size
    length: float
    tolerance: float


def none_yet(ids: np.ndarray) -> Deadlocks:
    waited, severity = np.zeros((2, len(ids)))
    effects = np.zeros((3, len(ids)))
    effects[[PRIORITY, MARGIN_FACTOR]] = 1.0
    nearest, expected = np.full(len(ids), np.inf), np.zeros((len(ids), 3))
    return Deadlocks(ids, nearest, waited, severity, effects, expected)


@kernel
def follow_slots(deadlocks: Deadlocks, slots: np.ndarray, setting: Setting) -> None:
    """A slot that the operator moves on is no setback, and one that jumps is a fresh start."""
    for i in range(len(slots)):
        moved = norm(minus(point(slots, i, 0), row(deadlocks.expected, i)))
        store(deadlocks.expected, i, point(slots, i, min(1, slots.shape[1] - 1)))
        deadlocks.nearest[i] += moved
        if moved > setting.length:
            deadlocks.nearest[i], deadlocks.severity[i] = np.inf, 0.0


@inline
def _chance(seed: int, robot: int, period: int, purpose: int) -> float:
    """A number in [0, 1) that depends on its arguments alone, however the fleet is split up."""
    mixed = seed * 1_000_003 + robot * 7_919 + period * 104_729 + purpose
    for _ in range(3):
        mixed = ((mixed ^ (mixed >> 15)) * 1_540_483_477 + 12_345) & 0xFFFFFFFF
    return mixed / 2.0**32


@kernel
def update(deadlocks: Deadlocks, distance: np.ndarray, step: int, setting: Setting) -> None:
    tick = 1.0 / setting.beat
    for i in range(len(distance)):
        if distance[i] < max(
            deadlocks.nearest[i] - min(0.3 * setting.length, 0.2 * distance[i]),
            0.7 * setting.tolerance,
        ):
            deadlocks.nearest[i], deadlocks.waited[i] = distance[i], 0.0
        else:
            deadlocks.waited[i] += tick
            # After a long way back, progress counts from there.
            deadlocks.nearest[i] = max(deadlocks.nearest[i], distance[i] - 3 * setting.length)
        change = tick if deadlocks.waited[i] > 1.0 else -tick
        if distance[i] < 0.7 * setting.tolerance:
            change = -3 * tick
        severity = deadlocks.severity[i] = min(
            max(deadlocks.severity[i] + change, 0.0), _MOST_SEVERE
        )
        if severity == 0.0 and deadlocks.effects[PRIORITY, i] == 1.0:
            continue
        period, robot = int(step * tick / _PERIOD), deadlocks.ids[i]
        rank, side = (
            _chance(setting.seed, robot, period, 0),
            _chance(setting.seed, robot, period, 1),
        )
        # A robot that was only pushed off its slot should not fight the one that is passing.
        far = min(1.0, distance[i] / setting.length)
        deadlocks.effects[PRIORITY, i] = 1.0 + severity * (0.2 + 4 * rank**3)
        deadlocks.effects[MARGIN_FACTOR, i] = max(0.1, 1.0 - severity / 4)
        deadlocks.effects[SWERVE, i] = 0.15 * severity * far * (1.6 * side - 0.4)
