"""A formation on its way along a path: where its slots are now, and over the horizon."""

import math

import numpy as np

from formation.guidance.guide import Terrain
from formation.guidance.sight import room_between
from formation.scenario.stage import Stage
from formation.translation import spatial
from mpc.fleet import Fleet

_MOST_SAMPLES = 100_000
# How many radii ahead a way out of an obstacle is looked for.
_MOST_DIVERTED = 200
_ALL = slice(None)
# While robots queue at a gap, the formation keeps this share of its speed, so as not to plug it.
_CREEP = 0.35


def _smoothed(values: np.ndarray, half: int) -> np.ndarray:
    """A moving average, twice over, that leaves both ends where they are."""
    for _ in range(2):
        padded = np.pad(
            values - values[0], ((half + 1, half), (0, 0)), "reflect", reflect_type="odd"
        )
        sums = padded.cumsum(axis=0)
        values = values[0] + (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    return values


class Convoy:
    """``offsets`` (robot, 3) are the slots about the formation's centre."""

    def __init__(self, stage: Stage, path: np.ndarray, offsets: np.ndarray, fleet: Fleet) -> None:
        self.offsets, self.fleet = offsets, fleet
        self.progress, self._speed = 0.0, 0.0
        spare = [
            1 - (tube.inputs / kind.input_range).max()
            for kind, tube in zip(fleet.kinds, fleet.tubes, strict=True)
        ]
        limit = min(kind.model.cruise_speed for kind in fleet.kinds)
        self._braking = (
            0.85
            * max(min(spare), 0.2)
            * min(
                min(
                    kind.axis_accelerations.min(),
                    limit / max(kind.model.braking_time, 3 * fleet.dt),
                )
                for kind in fleet.kinds
            )
        )
        cruise = min(stage.speed or limit / 2, self._braking * fleet.horizon * fleet.dt)
        self._preview = cruise * fleet.horizon * fleet.dt

        corners = spatial(np.vstack([stage.center, path]))
        corners = corners[np.append(True, np.linalg.norm(np.diff(corners, axis=0), axis=1) > 1e-9)]
        legs = np.diff(corners, axis=0)
        ends = np.append(0, np.linalg.norm(legs, axis=1).cumsum())
        self.length = float(ends[-1])
        count = min(math.ceil(self.length / (0.1 * fleet.scales.length)) + 8, _MOST_SAMPLES)
        self._marks, gap = np.linspace(0, max(self.length, 1e-9), count, retstep=True)
        poses = np.zeros((count, 4))
        poses[:, :3] = np.column_stack([np.interp(self._marks, ends, axis) for axis in corners.T])
        reach = float(np.linalg.norm(offsets[:, :2], axis=1).max(initial=0)) if stage.turn else 0.0
        if stage.turn and (level := np.linalg.norm(legs[:, :2], axis=1) > 1e-9).any():
            angles = np.unwrap(np.arctan2(legs[level, 1], legs[level, 0]))
            leg = (np.searchsorted(ends[:-1][level], self._marks, "right") - 1).clip(0)
            poses[:, 3] = angles[leg] - angles[0]

        def half(distance: float) -> int:
            return max(1, min(round(distance / gap), (count - 2) // 4))

        rounding = max(0.5 * cruise**2 / self._braking, fleet.scales.length)
        poses[:, :3] = _smoothed(poses[:, :3], half(rounding))
        poses[:, 3:] = _smoothed(poses[:, 3:], half(max(rounding, 0.5 * reach)))
        self._poses = poses
        self._speeds = self._speed_limits(cruise, max(cruise, 0.8 * limit), reach, float(gap))

    def _speed_limits(self, cruise: float, top: float, reach: float, gap: float) -> np.ndarray:
        """Slow enough in each bend for the outermost robot, and to stop at the end."""
        first = np.asarray(np.gradient(self._poses, gap, axis=0))
        second = np.asarray(np.gradient(first, gap, axis=0))
        swing = np.abs(first[:, 3]) * reach
        bending = np.linalg.norm(second[:, :3], axis=1) + reach * np.hypot(
            second[:, 3], first[:, 3] ** 2
        )
        speeds = np.minimum(top / (1 + swing), np.sqrt(0.7 * self._braking / (bending + 1e-12)))
        squares = np.append(np.minimum(speeds, cruise)[:-1] ** 2, 0.0)
        slope = self._braking * self._marks
        return np.minimum.accumulate((squares + slope)[::-1])[::-1] - slope

    def _limit_at(self, progress: float) -> float:
        # Squares are interpolated, which is exact under constant braking.
        return math.sqrt(max(np.interp(progress, self._marks, self._speeds), 0.0))

    def slots_at(self, progress: np.ndarray, robots: np.ndarray | slice = _ALL) -> np.ndarray:
        """(robot, len(progress), 3)"""
        x, y, z, angle = (np.interp(progress, self._marks, column) for column in self._poses.T)
        cos, sin, (a, b, c) = np.cos(angle), np.sin(angle), self.offsets[robots].T[..., None]
        return np.stack([x + a * cos - b * sin, y + a * sin + b * cos, z + c], axis=-1)

    def advance(self, positions: np.ndarray, terrain: Terrain, leeway: float) -> np.ndarray:
        """Move on by one step, waiting for stragglers, and give the slots over the horizon."""
        fleet, dt, radius = self.fleet, self.fleet.dt, max(terrain.radii)
        now = self.slots_at(np.array([self.progress]))[:, 0]
        diverted, exits = self._diversions(terrain)
        now[diverted] = exits
        lag = np.linalg.norm(positions - now, axis=1) - leeway
        shares = (1.5 - lag / (2 * fleet.scales.length)).clip(0, 1)
        hidden = room_between(terrain.obstacles, positions, now, radius) < 0.99 * min(terrain.radii)
        share = np.where(hidden | diverted, shares.clip(_CREEP), shares).min(initial=1.0)

        marks, speed = [self.progress], self._speed
        for k in range(1, fleet.horizon + 1):
            limit = self._limit_at(marks[-1] + speed * dt)
            wanted = np.clip(
                share * limit, speed - self._braking * dt, speed + 0.6 * self._braking * dt
            )
            # Plans end at rest, so the preview does too; otherwise robots would run ahead of it.
            later = min(float(wanted), limit, self._braking * (fleet.horizon - k) * dt + 1e-3)
            marks.append(min(marks[-1] + (speed + later) / 2 * dt, self.length))
            speed = later
            if k == 1:
                self._speed = later
        self.progress = marks[1] if self.length - marks[1] > 1e-3 else self.length
        slots = self.slots_at(np.array(marks))
        slots[diverted] = exits[:, None]
        return slots

    def _diversions(self, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
        """Whose slots are about to run into an obstacle, and where those come out again."""
        if not len(terrain.obstacles.rounding):
            return np.zeros(len(self.offsets), bool), np.zeros((0, 3))
        radius = 1.2 * max(terrain.radii)
        marks = np.minimum(self.progress + radius * np.arange(_MOST_DIVERTED), self.length)
        soon = min(math.ceil(self._preview / radius) + 1, len(marks) - 1)
        near = self.slots_at(marks[:soon])
        buried = room_between(terrain.obstacles, near, near, radius) < radius
        diverted = np.asarray(buried.any(axis=1))
        later = self.slots_at(marks, diverted)
        clear = room_between(terrain.obstacles, later, later, radius) >= radius
        clear &= np.arange(len(marks)) > buried[diverted].argmax(axis=1)[:, None]
        clear[:, -1] = True
        return diverted, later[np.arange(len(later)), clear.argmax(axis=1)]
