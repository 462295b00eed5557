"""A shape that travels as one body: its course is planned round the obstacles."""

from itertools import pairwise

import numpy as np

from formation.mission import pose_roadmap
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

# When a goal moves a little, the way is bent over so many reaches of the shape.
_BENT = 3.0


def _rounded(body: Body, line: np.ndarray, gap: float, rounding: float) -> np.ndarray:
    """With corners rounded over that distance, or as far as the obstacles allow."""
    # Two poses for each radius tell the room well enough.
    few = slice(None, None, max(int(0.5 * body.radius / gap), 1))
    allowed, half = 1.2 * pose_roadmap.total_shortfall(body, line[few]), rounding / gap
    while True:
        poses = smoothed(line, round(half))
        if half < 4 or pose_roadmap.total_shortfall(body, poses[few]) <= allowed:
            return poses
        half /= 2


class Together(Journey):
    slack = (0.5, 1.5)  # it waits sooner than a convoy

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
        start = pose_roadmap.nearest_free(body, self._aloft(start))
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
        if not self.moving and (self._aloft(self.pose) != self.pose).any():
            return False  # it has landed, and must take off again
        old, new = self.travel.poses(), travel.poses()
        self.travel = travel
        # Waypoints that were passed stay passed, as long as they are given again.
        passed = len(old) - len(self._goals) + self._passed
        same = len(new) > passed and np.array_equal(old[:passed], new[:passed])
        self._goals, self._passed_at = new[passed * same :], np.zeros(0)
        surveyed = self._surveyed is keep_out.terrain.roadmaps
        unchanged = surveyed and np.allclose(shape, self._shape, rtol=0, atol=1e-6)
        self._replan(self._body(shape, keep_out), checked=unchanged)
        return True

    def observe(self, states: np.ndarray, keep_out: KeepOut) -> None:
        if self._surveyed is not keep_out.terrain.roadmaps:
            self._replan(self._body(self._shape, keep_out))

    @property
    def _passed(self) -> int:
        return int((self._passed_at[:-1] < self.progress).sum())

    def _replan(self, body: Body, *, checked: bool = False) -> None:
        """From where it is. If the goal has hardly moved, only the end of the old way is bent.

        The rest of that is ``checked`` already if neither shape nor obstacles have changed.
        """
        self._goals = self._goals[self._passed :]
        course, goal = self.course, self._goals[-1]
        rest = np.vstack([self.pose, course.poses[course.marks > self.progress], course.poses[-1]])
        along = distances_along(rest, body.reach)
        bent = min(_BENT * body.reach, along[-1]) + 1e-12
        shares = (1 - (along[-1] - along) / bent).clip(0) ** 2
        moved = distances_along(np.array([rest[-1], goal]), body.reach)[-1]
        rest += shares[:, None] * (goal - rest[-1])
        if (
            len(self._goals) == 1
            and moved < bent / _BENT
            and pose_roadmap.total_shortfall(body, rest[[0, -1]]) > 0
            and pose_roadmap.total_shortfall(body, rest[shares > 0] if checked else rest) == 0
        ):
            course = self._course(body, [rest], rounded=False)
        else:
            course = self._course(body, self._legs(body, self.pose))
        self._change_to(course, 0.0)

    def _legs(self, body: Body, start: np.ndarray) -> list[np.ndarray]:
        """To the last goal, or to above it if that is on the floor somewhere else."""
        between = [pose_roadmap.nearest_free(body, pose) for pose in self._goals[:-1]]
        last = self._goals[-1]
        if np.linalg.norm(start[:2] - last[:2]) > self.scenario.tolerance or between:
            last = self._aloft(last)
        return [pose_roadmap.route(body, *ends) for ends in pairwise([start, *between, last])]

    def _course(self, body: Body, legs: list[np.ndarray], *, rounded: bool = True) -> Course:
        pace, speed = self.pace, self.travel.speed
        self._passed_at = np.cumsum([distances_along(leg, body.reach)[-1] for leg in legs])
        gap = pace.length / SAMPLES_PER_LENGTH
        poses = resampled(np.vstack(legs), body.reach, gap, MOST_SAMPLES)
        marks, gap = np.linspace(0, max(self._passed_at[-1], 1e-6), len(poses), retstep=True)
        if rounded:
            poses = _rounded(body, poses, float(gap), rounding_for(speed, pace))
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
        speed = self.travel.speed
        if body.smallest == 1:
            return speed
        gaps, full = (body.spacing * scale - 2 * body.radius for scale in (scales, 1.0))
        return np.maximum(gaps / self.fleet.dt, speed * gaps / full).clip(max=speed)
