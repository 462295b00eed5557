"""A shape on its course: where its slots are now, and over the horizon."""

import numpy as np

from formation.control.pace import pace_of
from formation.guidance.sight import TOUCHING, room_between
from formation.mission.detours import KeepOut, Lanes
from formation.poses.course import Course
from formation.poses.pace import BRAKING
from formation.poses.pose import CENTER, distances_along, posed, reach_of
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from formation.scenario.travel import Travel
from mpc.robots.fleet import Fleet

# While robots queue at a gap, the formation keeps this share of its speed, so as not to plug it.
_CREEP = 0.35


class Journey:
    """Each step it is first told to `locate` the slots, and then to `advance` if ``under_way``.

    It carries the robots that have slots, and every array here has a row for each of those.
    """

    # In lengths of a robot: the lags at which the shape begins to slow down, and stops.
    slack = (1.0, 3.0)

    def __init__(self, stage: Stage, scenario: Scenario, fleet: Fleet) -> None:
        assert stage.travel is not None
        self.travel, self.pace = stage.travel, pace_of(fleet)
        self.scenario, self.fleet = scenario, fleet
        self.under_way = self.travel.velocity is not None
        # Plans are made for the time at which inputs act, and a velocity does not wait for that.
        self._latency = fleet.kinds[0].latency
        self.progress, self.rate = self._latency * self.under_way, 0.0
        self.offsets = np.zeros((0, 3))
        self.course: Course
        self._drifts_from: np.ndarray | None = None  # where the shape last changed its velocity

    def reshape(self, shape: np.ndarray, keep_out: KeepOut, ends: np.ndarray) -> None:
        """Go on with slots at these offsets. ``ends`` says where the fleet's robots are.

        It has NaN for those that are not available.
        """
        self.course = self.travel.course(shape, self.pace, self._drifts_from)

    def line_up(self, offsets: np.ndarray, *, anew: bool) -> None:
        """The offsets in the robots' order, after slots were dealt ``anew`` or only moved."""
        self.offsets = offsets
        if anew:
            self._lanes = Lanes(len(offsets))
            self.lead = np.zeros(offsets.shape)  # how far slots move until inputs act
            self.damping = np.full(len(offsets), np.nan)
            self._expected: np.ndarray | None = None

    def amend(self, travel: Travel, shape: np.ndarray, keep_out: KeepOut) -> bool:
        """Take up other keys without a halt, if they go on from where the shape is."""
        if (travel.velocity is None) != (self.travel.velocity is None):
            return False
        if travel.velocity is not None:
            # Given at the same place again, the slots have only been told to change velocity.
            here = self.pose[CENTER] - self._latency * travel.velocity
            self._drifts_from = here if np.array_equal(travel.origin, self.travel.origin) else None
            self.travel, self.progress = travel, self._latency
            self.course = travel.course(shape, self.pace, self._drifts_from)
            return True
        course = travel.course(shape, self.pace)
        goes_on = self.progress < min(self.course.end, course.end) or course.end == self.course.end
        for progress in (self.progress, 0.0) if goes_on else (0.0,):
            poses = np.vstack([self.pose, course.poses_at(np.array([progress]))])
            if distances_along(poses, reach_of(shape))[-1] < self.pace.length:
                self.travel = travel
                self._change_to(course, progress)
                return True
        return False

    def _change_to(self, course: Course, progress: float) -> None:
        """Keep as much of the velocity as lies along the new course."""
        step, dt = np.array([0, self.fleet.dt]), self.fleet.dt
        old, new = (
            np.diff(posed(self.offsets, one.poses_at(at + rate * step)), axis=1).ravel() / dt
            for one, at, rate in ((self.course, self.progress, self.rate), (course, progress, 1.0))
        )
        self.rate = max(float(old @ new) / max(float(new @ new), 1e-18), 0.0)
        self.course, self.progress = course, progress

    def set_off(self) -> None:
        self.under_way, self.rate = True, self.course.first_rate

    @property
    def pose(self) -> np.ndarray:
        return self.course.poses_at(np.array([self.progress]))[0]

    @property
    def remaining(self) -> float:
        """How far the fastest slot has still to go; 0 if there is no end to wait for."""
        course = self.course
        return float(course.distances[-1] - course.distance_at(self.progress)) * course.is_paced

    @property
    def moving(self) -> bool:
        if self.course.is_paced:
            return self.under_way and self.progress < self.course.end
        return self.travel.velocity is not None and bool(self.travel.velocity.any())

    def swept(self, gap: float, most: int) -> np.ndarray:
        """(place, 3): where slots will be, at ``most`` poses that are ``gap`` apart or more."""
        length = self.remaining if self.course.is_paced else gap * most
        distances = np.linspace(0, length, min(int(length / gap) + 2, most))
        poses = self.course.poses_at(self.course.ahead(self.progress, distances))
        return posed(self.offsets, poses).reshape(-1, 3)

    def observe(self, states: np.ndarray, keep_out: KeepOut) -> None:
        """See what has changed since the last step."""

    def locate(self, keep_out: KeepOut) -> np.ndarray:
        """The slots now. Only while the shape stands is a blocked slot moved to a free place."""
        speed = self.course.speed_at(self.progress) * self.course.rate_at(self.progress)
        preview = max(speed, self.travel.speed * self.course.is_paced) * self.pace.horizon
        self._lanes.update(self.course, self.progress, self.offsets, preview, keep_out)
        slots = self._lanes.slots
        if self.moving or not self._lanes.diverted.any():
            return slots
        blocked = keep_out.room(slots) < min(keep_out.terrain.radii) * TOUCHING
        return np.where(blocked[:, None], self._lanes.places, slots)

    def slip(self, positions: np.ndarray) -> np.ndarray:
        """Each robot's speed in the frame of its slot, over the last step."""
        if self._expected is None:
            return np.full(len(positions), np.inf)
        return np.linalg.norm(positions - self._expected, axis=1) / self.fleet.dt

    def advance(self, positions: np.ndarray, keep_out: KeepOut) -> np.ndarray:
        """Move on by a step, and give (robot, horizon + 1, 3): where the robots are sent."""
        share = self._share(positions, keep_out) if self.course.is_paced else 1.0
        self._previewed = self.course.poses_at(self._preview(share))
        slots = posed(self.offsets, self._previewed)
        strides = slots[:, 1] - slots[:, 0]
        self._expected, self.lead = positions + strides, strides * self._latency / self.fleet.dt
        return self._lanes.divert(slots)

    def _share(self, positions: np.ndarray, keep_out: KeepOut) -> float:
        """Of its speed, so that it waits for stragglers."""
        lanes, terrain, (first, last) = self._lanes, keep_out.terrain, self.slack
        lag = np.linalg.norm(positions - lanes.places, axis=1) - lanes.excused
        lag -= max(tube.stray for tube in self.fleet.tubes)
        shares = ((last - lag / self.pace.length) / (last - first)).clip(0, 1)
        room = room_between(terrain.obstacles, positions, lanes.places, max(terrain.radii))
        queueing = lanes.diverted | (room < 0.99 * min(terrain.radii))
        return float(np.where(queueing, shares.clip(_CREEP), shares).min(initial=1.0))

    def _preview(self, share: float) -> np.ndarray:
        """The progress at each sample of the horizon; the first step of it is taken.

        Plans end at rest, so the preview does too. Otherwise robots would run ahead of it.
        """
        course, dt, horizon = self.course, self.fleet.dt, self.fleet.horizon
        acceleration = self.pace.acceleration
        marks, rate = [self.progress], self.rate if course.is_paced else 1.0
        for k in range(1, horizon + 1):
            soon = marks[-1] + rate * dt
            speed, later = course.speed_at(soon), course.rate_at(soon)
            if course.is_paced:
                change = acceleration * dt / speed
                wanted = max(share * later, rate - BRAKING * change)
                later = min(wanted, rate + course.ramp_at(soon) * dt / speed, later)
            if k == 1:
                self.rate = later
                braking = max(BRAKING * acceleration, later * speed / (max(horizon - 1, 1) * dt))
            later = min(later, braking * (horizon - k) * dt / speed)
            marks.append(min(marks[-1] + (rate + later) / 2 * dt, course.end))
            rate = later
        left = course.distances[-1] - course.distance_at(marks[1])
        arrives = left < 1e-3 * self.pace.length and course.end - marks[1] < dt
        self.progress = course.end if arrives else marks[1]
        return np.array(marks)
