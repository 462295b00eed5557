"""The state of a scene at any time, and ways to thin a long run."""

from dataclasses import dataclass

import numpy as np

from viz.scene import Array, Keyframes, Scene
from viz.style import Detail, robot_colors


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, max(most, 2))).round().astype(int)


def extremes(values: np.ndarray, most: int) -> np.ndarray:
    """About `most` indices that keep every peak and dip of a series."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(blocks)) * size
    lowest = np.where(np.isnan(blocks), np.inf, blocks).argmin(axis=1)
    highest = np.where(np.isfinite(blocks), blocks, -np.inf).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], starts + lowest, starts + highest]))


def gliding(slots: Keyframes) -> np.ndarray:
    """For each keyframe, whether the slots travel on to the next one rather than jump to it."""
    steps = np.asarray(slots.steps)
    moves = np.full(len(steps) + 1, np.nan)
    for key in np.flatnonzero(np.diff(steps) == 1).tolist():
        change = np.subtract(slots.values[key + 1], slots.values[key])
        moves[key + 1] = np.fmax.reduce(np.abs(change), axis=None)
    # Travel is steady: a move far longer than both of its neighbours is a change of shape.
    return moves[1:] <= 2 * np.fmax(moves[:-1], np.append(moves[2:], np.nan))


@dataclass(frozen=True)
class Moment:
    """Everything that is drawn at one time."""

    time: float
    step: int
    positions: Array  # (N, d)
    failed: np.ndarray  # (N,) bool
    trails: Array  # (N, P, d), from the robot backwards
    fading: Array  # (P - 1,), from 1 at the robot to 0
    headings: Array | None
    slots: Array | None
    edges: np.ndarray | None
    plans: Array | None  # (N, P, d), from the robot onwards
    lights: np.ndarray | None  # (N, 3)
    leader: int  # -1 for none


class Timeline:
    """Interpolates a scene between its samples."""

    def __init__(self, scene: Scene, detail: Detail) -> None:
        self.scene, self.detail = scene, detail
        self.gliding = gliding(scene.slots) if scene.slots else np.empty(0, bool)
        period = np.median(np.diff(scene.times)) if len(scene.times) > 1 else 1.0
        self.trail_stride = max(1, round(detail.trail_seconds / detail.trail_points / period))

    def at(self, time: float) -> Moment:
        scene = self.scene
        place = float(np.interp(time, scene.times, np.arange(len(scene.times))))
        step = int(place + 1e-9)
        share, following = max(place - step, 0.0), min(step + 1, len(scene.times) - 1)
        positions = _blend(scene.positions[step], scene.positions[following], share)
        failed = np.zeros(scene.robots, bool)
        if scene.failed_at is not None:
            failed = np.asarray(scene.failed_at) <= time
        headings = None
        if scene.headings is not None:
            turn = (scene.headings[following] - scene.headings[step] + np.pi) % (2 * np.pi) - np.pi
            headings = scene.headings[step] + share * np.nan_to_num(turn)
        trails, fading = self._trails(time, step, positions)
        return Moment(
            time=time,
            step=step,
            positions=positions,
            failed=failed,
            trails=trails,
            fading=fading,
            headings=headings,
            slots=self._slots(step, share),
            edges=scene.edges.at(step) if scene.edges else None,
            plans=self._plans(step, positions),
            lights=None if scene.lights is None else robot_colors(scene, place),
            leader=-1 if scene.leader is None else int(scene.leader[step]),
        )

    def _trails(self, time: float, step: int, positions: Array) -> tuple[Array, Array]:
        # Corners sit on fixed samples, so that a trail does not shiver from frame to frame.
        back = step // self.trail_stride - np.arange(self.detail.trail_points + 1)
        steps = np.maximum(back * self.trail_stride, 0)
        trails = np.concatenate([positions[None], self.scene.positions[steps]]).swapaxes(0, 1)
        ages = np.append(0.0, time - self.scene.times[steps[:-1]])
        return trails, np.clip(1 - ages / self.detail.trail_seconds, 0, 1)

    def _slots(self, step: int, share: float) -> Array | None:
        slots = self.scene.slots
        if slots is None or (key := slots.index(step)) < 0:
            return None
        following = key + 1 if self.gliding[key] else key
        return _blend(np.asarray(slots.values[key]), np.asarray(slots.values[following]), share)

    def _plans(self, step: int, positions: Array) -> Array | None:
        plans = self.scene.plans
        if plans is None or (key := plans.index(step)) < 0:
            return None
        offsets = plan_points(plans.values[key], self.detail.plan_points)
        points = self.scene.positions[plans.steps[key]][:, None] + offsets
        if plans.steps[key] < step:
            points = _still_ahead(points, self.scene.positions[plans.steps[key]], positions)
        return np.concatenate([positions[:, None], points], axis=1)


def plan_points(offsets: np.ndarray, most: int) -> np.ndarray:
    """At most `most` points of each plan, ending with its last."""
    return offsets[:, spread(offsets.shape[1] + 1, most + 1)[1:] - 1]


def _still_ahead(points: Array, origins: Array, positions: Array) -> Array:
    """Fold the part of an older plan that has been flown into the robot's position."""
    flown = np.square(positions - origins).sum(axis=1)
    passed = np.square(points - origins[:, None]).sum(axis=2) <= flown[:, None]
    return np.where(passed[..., None], positions[:, None], points)


def _blend(first: Array, second: Array, share: float) -> Array:
    change = second - first
    return first + share * np.where(np.isfinite(change), change, 0.0)
