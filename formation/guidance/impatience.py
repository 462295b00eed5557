"""What a robot does when it gets no nearer its slot, judged from its own progress alone.

It pulls harder, by an amount that differs from robot to robot, so that one of two who block each
other wins. It also gives up its margins, and tries other directions. Where whole
queues block each other, single winners are not enough, so directions take turns.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.compiled import inline, kernel

# Rows of ``Temper.effects``.
URGE, CAUTION, SWERVE, STRETCH, NUDGE = range(5)
# In beats: the most impatience that builds up, and how long a robot keeps its rank and its side.
_HOTTEST, _SPELL = 8.0, 8.0
# Beyond this heat, those that head one way go first, and the others pull only this hard.
_DESPERATE, _YIELDING = 5.0, 0.1


class Temper(NamedTuple):
    ids: np.ndarray
    nonlinear: np.ndarray  # (robot,)
    nearest: np.ndarray  # (robot,): the least distance to go so far
    waited: np.ndarray  # (robot,): since that last fell, in beats
    heat: np.ndarray  # (robot,)
    effects: np.ndarray  # (5, robot)


class Setting(NamedTuple):
    seed: int
    beat: float  # steps in which a robot moves by about its own size
    length: float
    tolerance: float


def calm(ids: np.ndarray, nonlinear: np.ndarray) -> Temper:
    waited, heat = np.zeros((2, len(ids)))
    effects = np.zeros((5, len(ids)))
    effects[[URGE, CAUTION]] = 1.0
    return Temper(ids, nonlinear, np.full(len(ids), np.inf), waited, heat, effects)


@inline
def _chance(seed: int, robot: int, spell: int, purpose: int) -> float:
    """A number in [0, 1) that depends on its arguments alone, however the fleet is split up."""
    mixed = seed * 1_000_003 + robot * 7_919 + spell * 104_729 + purpose
    for _ in range(3):
        mixed = ((mixed ^ (mixed >> 15)) * 1_540_483_477 + 12_345) & 0xFFFFFFFF
    return mixed / 2.0**32


@inline
def _has_right_of_way(reference: np.ndarray, seed: int, spell: int) -> bool:
    """Whether it heads along this spell's direction, which every robot draws alike."""
    ahead = 0.0
    for axis in range(3):
        favoured = _chance(seed, -1, spell, axis) - 0.5
        ahead += favoured * (reference[len(reference) - 1, axis] - reference[0, axis])
    return ahead > 0.0


@kernel
def update(
    temper: Temper, distance: np.ndarray, reference: np.ndarray, step: int, setting: Setting
) -> None:
    tick = 1.0 / setting.beat
    for i in range(len(distance)):
        if distance[i] < max(
            temper.nearest[i] - min(0.3 * setting.length, 0.2 * distance[i]),
            0.7 * setting.tolerance,
        ):
            temper.nearest[i], temper.waited[i] = distance[i], 0.0
        else:
            temper.waited[i] += tick
            # After a long way back, progress counts from there.
            temper.nearest[i] = max(temper.nearest[i], distance[i] - 3 * setting.length)
        change = tick if temper.waited[i] > 1.0 else -tick
        if distance[i] < 0.7 * setting.tolerance:
            change = -3 * tick
        heat = temper.heat[i] = min(max(temper.heat[i] + change, 0.0), _HOTTEST)
        if heat == 0.0 and temper.effects[URGE, i] == 1.0:
            continue
        spell, robot = int(step * tick / _SPELL), temper.ids[i]
        rank, side = _chance(setting.seed, robot, spell, 0), _chance(setting.seed, robot, spell, 1)
        # A robot that was only pushed off its slot should not fight the one that is passing.
        far = min(1.0, distance[i] / setting.length)
        temper.effects[URGE, i] = 1.0 + heat * (0.2 + 4 * rank**3)
        if heat > _DESPERATE:
            favoured = _has_right_of_way(reference[i], setting.seed, spell)
            temper.effects[URGE, i] = 1.0 + 3 * heat if favoured else _YIELDING
        temper.effects[CAUTION, i] = max(0.1, 1.0 - heat / 4)
        temper.effects[SWERVE, i] = 0.15 * heat * far * (1.6 * side - 0.4)
        # Linearised at rest, a model such as the unicycle cannot see how to move sideways.
        blind = temper.nonlinear[i] and distance[i] > 0.7 * setting.tolerance
        temper.effects[STRETCH, i] = blind * min(heat, 1.0) * setting.length
        temper.effects[NUDGE, i] = blind * min(heat, 1.0) * math.copysign(0.1, side - 0.5)
