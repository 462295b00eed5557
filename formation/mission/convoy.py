"""A formation on its way along a path: where its slots are now, and over the horizon."""

import math
from typing import NamedTuple

import numpy as np

from formation.coordinates import spatial
from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain
from formation.mission.detours import KeepOut, sidesteps
from formation.scenario.stage import Stage
from mpc.robots.fleet import Fleet

_MOST_SAMPLES = 100_000
# How many radii ahead a way out of an obstacle is looked for.
_MOST_DIVERTED = 200
_ALL = slice(None)
# While robots queue at a gap, the formation keeps this share of its speed, so as not to plug it.
_CREEP = 0.35


class Detours(NamedTuple):
    """For each robot, at the formation's present progress."""

    places: np.ndarray  # where it should be
    aside: np.ndarray  # the offset of its lane
    ahead: np.ndarray  # it has no lane, and waits where its slot comes out again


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
        self._shifts, self._excused = np.zeros((2, 0))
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
        self._cruise, self._preview = cruise, cruise * fleet.horizon * fleet.dt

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

    def locate(self, keep_out: KeepOut) -> Detours:
        """Work out the robots' detours at the present progress, and give where each should be.

        A robot whose slot is about to be blocked steps aside. With no lane free, it flies ahead
        to where its slot comes out again.
        """
        terrain, radius = keep_out.terrain, keep_out.radius
        marks = np.minimum(self.progress + radius * np.arange(_MOST_DIVERTED), self.length)
        soon = min(math.ceil(self._preview / radius) + 2, len(marks) - 1)
        hindered = (
            len(terrain.obstacles.rounding)
            or len(keep_out.taken)
            or np.isfinite(terrain.bounds).any()
        )
        near = self.slots_at(marks[: soon if hindered else 1])
        if len(self._shifts) != len(near):
            self._shifts, self._excused = np.zeros((2, len(near)))
        if not hindered:
            return Detours(near[:, 0], np.zeros((len(near), 3)), np.zeros(len(near), bool))
        # The first and the last slots may lie nearer an obstacle than those in between should.
        ends = keep_out.room(self.slots_at(np.array([0.0, self.length]))).min(axis=1)
        needed = np.maximum(ends, min(terrain.radii))[:, None] - 1e-9
        needed[ends == 0] = radius
        buried = keep_out.room(near) < needed
        index = min(int(np.searchsorted(self._marks, self.progress)), len(self._marks) - 2)
        x, y = self._poses[index + 1, :2] - self._poses[index, :2]
        left = np.array([-y, x, 0.0]) / math.hypot(x, y) if x or y else np.array([0.0, 1.0, 0.0])
        shifts = sidesteps(near, np.asarray(buried.any(axis=1)), left, self._shifts, keep_out)
        ahead, shifts = np.isnan(shifts), np.nan_to_num(shifts)
        # A robot that is changing lanes is not a straggler.
        self._excused = np.maximum(self._excused - 0.3 * self._cruise * self.fleet.dt, 0)
        self._excused += np.abs(shifts - self._shifts)
        self._shifts = shifts
        aside = self._shifts[:, None] * left

        later = self.slots_at(marks, ahead)
        clear = keep_out.room(later) >= needed[ahead]
        clear &= np.arange(len(marks)) > buried[ahead].argmax(axis=1)[:, None]
        clear[:, -1] = True
        places = near[:, 0] + aside
        places[ahead] = later[np.arange(len(later)), clear.argmax(axis=1)]
        return Detours(places, aside, ahead)

    def advance(
        self, detours: Detours, positions: np.ndarray, terrain: Terrain, leeway: float
    ) -> np.ndarray:
        """Move on by a step, waiting for stragglers; give the horizon's slots."""
        fleet, dt, radius = self.fleet, self.fleet.dt, max(terrain.radii)
        now, aside, ahead = detours
        diverted = ahead | aside.any(axis=1)
        lag = np.linalg.norm(positions - now, axis=1) - leeway - self._excused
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
        slots = self.slots_at(np.array(marks)) + aside[:, None]
        slots[ahead] = now[ahead, None]
        return slots
