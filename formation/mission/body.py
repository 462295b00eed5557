"""A shape as one body among the obstacles: the room that its poses have, and how to gain more."""

from typing import NamedTuple

import numpy as np

from formation.guidance.sight import room_between
from formation.mission.detours import KeepOut
from formation.nearby import least_distance, nearest_among
from formation.poses.pose import CENTER, HEADING, SCALE, in_metres, posed, reach_of
from formation.scenario.separation import squashed

# A larger shape is covered by this many balls.
_MOST_BALLS = 32
# In radii of a robot: what a slot needs from obstacles, what it would like on top of that, and
# what it needs from the next slot once the shape has shrunk.
_NEEDED, _COMFORT, _TIGHTEST = 1.1, 1.2, 2.5
# Radians of turning over which a chord stands in for a slot's arc.
_CHORD = 0.3
# A push goes this share of the way, or poses would bounce between the walls of a gap.
_DAMPING = 0.5
# The parts of a pose that may change.
SHIFT, DEFORM = np.array([1.0, 1, 1, 0, 0]), np.ones(5)


class Cover(NamedTuple):
    centers: np.ndarray
    radii: np.ndarray


def _cover(offsets: np.ndarray) -> Cover:
    """Balls about slots that lie far apart, which hold all the others."""
    if len(offsets) <= _MOST_BALLS:
        return Cover(offsets, np.zeros(len(offsets)))
    chosen, distances = [], np.linalg.norm(offsets, axis=1)
    for _ in range(_MOST_BALLS):
        chosen.append(int(distances.argmax()))
        nearer = np.linalg.norm(offsets - offsets[chosen[-1]], axis=1)
        distances = np.minimum(distances, nearer) if len(chosen) > 1 else nearer
    distances, ball = nearest_among(offsets, offsets[chosen])
    radii = np.zeros(_MOST_BALLS)
    np.maximum.at(radii, ball, distances)
    return Cover(offsets[chosen], radii)


class Body:
    """Only slots need room, so a tree may pass between two rows of robots."""

    def __init__(self, offsets: np.ndarray, keep_out: KeepOut, downwash: float, axes: int) -> None:
        self.keep_out, self.axes, self._cover = keep_out, axes, _cover(offsets)
        self.radius = max(keep_out.terrain.radii)
        self.reach = max(reach_of(offsets), 2 * self.radius)
        self.spacing = least_distance(squashed(offsets, downwash))
        self.smallest = min(_TIGHTEST * self.radius / self.spacing, 1.0) or 1.0
        self.comfort = _COMFORT * self.radius

    def _room(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """What segments have to spare from obstacles, wrecks and the workspace's edge."""
        terrain, wrecks, _ = self.keep_out
        needed, axes = _NEEDED * self.radius, self.axes
        most = needed + self.comfort + self._cover.radii.max()
        room = room_between(terrain.obstacles, a, b, most) - needed
        low, high = terrain.bounds[:, :axes]
        if np.isfinite([low, high]).any():
            inside = np.minimum(
                np.minimum(a, b)[..., :axes] - low, high - np.maximum(a, b)[..., :axes]
            )
            # Slots may lie on the edge itself, and need no comfort from it.
            edge = inside.min(axis=-1) + 1e-9
            room = np.minimum(room, np.where(edge < 0, edge, edge + self.comfort))
        stride = b - a
        for wreck in wrecks:
            share = np.vecdot(wreck - a, stride) / np.maximum(np.vecdot(stride, stride), 1e-18)
            nearest = a + share.clip(0, 1)[..., None] * stride - wreck
            room = np.minimum(room, np.linalg.norm(nearest, axis=-1) - self.keep_out.separation)
        return room

    def _spare(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        centers, radii = self._cover
        room = self._room(posed(centers, first), posed(centers, second))
        return room - radii[:, None] * np.maximum(first[:, SCALE], second[:, SCALE])

    def shortfall(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The room that slots lack on the way between each two poses, summed, in robot radii."""
        if not len(first):
            return np.zeros(0)
        parts = (np.abs(second - first)[:, HEADING] / _CHORD).astype(int) + 1
        starts = parts.cumsum() - parts
        step = ((second - first) / parts[:, None]).repeat(parts, axis=0)
        index = np.arange(len(step)) - starts.repeat(parts)
        here = first.repeat(parts, axis=0) + index[:, None] * step
        lacking = -self._spare(here, here + step).clip(max=0).sum(axis=0)
        return np.maximum.reduceat(lacking, starts) / self.radius

    def admits_a_robot(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Whether a single robot could fly between the centres of each two poses."""
        return self._room(first[:, CENTER], second[:, CENTER]) >= (1 - _NEEDED) * self.radius

    def pushed(self, poses: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        """Poses after one step toward comfortable room; in a narrow place, toward its middle.

        Each ball that is short of room asks for the least change of pose that would give it that.
        Those that lack most count most.
        """
        centers, radii = self._cover
        points = posed(centers, poses)
        room = self._room(points, points)
        lack = self.comfort + radii[:, None] * poses[:, SCALE] - room
        ball, pose = np.nonzero(lack > 1e-6 * self.radius)
        points, lack, nudge = points[ball, pose], lack[ball, pose], 1e-3 * self.radius
        probes = points[:, None] + nudge * np.eye(3)
        normals = (self._room(probes, probes) - room[ball, pose, None]).clip(-nudge, nudge) / nudge
        normals[:, self.axes :] = 0.0
        arms = (points - poses[pose, CENTER]) / self.reach
        turning = arms[:, 0] * normals[:, 1] - arms[:, 1] * normals[:, 0]
        growing = np.vecdot(arms, normals) / np.maximum(poses[pose, SCALE], self.smallest)
        slopes = np.column_stack([normals, turning, growing - radii[ball] / self.reach]) * freedom
        asked = slopes * (lack / np.maximum(np.vecdot(slopes, slopes), 0.25))[:, None]
        weights = (lack / self.radius) ** 4 * slopes.any(axis=1)
        total = np.zeros(poses.shape)
        np.add.at(total, pose, weights[:, None] * asked)
        total /= np.maximum(np.bincount(pose, weights, len(poses)), 1e-30)[:, None]
        moved = poses + _DAMPING * total / in_metres(np.ones(5), self.reach)
        moved[:, SCALE] = moved[:, SCALE].clip(np.minimum(poses[:, SCALE], self.smallest), 1.0)
        return moved
