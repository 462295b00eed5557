"""How robots stay safe, and get going again, when a neighbour is not heard.

A robot must know without messages which robots are within ``sensing`` of it, and where. No plan
is longer than ``path_length``, so any robot farther off is harmless. If it lacks the plan of one
that is near, it keeps its own. That alone would freeze it for ever behind a dead robot, so:

- a robot that has hardly moved for one horizon commits only plans within ``confinement`` of where
  it is, until it has visibly left;
- so a robot that is sensed still for two horizons is *parked*: its plan stays within
  ``inflation`` of where it was first seen, heard or not. The others pass it as a slightly larger
  obstacle (see mpc.network.stand_ins).
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from mpc.network.local import find_keys
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances
from mpc.robots.tube import SIGMAS, WARY_ROOM


class Rules(NamedTuple):
    """The same for every robot of a fleet, in metres and steps."""

    horizon: int
    axes: int
    path_length: float
    sensing: float
    still: float  # sensed within this of one point counts as standing still
    idle: float  # moved less than this in one horizon: confined
    confinement: float
    inflation: float


def rules_for(fleet: Fleet, disturbances: Disturbances, radio_range: float | None = None) -> Rules:
    """Plans are kept short enough that every robot which matters is within radio range."""
    # How far a sensed position can be from the planned one.
    blur = max(tube.position for tube in fleet.tubes) + SIGMAS * disturbances.position
    still = 0.025 * min(kind.radius for kind in fleet.kinds) + blur
    idle = 2 * (still + blur)
    confinement = 2 * idle
    inflation = confinement + still + blur
    widest = (
        max(kind.radius + kind.model.bend for kind in fleet.kinds) + WARY_ROOM * fleet.scales.length
    )
    bodies = 2 * (widest + blur) * max(kind.downwash for kind in fleet.kinds) + 2 * blur
    seconds = fleet.horizon * fleet.dt
    path_length = max(
        min(kind.model.top_speed, kind.speed_within(seconds) * 1.2)
        * max(seconds - kind.model.braking_time / 2, seconds / 2)
        for kind in fleet.kinds
    )
    # A confined robot must be able to leave visibly.
    path_length = max(path_length, confinement)
    if radio_range is not None:
        least = bodies + 2 * max(fleet.scales.length, confinement)
        if radio_range < least:
            raise ValueError(
                f"a radio range of {radio_range:g} m is too short for these robots to agree "
                f"before they touch; give at least {least + 0.005:.2f} m"
            )
        path_length = min(path_length, (radio_range - bodies) / 2)
    sensing = min(2 * path_length + bodies, radio_range or np.inf)
    return Rules(
        horizon=fleet.horizon,
        axes=fleet.axes,
        path_length=float(path_length),
        sensing=float(sensing),
        still=float(still),
        idle=float(idle),
        confinement=float(confinement),
        inflation=float(inflation),
    )


class Confinement:
    """A robot's side: how near its present position its next plan must stay."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._history: deque[np.ndarray] = deque(maxlen=rules.horizon + 1)

    def confinement(self, positions: np.ndarray, elapsed: int) -> np.ndarray:
        """Steps that were missed count as spent here, which errs on the side of confinement."""
        missed = elapsed > 1
        self._history.extend([positions.copy()] * (self.rules.horizon + 1 if missed else 1))
        if len(self._history) <= self.rules.horizon:
            return np.full(len(positions), np.inf)
        moved = np.linalg.norm(positions - self._history[0], axis=1)
        return np.where(moved <= self.rules.idle, self.rules.confinement, np.inf)


class Stillness:
    """An observer's side: which of the robots that it senses have stood still for long enough.

    Each pair of observer and robot has a record of its own, under a key.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules, self._step = rules, -2
        self.keys, self._since = np.zeros((2, 0), np.int64)
        self.anchors = np.zeros((0, 3))

    def note(self, step: int, keys: np.ndarray, positions: np.ndarray) -> None:
        """Take all that is sensed in a step, by ascending key. A gap starts a record anew."""
        anchors, since = positions.copy(), np.full(len(keys), step)
        if step == self._step + 1:
            before = find_keys(self.keys, keys)
            known = np.flatnonzero(before >= 0)
            moved = np.linalg.norm(positions[known] - self.anchors[before[known]], axis=1)
            kept = known[moved <= self.rules.still]
            anchors[kept], since[kept] = self.anchors[before[kept]], self._since[before[kept]]
        self._step, self.keys, self.anchors, self._since = step, keys, anchors, since

    @property
    def parked(self) -> np.ndarray:
        return self._step - self._since > 2 * self.rules.horizon
