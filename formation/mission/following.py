"""A shape about a leader: its course is a prediction, made anew in every step."""

import numpy as np

from formation.mission.detours import KeepOut
from formation.mission.journey import Journey
from formation.mission.prediction import Predictor
from formation.poses.course import Course
from formation.poses.pace import BENDING, RAMP
from formation.poses.pose import HEADING, poses_at, reach_of
from formation.scenario import Scenario
from formation.scenario.separation import squashed
from formation.scenario.stage import Stage
from formation.scenario.travel import Travel
from mpc.robots.fleet import Fleet

# The leeway takes at most this share of the room that the nearest slot leaves.
_ROOM_SHARE = 0.7
# Below this share of the fleet's speed, a direction of travel says little.
_CRAWL = 0.1


class Following(Journey):
    def __init__(self, stage: Stage, scenario: Scenario, fleet: Fleet) -> None:
        super().__init__(stage, scenario, fleet)
        assert stage.leader is not None
        self.under_way, self._stage, self.leader = True, stage, stage.leader
        self._kind = fleet.kinds[fleet.kind_of[self.leader]]
        self._predictor = Predictor(self._kind.model, scenario.noise)
        # Far enough for robots to see obstacles in time.
        self._times = fleet.dt * np.arange(2 * fleet.horizon + 1)
        self._heading, self._spin, self._first_direction = 0.0, 0.0, np.nan
        self._farthest = 0.0
        self.abandoned = False  # the leader has failed, and will not finish its path

    def reshape(self, shape: np.ndarray, keep_out: KeepOut, ends: np.ndarray) -> None:
        self._predictor.suppose(ends[self.leader])
        self._take(shape)

    def _take(self, shape: np.ndarray) -> None:
        self._shape, self._reach = shape, max(reach_of(shape[:, :2]), self.pace.length)
        self.leeway = min(self.full_leeway, _ROOM_SHARE * max(self._room(shape), 0.0))
        self._predict()

    def amend(self, travel: Travel, shape: np.ndarray, keep_out: KeepOut) -> bool:
        self.travel = travel
        self._take(shape)
        return True

    @property
    def full_leeway(self) -> float:
        """A follower sees a period late what the leader does. In doing the same a period late, it
        loses the change of velocity times that period: at most from full speed to full reverse.
        """
        return 2 * self._kind.model.cruise_speed * self.fleet.dt

    def _room(self, shape: np.ndarray) -> float:
        nearest = np.linalg.norm(squashed(shape[1:], self.scenario.roster.downwash.max()), axis=1)
        bodies = self.fleet.bodies[:, 0]
        return float(nearest.min(initial=np.inf) - bodies[self.leader] - bodies.max())

    def observe(self, states: np.ndarray, keep_out: KeepOut) -> None:
        self._predictor.observe(states[self.leader])
        if self.travel.keys.turn:
            self._turn(states[self.leader])
        self._predict()
        self._farthest = max(self._farthest, self._to_go())

    def _predict(self) -> None:
        poses = poses_at(self._predictor.track(self._times))
        turning = self.pace.horizon / 2
        poses[:, HEADING] = self._heading - self._spin * turning * np.expm1(-self._times / turning)
        self.course, self.progress = Course(self._times, poses, self._shape, self.pace), 0.0

    def _turn(self, state: np.ndarray) -> None:
        """After the leader's heading, or its direction of travel, as fast as the slots can."""
        pace, dt, index = self.pace, self.fleet.dt, self._kind.model.heading
        velocity = self._predictor.velocity
        speed, wanted = float(np.linalg.norm(velocity[:2])), 0.0
        self._heading += self._spin * dt
        reach = self._reach
        spin_up = RAMP * pace.acceleration / reach
        if index is not None or speed > _CRAWL * pace.speed:
            direction = np.arctan2(velocity[1], velocity[0]) if index is None else state[index]
            if np.isnan(self._first_direction):
                self._first_direction = direction
            self._direction = direction - self._first_direction
        if not np.isnan(self._first_direction):
            behind = (self._direction - self._heading + np.pi) % (2 * np.pi) - np.pi
            spare = max(pace.comfortable - speed, _CRAWL * pace.speed)
            most = min(
                spare / reach,
                np.sqrt(BENDING * pace.acceleration / reach),
                np.sqrt(spin_up * abs(behind)),
            )
            wanted = np.clip(2 * behind / pace.horizon, -most, most)
        self._spin += float(np.clip(wanted - self._spin, -spin_up * dt, spin_up * dt))

    def _to_go(self) -> float:
        if self.travel.keys.path is None:
            return 0.0
        return float(np.linalg.norm(self.travel.waypoints()[-1] - self._predictor.position))

    @property
    def remaining(self) -> float:
        """From the end of its path, if it has one. A round trip has to begin before it can end."""
        if self.travel.keys.path is None or self.abandoned:
            return 0.0
        path = self.travel.keys.path
        extent = float(np.linalg.norm(path - path[-1], axis=1).max())
        if self._farthest < extent / 2:
            return extent
        return self._to_go() if self._to_go() > self.scenario.tolerance or self.moving else 0.0

    @property
    def moving(self) -> bool:
        return (
            max(np.linalg.norm(self._predictor.velocity), abs(self._spin) * self._reach)
            >= self.scenario.tolerance
        )

    def swept(self, gap: float, most: int) -> np.ndarray:
        journey = self.drive()
        journey.offsets = self.offsets
        return journey.swept(gap, most)

    def drive(self) -> Journey:
        """The leader's own journey along its path, at a pace that the shape can keep."""
        journey = Journey(self._stage, self.scenario, self.fleet)
        journey.course = self.travel.course(self._shape, self.pace, self._predictor.position)
        journey.line_up(np.zeros((1, 3)), anew=True)
        return journey

    def locate(self, keep_out: KeepOut) -> np.ndarray:
        slots = super().locate(keep_out).copy()
        slots[self._own] = self._predictor.position
        return slots

    def advance(self, positions: np.ndarray, keep_out: KeepOut) -> np.ndarray:
        slots = super().advance(positions, keep_out)
        slots[self._own] = self.previewed[:, :3]
        return slots

    @property
    def _own(self) -> np.ndarray:
        return ~self.offsets.any(axis=1)
