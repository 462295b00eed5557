"""A shape about a leader: its course is a prediction, made anew in every step.

A follower that does what the leader does, a period later, is never more than a stride out of
place. Any further difference of velocity is different: a leader that is as agile can keep it up by
accelerating, until its own speed limit stops it. So while the leader is on the move, followers
match its velocity first, and close in on their slots only slowly.
"""

import numpy as np

from formation.guidance.sight import room_between
from formation.mission.detours import KeepOut
from formation.mission.journey import Journey
from formation.mission.prediction import Predictor, ShapeHeading
from formation.poses.course import Course
from formation.poses.pose import CENTER, HEADING, poses_at, reach_of
from formation.scenario import Scenario
from formation.scenario.separation import squashed
from formation.scenario.stage import Stage
from formation.scenario.travel import Travel
from mpc.geometry.bodies import RADIUS
from mpc.robots.fleet import Fleet

# The leeway is what the leader may do in the periods that a follower needs to answer it, but at
# most a share of the room that the nearest slot leaves.
_ANSWER, _ROOM_SHARE = 3, 0.5
# With this factor on the cost of an error of velocity, one is made up in about a period.
_DAMPING = 40.0
# The share of the trust region that a change of prediction may take.
_TRUST = 0.7
# Followers that accelerate harder than their leader by this share soon make up what they lose.
_AGILE = 0.25


class Following(Journey):
    leeway: float
    _shape: np.ndarray
    _reach: float
    _room: float  # between the leader and the nearest slot's robot
    _sent: np.ndarray | None  # the last step's slots over the horizon

    def __init__(self, stage: Stage, scenario: Scenario, fleet: Fleet) -> None:
        super().__init__(stage, scenario, fleet)
        assert stage.leader is not None
        self.under_way, self._stage, self.leader = True, stage, stage.leader
        self.abandoned = False  # the leader has failed, and will not finish its path
        self._model = fleet.kinds[fleet.kind_of[self.leader]].model
        self._predictor = Predictor(self._model, scenario.noise)
        self._heading = ShapeHeading(self.pace)
        # Far enough for robots to see obstacles in time.
        self._times = fleet.dt * np.arange(2 * fleet.horizon + 1)
        self._farthest: float = 0.0
        self._at_rest_for: float = np.inf
        others = np.unique(np.delete(fleet.kind_of, self.leader))
        agility = min((fleet.kinds[kind].model.acceleration for kind in others), default=np.inf)
        self._advantage = agility - self._model.acceleration

    def reshape(self, shape: np.ndarray, keep_out: KeepOut, ends: np.ndarray) -> None:
        self._predictor.suppose(ends[self.leader])
        self._take(shape)

    def amend(self, travel: Travel, shape: np.ndarray, keep_out: KeepOut) -> bool:
        self.travel = travel
        self._take(shape)
        return True

    def line_up(self, offsets: np.ndarray, *, anew: bool) -> None:
        super().line_up(offsets, anew=anew)
        self._own = np.asarray(~offsets.any(axis=1))
        if anew:
            self._sent = None

    def _take(self, shape: np.ndarray) -> None:
        model, radii, dt = self._model, self.fleet.bodies[:, RADIUS], self.fleet.dt
        self._shape, self._reach = shape, max(reach_of(shape[:, :2]), self.pace.length)
        apart = np.linalg.norm(squashed(shape[1:], self.scenario.roster.downwash.max()), axis=1)
        self._room = max(float(apart.min(initial=1e9) - radii[self.leader] - radii.max()), 0.0)
        stray = min(model.acceleration * (_ANSWER * dt) ** 2, 2 * model.top_speed * dt)
        self.leeway = min(stray, _ROOM_SHARE * self._room)
        self._predict()

    def notes(self, place: str) -> list[str]:
        model, name = self._model, self.scenario.roster.names[self.leader]
        # From full speed to full reverse, a period ahead of its followers.
        needed = 2 * model.top_speed * self.fleet.dt
        if self._advantage < -1e-9 or model.cruise_speed > self.pace.speed * (1 + 1e-9):
            return [
                f"{place}.leader: {name!r} is faster or more agile than a follower, and can run "
                "into it; drive it within the followers' limits"
            ]
        if self._room < needed and self._advantage < _AGILE * model.acceleration:
            return [
                f"{place}.leader: {name!r} can gain {needed:.2g} m on a follower by reversing at "
                f"its limits, but the nearest slot leaves {self._room:.2g} m; drive it gently, "
                "or widen the shape"
            ]
        return []

    def observe(self, states: np.ndarray, keep_out: KeepOut) -> None:
        state, index = states[self.leader], self._model.heading
        self._predictor.observe(state)
        if self.travel.keys.turn:
            heading = None if index is None else float(state[index])
            self._heading.follow(self._predictor.velocity, heading, self._reach)
        self._predict()
        self._farthest = max(self._farthest, self._to_go())
        self._at_rest_for = 0.0 if self.moving else self._at_rest_for + self.fleet.dt

    def _predict(self) -> None:
        poses = poses_at(self._predictor.track(self._times))
        poses[:, HEADING] = self._heading.headings(self._times)
        self.course, self.progress = Course(self._times, poses, self._shape, self.pace), 0.0

    def _to_go(self) -> float:
        if self.travel.keys.path is None:
            return 0.0
        return float(np.linalg.norm(self.travel.waypoints()[-1] - self._predictor.position))

    @property
    def remaining(self) -> float:
        """From the end of its path, if it has one. A round trip has to begin before it can end."""
        path = self.travel.keys.path
        if path is None or self.abandoned:
            return 0.0
        extent = float(np.linalg.norm(path - path[-1], axis=1).max())
        if self._farthest < extent / 2:
            return extent
        return self._to_go() if self._to_go() > self.scenario.tolerance or self.moving else 0.0

    @property
    def moving(self) -> bool:
        speed = np.linalg.norm(self._predictor.velocity) + abs(self._heading.spin) * self._reach
        return bool(speed >= self.scenario.tolerance)

    def drive(self) -> Journey:
        """The leader's own journey along its path, at a pace that the shape can keep."""
        journey = Journey(self._stage, self.scenario, self.fleet)
        journey.course = self.travel.course(self._shape, self.pace, self._predictor.position)
        journey.line_up(np.zeros((1, 3)), anew=True)
        return journey

    def swept(self, gap: float, most: int) -> np.ndarray:
        journey = self.drive()
        journey.offsets = self.offsets
        return journey.swept(gap, most)

    def locate(self, keep_out: KeepOut) -> np.ndarray:
        # A follower that steps aside keeps the leeway from the leader too.
        keep_out = keep_out._replace(separation=keep_out.separation + self.leeway)
        return np.where(self._own[:, None], self._predictor.position, super().locate(keep_out))

    def advance(self, positions: np.ndarray, keep_out: KeepOut) -> np.ndarray:
        slots = super().advance(positions, keep_out)
        slots[self._own] = self._previewed[:, CENTER]
        self._sent = slots if self._sent is None else self._within_reach(slots, self._sent)
        return self._sent + self._held_back(positions, keep_out)

    def _within_reach(self, slots: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Each sample changes by no more than a plan may in one step.

        A plan that is asked for more takes only a share of the whole change, so the far end of a
        new prediction, which matters least, would hold back the response to it.
        """
        old = np.concatenate([before[:, 1:], before[:, -1:]], axis=1)
        change, most = slots - old, _TRUST * self.fleet.scales.cap
        sizes = np.linalg.norm(change, axis=-1, keepdims=True)
        jumped = sizes[:, :1] > most  # to a detour, for instance
        return np.where(jumped, slots, old + change * (most / np.maximum(sizes, most)))

    def _held_back(self, positions: np.ndarray, keep_out: KeepOut) -> np.ndarray:
        """What to add to slots over the horizon, so that those near them close in slowly."""
        model, room = self._model, max(self._room, self.pace.length)
        # The longest that the leader can keep accelerating.
        seconds = max(2 * model.cruise_speed / model.acceleration, self.fleet.dt)
        closing = room / (2 * seconds) + np.sqrt(max(self._advantage, 0.0) * room)
        places, radius = self._lanes.places, max(keep_out.terrain.radii)
        errors = positions - places
        sizes = np.linalg.norm(errors, axis=1)
        wary = (sizes < 3 * room) & ~self._own & ~self._lanes.diverted
        wary &= self._at_rest_for < self.pace.horizon / 2
        wary &= room_between(keep_out.terrain.obstacles, positions, places, radius) >= radius
        # A robot that can change its velocity at once has nothing to fear.
        wary &= bool(self.fleet.costs.has_velocity.all())
        self.damping = np.where(wary, _DAMPING, np.nan)
        speeds = closing + (sizes - room).clip(0) / (seconds / 4)
        closed = speeds[:, None] * self._times[: self.fleet.horizon + 1]
        left = (1 - closed / np.maximum(sizes, 1e-12)[:, None]).clip(0) * wary[:, None]
        return errors[:, None] * left[..., None]
