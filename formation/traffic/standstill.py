"""The last resort when a fleet with vehicles gets nowhere: the stuck ones scatter, and try again.

Joint plans know no headings, and are made only at walls. So they do nothing for a vehicle that has
its nose against a parked robot, or one that dithers before a gap.
"""

import numpy as np

from formation.control.orders import Orders
from formation.control.translation import headings
from formation.guidance.sight import room_between
from formation.mission.core import Mission, Sighting
from formation.nearby import nearest_among
from formation.traffic.progress import ProgressMonitor
from formation.traffic.region import MOST_ROBOTS

# Beats without progress by any robot. Joint plans have had their turn by then.
_STANDSTILL = 10
# After this many times for one formation, the fleet is left to stall.
_MOST_ATTEMPTS = 3
# In robots' lengths or turning radii: how far a robot goes, and how near one is in its way.
_DISTANCE, _NEAR = 3.0, 2.5
_BEARINGS = np.linspace(-np.pi, np.pi, 16, endpoint=False)
# Radians off its heading, for one that can neither back up nor turn on the spot.
_AHEAD = 1.0


class Standstill:
    def __init__(self, mission: Mission) -> None:
        self._mission, fleet = mission, mission.fleet
        self._beat = max(round(fleet.beat / fleet.dt), 1)
        self._progress = ProgressMonitor(len(fleet.ids), fleet.scales.length)
        self._random = np.random.default_rng(mission.scenario.seed)
        turns = [kind.model.steering.radius if kind.model.steering else 0.0 for kind in fleet.kinds]
        self._sizes = np.maximum(turns, fleet.scales.length)[fleet.kind_of]
        self._needed = any(kind.model.steering for kind in fleet.kinds)
        self._slots = mission.lineup.slots
        self._stage, self._attempts, self._idle, self._until = mission.stage, 0, 0, 0
        self._robots, self._places = np.zeros(0, int), np.zeros((0, 3))

    def direct(self, step: int, orders: Orders, seen: Sighting, held: np.ndarray | None) -> Orders:
        """The orders, with other places for robots that scatter. ``held`` ones are spared."""
        mission = self._mission
        if mission.stage is not self._stage:
            self._stage, self._attempts, self._until = mission.stage, 0, step
        if self._needed and step >= self._until and step % self._beat == 0:
            movable = orders.working & np.isnan(orders.leeway) & (held is None or ~held)
            away = movable & ~mission.in_place & ~mission.stranded
            if self._has_stood(np.flatnonzero(away), seen) and self._attempts < _MOST_ATTEMPTS:
                self._scatter(step, away, movable, seen)
        if step >= self._until:
            return orders
        facing = orders.facing.copy()
        facing[self._robots] = np.nan
        return orders.diverting(self._robots, self._places)._replace(facing=facing)

    def _has_stood(self, away: np.ndarray, seen: Sighting) -> bool:
        """Called once a beat. Those that chase slots on the move are not stuck."""
        mission = self._mission
        if np.abs(mission.lineup.slots - self._slots).max() > mission.scenario.tolerance:
            self._slots = mission.lineup.slots
            self._progress.forget(mission.fleet.ids)
        gets_on = not len(away) or self._progress.made(away, seen.positions, mission.errors).any()
        self._idle = 0 if gets_on else self._idle + 1
        return self._idle >= _STANDSTILL

    def _scatter(self, step: int, away: np.ndarray, movable: np.ndarray, seen: Sighting) -> None:
        fleet, here = self._mission.fleet, seen.positions
        near = nearest_among(here, here[away])[0] < _NEAR * self._sizes[away].max()
        self._robots = np.flatnonzero(near & movable)[:MOST_ROBOTS]
        angles = headings(fleet, seen.states)
        self._places = here[self._robots]
        for index, robot in enumerate(self._robots.tolist()):
            others = np.vstack([np.delete(here, robot, axis=0), self._places[:index]])
            self._places[index] = self._place(robot, here[robot], angles[robot], others)
        farthest = _DISTANCE * float(self._sizes[self._robots].max())
        seconds = max(kind.travel_time(farthest, fleet.horizon) for kind in fleet.kinds)
        self._until = step + round(seconds / fleet.dt) + 2 * self._beat
        self._attempts, self._idle = self._attempts + 1, 0

    def _place(self, robot: int, here: np.ndarray, angle: float, others: np.ndarray) -> np.ndarray:
        """By chance, one of those to which the way is most open; or ``here``."""
        mission, bearings, size = self._mission, _BEARINGS, self._sizes[robot]
        kind, terrain = mission.fleet.kind_of[robot], mission.terrain
        steering = mission.fleet.kinds[kind].model.steering
        if steering and steering.radius and not steering.backward:
            bearings = steering.sense * angle + steering.offset + bearings * _AHEAD / np.pi
        moves = (
            _DISTANCE * size * np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
        )
        ways = here + np.linspace(0.15, 1, 8)[:, None, None] * moves
        room = np.ones(len(moves))
        if len(others):
            apart = nearest_among(ways.reshape(-1, 3), others)[0].reshape(ways.shape[:2])
            room = apart.min(axis=0)
        radius = terrain.radii[kind]
        in_sight = room_between(terrain.obstacles, here + 0 * moves, ways[-1], radius) >= radius
        usable = in_sight & (mission.keep_out.room(ways[-1]) >= radius)
        scores = usable * room * self._random.uniform(0.7, 1, len(room))
        return ways[-1, scores.argmax()] if usable.any() else here
