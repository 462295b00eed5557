"""Measure how much room exported motion leaves between drones, and to obstacles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from formation.flights.flight import Flight
from formation.formats.text import quoted
from formation.nearby import pairs_within
from formation.scenario import Obstacle
from formation.scenario.obstacles import clearance

# What float32 rounds away in a room: drones that start exactly touching are not a breach.
ROUNDING = 2e-6
_WATCHED = 0.25
_SECONDS_AT_ONCE = 0.25
_MOST_SKEW = 0.5


@dataclass(frozen=True)
class Encounters:
    """Moments at which a drone is near something; a pair of drones counts once for each."""

    sample: np.ndarray
    drone: np.ndarray
    other: np.ndarray  # a drone, or -1 - the index of an obstacle
    spare: np.ndarray  # metres
    away: np.ndarray  # (E, 3): the move of the drone that gains one metre

    @property
    def least(self) -> float:
        return float(self.spare.min(initial=np.inf))

    @property
    def safe(self) -> bool:
        return self.least >= -ROUNDING

    def worst(self, flight: Flight, times: np.ndarray) -> str:
        index = self.spare.argmin()
        other = self.other[index]
        what = f"drone {quoted(flight.names[other])}" if other >= 0 else f"obstacle {-1 - other}"
        return (
            f"drone {quoted(flight.names[self.drone[index]])} would come {-1000 * self.least:.3g} "
            f"mm too near {what} at {times[self.sample[index]]:.2f} s"
        )


def encounters(
    flight: Flight, times: np.ndarray, points: np.ndarray, *, below: float
) -> Encounters:
    """Those with less than ``below`` to spare, and the nearest. ``points`` is (times, N, 3).

    Drones are taken to move straight between samples, and pairs are measured all along the way.
    """
    found = [(*np.empty((3, 0), int), np.empty(0), np.empty((0, 3)))]
    stride = max(1, round(_SECONDS_AT_ONCE / (times[1] - times[0])))
    for start in range(0, len(times) - 1, stride):
        chunk = points[start : start + stride + 1].astype(float)
        for sample, *rest in _between_drones(flight, chunk, below):
            found.append((start + sample, *rest))
    for index, obstacle in enumerate(flight.obstacles):
        sample, drone, spare, away = _to_obstacle(flight, obstacle, times, points, below)
        found.append((sample, drone, np.full(len(drone), -1 - index), spare, away))
    return Encounters(*map(np.concatenate, zip(*found, strict=True)))


def allowed_skew(flight: Flight, times: np.ndarray, points: np.ndarray, clearance: float) -> float:
    """Seconds by which drones may start early or late, against each other and moving obstacles.

    A drone that is out of step is off its place by at most the skew times its speed around then.
    ``clearance`` is the least that the drones keep when they are in step.
    """
    moving = np.array([each.velocity is not None for each in flight.obstacles] + [True])
    if len(flight.names) == 1 and not moving[:-1].any():
        return np.inf
    period = times[1] - times[0]
    speeds = np.linalg.norm(np.diff(points, axis=0, append=points[-1:]), axis=2) / period
    speeds = maximum_filter1d(speeds, 2 * math.ceil(_MOST_SKEW / period) + 3, axis=0) + 1e-9
    # Encounters far wider than the tightest are many, and are covered by the top speed.
    below = min(_MOST_SKEW * speeds.max(), max(4 * clearance, _WATCHED / 2))
    near = encounters(flight, times, points, below=below)
    timed = moving[np.where(near.other < 0, -1 - near.other, -1)]
    skews = near.spare[timed].clip(0) / speeds[near.sample, near.drone][timed]
    return float(skews.min(initial=below / speeds.max()))


def _tight(spare: np.ndarray, below: float) -> tuple[np.ndarray, ...]:
    tight = spare < below
    if spare.size:
        tight.flat[spare.argmin()] = True
    return np.nonzero(tight)


def _between_drones(
    flight: Flight, points: np.ndarray, below: float
) -> Iterator[tuple[np.ndarray, ...]]:
    squeezed = points / [1, 1, flight.downwash.max()]
    middle = squeezed[len(points) // 2]
    reach = 2 * (flight.radii.max() + np.linalg.norm(squeezed - middle, axis=2).max())
    reach += max(_WATCHED, below)
    first, second = pairs_within(middle, reach).T
    scale = np.ones((len(first), 3))
    scale[:, 2] = np.maximum(flight.downwash[first], flight.downwash[second])
    offsets = (points[:, first] - points[:, second]) / scale
    moves = np.diff(offsets, axis=0)
    along = -(offsets[:-1] * moves).sum(axis=2) / np.maximum((moves**2).sum(axis=2), 1e-30)
    nearest = offsets[:-1] + np.clip(along, 0, 1)[..., None] * moves
    distance = np.linalg.norm(nearest, axis=2)
    spare = distance - flight.radii[first] - flight.radii[second]
    sample, pair = tight = _tight(spare, below)
    away = nearest[tight] / np.maximum(distance[tight], 1e-12)[:, None] * scale[pair]
    yield sample, first[pair], second[pair], spare[tight], away
    yield sample, second[pair], first[pair], spare[tight], -away


def _to_obstacle(
    flight: Flight, obstacle: Obstacle, times: np.ndarray, points: np.ndarray, below: float
) -> tuple[np.ndarray, ...]:
    points = points[..., : flight.axes].astype(float)
    if obstacle.velocity is not None:
        points -= times[:, None, None] * obstacle.velocity

    def distance(points: np.ndarray) -> np.ndarray:
        return clearance(obstacle, points.reshape(-1, flight.axes)).reshape(points.shape[:-1])

    spare = distance(points) - flight.radii
    tight = _tight(spare, below)
    near = points[tight][:, None]
    away = (distance(near + 1e-6 * np.eye(3, flight.axes)) - distance(near)) / 1e-6
    return *tight, spare[tight], away
