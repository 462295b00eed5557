"""How robots stay safe, and get going again, when a neighbour is not heard.

A robot must know without messages which robots are within ``sensing`` of it, and where. No plan
is longer than ``path_length``, so any robot farther off is harmless. If it lacks the plan of one
that is near, it keeps its own. That alone would freeze it for ever behind a dead robot, so:

- a robot that has hardly moved for one horizon commits only plans within ``confinement`` of where
  it is, until it has visibly left;
- so a robot that is sensed still for two horizons has a plan that stays within ``inflation`` of
  it, heard or not, and the others pass it as a slightly larger obstacle.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from mpc.fleet import Fleet
from mpc.kinds import Disturbances
from mpc.tube import SIGMAS


class Rules(NamedTuple):
    """The same for every robot of a fleet, in metres and steps."""

    horizon: int
    path_length: float
    sensing: float
    still: float  # sensed within this of one point counts as standing still
    dozing: float  # moved less than this in one horizon: confined
    confinement: float
    inflation: float


def rules_for(fleet: Fleet, disturbances: Disturbances, radio_range: float | None = None) -> Rules:
    """Plans are kept short enough that every robot which matters is within radio range."""
    blur = max(tube.position for tube in fleet.tubes) + SIGMAS * disturbances.position
    still = 0.025 * min(kind.radius for kind in fleet.kinds) + blur
    dozing = 2 * (still + blur)
    inflation = 2 * dozing + dozing
    widest = max(kind.radius + kind.model.bend for kind in fleet.kinds) + 0.15 * fleet.scales.length
    bodies = 2 * (widest + blur) * max(kind.downwash for kind in fleet.kinds) + inflation
    seconds = fleet.horizon * fleet.dt
    path_length = max(
        min(kind.model.top_speed, kind.speed_within(seconds) * 1.2)
        * max(seconds - kind.model.braking_time / 2, seconds / 2)
        for kind in fleet.kinds
    )
    if radio_range is not None:
        least = bodies + 2 * max(fleet.scales.length, 2 * dozing)
        if radio_range < least:
            raise ValueError(
                f"a radio range of {radio_range:g} m is too short for these robots to agree "
                f"before they touch; give at least {least + 0.005:.2f} m"
            )
        path_length = min(path_length, (radio_range - bodies) / 2)
    sensing = 2 * path_length + bodies
    return Rules(fleet.horizon, path_length, sensing, still, dozing, 2 * dozing, inflation)


class Dozing:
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
        return np.where(moved <= self.rules.dozing, self.rules.confinement, np.inf)


class Stillness:
    """An observer's side: which of the robots that it senses have stood still for long enough."""

    def __init__(self, rules: Rules, robots: int) -> None:
        self.rules = rules
        self._anchors = np.full((robots, 3), np.inf)
        self._since = np.zeros(robots, np.int64)
        self._seen = np.full(robots, -2)

    def parked(self, step: int, ids: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Call it at every step with all that is sensed; a gap in the record starts it anew."""
        moved = np.linalg.norm(positions - self._anchors[ids], axis=1) > self.rules.still
        fresh = moved | (self._seen[ids] != step - 1)
        self._anchors[ids[fresh]], self._since[ids[fresh]] = positions[fresh], step
        self._seen[ids] = step
        return step - self._since[ids] > 2 * self.rules.horizon
