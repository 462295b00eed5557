"""A shape that travels as one body: its course is planned round the obstacles."""

from itertools import pairwise

import numpy as np

from formation.mission import routes
from formation.mission.body import Body
from formation.mission.detours import KeepOut
from formation.mission.journey import Journey
from formation.poses.course import Course
from formation.poses.paths import MOST_SAMPLES, SAMPLES_PER_LENGTH, rounding_for
from formation.poses.pose import SCALE, distances_along, poses_at, resampled, smoothed
from formation.scenario import Scenario
from formation.scenario.ground import transit_height
from formation.scenario.stage import Stage
from formation.scenario.travel import Travel
from mpc.robots.fleet import Fleet


class Together(Journey):
    slack = (0.5, 1.5)

    def __init__(self, stage: Stage, scenario: Scenario, fleet: Fleet) -> None:
        super().__init__(stage, scenario, fleet)
        # The poses that the keys name, and the progress at which each is passed.
        self._goals, self._passed_at = self.travel.poses(), np.zeros(0)

    def _body(self, shape: np.ndarray, keep_out: KeepOut) -> Body:
        self._shape, self._surveyed = shape, keep_out.terrain.roadmaps
        self._ceiling = keep_out.terrain.bounds[1, 2]
        return Body(shape, keep_out, float(self.scenario.roster.downwash.max()), self.fleet.axes)

    def reshape(self, shape: np.ndarray, keep_out: KeepOut, ends: np.ndarray) -> None:
        if not len(shape) or np.isnan(ends).all():  # every robot has failed
            super().reshape(shape, keep_out, ends)
            return
        body = self._body(shape, keep_out)
        if self.under_way:
            self._replan(body)
            return
        start = poses_at(np.nanmean(ends, axis=0) - shape.mean(axis=0))
        start = routes.nearest_free(body, self._aloft(start))
        self.course = self._course(body, self._legs(body, start))

    def _aloft(self, pose: np.ndarray) -> np.ndarray:
        """If a slot is on the floor, the pose above it at the height at which robots fly."""
        ground, roster, lifted = self.scenario.ground, self.scenario.roster, pose.copy()
        heights = pose[2] + self._shape[:, 2]
        if ground is not None and heights.min() <= ground + roster.radii.max():
            headroom = self._ceiling - heights.max()
            lifted[2] += max(min(ground + transit_height(roster) - heights.min(), headroom), 0.0)
        return lifted

    def amend(self, travel: Travel, shape: np.ndarray, keep_out: KeepOut) -> bool:
        old, new = self.travel.poses(), travel.poses()
        self.travel = travel
        # Waypoints that were passed stay passed, as long as they are given again.
        passed = len(old) - len(self._goals) + self._passed
        same = len(new) > passed and np.array_equal(old[:passed], new[:passed])
        self._goals, self._passed_at = new[passed * same :], np.zeros(0)
        self._replan(self._body(shape, keep_out))
        return True

    def observe(self, states: np.ndarray, keep_out: KeepOut) -> None:
        if self._surveyed is not keep_out.terrain.roadmaps:
            self._replan(self._body(self._shape, keep_out))

    @property
    def _passed(self) -> int:
        return int((self._passed_at[:-1] < self.progress).sum())

    def _replan(self, body: Body) -> None:
        """From where it is. If the goal has hardly moved, the old way is tried first."""
        self._goals = self._goals[self._passed :]
        course, goal = self.course, self._goals[-1]
        rest = np.vstack([self.pose, course.poses[course.marks > self.progress], goal])
        near = distances_along(np.array([course.poses[-1], goal]), body.reach)[-1] < body.reach
        if len(self._goals) == 1 and near and self._still_serves(body, rest):
            legs = [rest]
        else:
            legs = self._legs(body, self.pose)
        self._change_to(self._course(body, legs), 0.0)

    def _still_serves(self, body: Body, rest: np.ndarray) -> bool:
        return bool(routes.total_shortfall(body, rest[[0, -1]])) and not routes.total_shortfall(
            body, rest
        )

    def _legs(self, body: Body, start: np.ndarray) -> list[np.ndarray]:
        """To the last goal, or to above it if that is on the floor somewhere else."""
        between = [routes.nearest_free(body, pose) for pose in self._goals[:-1]]
        last = self._goals[-1]
        if np.linalg.norm(start[:2] - last[:2]) > self.scenario.tolerance or between:
            last = self._aloft(last)
        return [routes.route(body, *ends) for ends in pairwise([start, *between, last])]

    def _course(self, body: Body, legs: list[np.ndarray]) -> Course:
        """With corners rounded as far as the obstacles allow."""
        pace, speed = self.pace, self.travel.speed
        self._passed_at = np.cumsum([distances_along(leg, body.reach)[-1] for leg in legs])
        gap = pace.length / SAMPLES_PER_LENGTH
        line = resampled(np.vstack(legs), body.reach, gap, MOST_SAMPLES)
        marks, gap = np.linspace(0, max(self._passed_at[-1], 1e-6), len(line), retstep=True)
        # A few poses for each radius tell the room well enough.
        checked = slice(None, None, max(int(0.5 * body.radius / gap), 1))
        allowed, half = routes.total_shortfall(body, line[checked]), rounding_for(speed, pace) / gap
        while True:
            poses = smoothed(line, round(half))
            if half < 4 or routes.total_shortfall(body, poses[checked]) <= 1.2 * allowed:
                break
            half /= 2
        # The way down is left unrounded, so that it is vertical.
        if (drop := poses[-1, 2] - self._goals[-1, 2]) > 1e-9:
            shares = np.linspace(0, 1, int(drop / pace.length * SAMPLES_PER_LENGTH) + 4)[1:]
            marks = np.append(marks, marks[-1] + drop * shares)
            poses = np.vstack([poses, poses[-1] + shares[:, None] * (self._goals[-1] - poses[-1])])
        course = Course(marks, poses, self._shape, pace)
        return course.paced(self._rates(body, poses[:, SCALE]), asked=speed)

    def _rates(self, body: Body, scales: np.ndarray) -> np.ndarray | float:
        """A plan gains on the one before it by no more than their gap in a step, so a shape that
        has shrunk is slower.
        """
        gaps, full = (body.spacing * scale - 2 * body.radius for scale in (scales, 1.0))
        if body.smallest == 1:
            return self.travel.speed
        return np.minimum(
            np.maximum(gaps / self.fleet.dt, self.travel.speed * gaps / full), self.travel.speed
        )
