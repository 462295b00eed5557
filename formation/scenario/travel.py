"""How a formation's keys give its pose in time."""

import numpy as np

from formation.coordinates import spatial
from formation.errors import FormationError
from formation.poses import keyframes, paths
from formation.poses.course import Course
from formation.poses.pace import Pace
from formation.poses.pose import CENTER, HEADING, SCALE, poses_at
from formation.scenario.keys.formations import FormationsKeys
from formation.scenario.messages import shown_point

# Shares of the slowest robot's speed: along a path, and for a shape that travels as one body.
_PATH_SPEED, _TOGETHER_SPEED = 0.5, 0.75
# A motion that takes no more than this factor longer keeps its tempo.
_ON_TIME = 1.01


class Travel:
    """Of a shape whose pose starts at ``origin``: its centre, or its leader's slot."""

    def __init__(self, keys: FormationsKeys, origin: np.ndarray, pace: Pace) -> None:
        self.keys, self.origin, self.pace = keys, spatial(origin), pace
        self.speed = keys.speed or pace.speed * (_TOGETHER_SPEED if keys.together else _PATH_SPEED)
        self.velocity = None if keys.velocity is None else spatial(keys.velocity)
        self.keyframes = self._keyframes() if keys.motion else None

    def _keyframes(self) -> keyframes.Keyframes:
        frames = {0.0: poses_at(self.origin)}
        pose = frames[0.0]
        for frame in self.keys.motion or ():
            pose = frames[frame.time] = pose.copy()
            if frame.center is not None:
                pose[CENTER] = spatial(frame.center)
            if frame.heading is not None:
                pose[HEADING] = frame.heading - self.keys.heading  # the slots are turned already
            pose[SCALE] = frame.scale or pose[SCALE]
        return keyframes.Keyframes(np.array(list(frames)), np.array(list(frames.values())))

    def waypoints(self, start: np.ndarray | None = None) -> np.ndarray:
        """From the origin on, or from ``start`` instead."""
        points = [(self.origin if start is None else start)[None]]
        if self.keys.path is not None:
            points.append(spatial(self.keys.path))
        line = np.vstack(points)
        return line[np.append(True, np.linalg.norm(np.diff(line, axis=0), axis=1) > 1e-9)]

    def course(self, offsets: np.ndarray, pace: Pace, start: np.ndarray | None = None) -> Course:
        """As the keys give it, whatever may be in the way; from ``start`` if that is given."""
        if self.velocity is not None:
            origin = self.origin if start is None else start
            return paths.drifting(origin, self.velocity, offsets, pace)
        if self.keyframes is not None:
            return keyframes.through(self.keyframes, offsets, pace)
        return paths.along(self.waypoints(start), self.keys.turn, self.speed, offsets, pace)

    def poses(self) -> np.ndarray:
        """Those that the keys name, from the first to the last."""
        if self.keyframes is not None:
            return self.keyframes.poses
        return paths.waypoint_poses(self.waypoints(), self.keys.turn)

    def figures(self, offsets: np.ndarray) -> tuple[float, float]:
        """About how many seconds it takes, and the speed that robots must be able to stop from."""
        if self.velocity is not None:
            return 0.0, float(self.pace.gauge(self.velocity))
        if self.keyframes is not None:
            course = self.course(offsets, self.pace)
            return course.seconds, float((course.speeds * course.rates).max())
        length = float(np.linalg.norm(np.diff(self.waypoints(), axis=0), axis=1).sum())
        return length / self.speed, self.speed if self.keys.leader is None else self.pace.speed

    def notes(self, place: str, seconds: float) -> list[str]:
        if self.keyframes is None or seconds <= _ON_TIME * self.keyframes.times[-1]:
            return []
        return [
            f"{place}.motion: the robots could not keep up, so time stretches and it takes "
            f"{seconds:.3g} s instead of {self.keyframes.times[-1]:g} s; to keep the tempo, give "
            "later times or raise the robots' limits."
        ]

    def check_speed(self, place: str) -> None:
        keys, pace = self.keys, self.pace
        remedy = "lower it, or raise the robots' max_velocity"
        limit = float(pace.limits.min())
        if self.speed > limit * (1 + 1e-9):
            raise FormationError(
                f"{place}.speed: {keys.speed:g} m/s is above the fleet's limit, "
                f"{limit:.4g} m/s; {remedy}"
            )
        if self.velocity is not None and (load := pace.load(self.velocity)) >= 1:
            raise FormationError(
                f"{place}.velocity: robots would never catch up with slots that move at "
                f"{shown_point(keys.velocity or ())} m/s, since the fleet's limit that way is "
                f"{np.linalg.norm(self.velocity) / load:.4g} m/s; {remedy}"
            )
