"""One escape from all moving obstacles at once.

A robot whose way to its slot, or whose stay there, would be hit tries a fan of refuges: fly there,
wait, and go on. The cheapest stands in for its slot until the slot itself is the cheapest again.
It decides from the obstacles and its own plan alone.
"""

import math
from typing import NamedTuple

import numpy as np

from formation.graphs import components
from formation.guidance.danger import (
    FARTHER,
    Hazards,
    Trip,
    Turning,
    at_full_speed,
    cost_by,
    onward,
)
from formation.guidance.reference import MotionLimits
from formation.guidance.terrain import Terrain
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, along, minus, norm, point, row, scaled, store
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claimed, spread
from mpc.robots.fleet import Fleet

# The fan's distances grow by this factor, or by more if there would be more than so many.
_FARTHER_OUT, _MOST_RINGS = 1.35, 20
# In reaction times: the danger that is put up with, and how often a robot looks for better.
_HARMLESS, _RETHINK = 0.5, 0.25
# Another refuge has to be this much cheaper, so that a robot keeps to its side.
_LOYALTY = 0.9
# Obstacles are looked out for this many times as long as it takes to fly their width.
_EARLY = 1.2
# More pieces than this count as one group.
_MOST_COMPARED = 2_000


class Fan(NamedTuple):
    directions: np.ndarray  # (direction, 3)
    distances: np.ndarray
    bounds: np.ndarray  # (2, 3)


class Choices(NamedTuple):
    """Of each robot of one kind."""

    robots: np.ndarray  # their indices in the shard
    refuge: np.ndarray  # (robot, 3): NaN for none
    cost: np.ndarray  # of that choice, in the last step
    heading: np.ndarray  # of a vehicle, and NaN otherwise
    until: np.ndarray  # when it will look for a better one


def _directions(axes: int) -> np.ndarray:
    rings = [(0.0, 16)]  # each with its angle above the level, and its number of directions
    for side in (1, -1) if axes == 3 else ():
        rings += [(side * math.pi / 4, 8), (side * math.pi / 2, 1)]
    return np.array(
        [
            [math.cos(turn) * math.cos(rise), math.sin(turn) * math.cos(rise), math.sin(rise)]
            for rise, count in rings
            for turn in np.arange(count) * math.tau / count
        ]
    )


def _widths(moving: Obstacles, time: float, radius: float) -> np.ndarray:
    """For each piece, the size of the group that it now makes with no gap for a robot."""
    moved, grown = time * moving.velocity, (moving.rounding + radius)[:, None]
    low, high = moving.low + moved - grown, moving.high + moved + grown
    group = np.zeros(len(low), int)
    if len(low) <= _MOST_COMPARED:
        meet = (low[:, None] <= high).all(axis=2)
        group = components(len(low), np.argwhere(meet & meet.T))
    least, most = low.copy(), high.copy()
    np.minimum.at(least, group, low)
    np.maximum.at(most, group, high)
    sizes = (most - least)[group]
    return sizes.max(axis=1, where=np.isfinite(sizes), initial=0.0)


class Escape:
    """For the ``robots`` of one kind."""

    def __init__(self, fleet: Fleet, kind: int, robots: np.ndarray, limits: MotionLimits) -> None:
        self._fleet, self._kind, self._limits = fleet, kind, limits
        count = len(robots)
        self._choices = Choices(
            robots,
            refuge=np.full((count, 3), np.nan),
            cost=np.zeros(count),
            heading=np.full(count, np.nan),
            until=np.zeros(count),
        )
        self._terrain: Terrain | None = None

    def note_headings(self, plans: np.ndarray) -> None:
        """From the shard's plans, for the next step."""
        if steering := self._fleet.kinds[self._kind].model.steering:
            angles = plans[self._choices.robots, 1, self._fleet.costs.heading[self._kind]]
            self._choices.heading[:] = steering.sense * angles + steering.offset

    def _survey(self, terrain: Terrain, time: float) -> None:
        fleet, kind = self._fleet, self._fleet.kinds[self._kind]
        radius = terrain.radii[self._kind]
        room = max(radius, 0.5 * fleet.scales.length)
        widths, which = np.unique(_widths(terrain.moving, time, radius + room), return_inverse=True)
        reaction = kind.travel_time(4 * room, fleet.horizon)
        turning = Turning(0.0, np.inf, True)
        if steering := kind.model.steering:
            turning = Turning(
                float(steering.radius), float(steering.turn_rate), bool(steering.backward)
            )
            arc = kind.travel_time(turning.radius * math.pi / 2, fleet.horizon)
            reaction += max(math.pi / 2 / turning.rate, arc)
        crossing = np.array([kind.travel_time(width, fleet.horizon) for width in widths.tolist()])
        look_ahead = reaction + _EARLY * crossing[which]
        self._hazards = Hazards(
            terrain.moving, look_ahead, look_ahead.max(), radius, room, reaction, turning
        )
        nearest, farthest = 0.7 * room, 2 * widths.max() + 4 * (room + turning.radius)
        rings = min(math.ceil(math.log(farthest / nearest, _FARTHER_OUT)), _MOST_RINGS)
        distances = np.append(0.0, np.geomspace(nearest, farthest, rings))
        self._fan, self._terrain = Fan(_directions(fleet.axes), distances, terrain.bounds), terrain

    def refuges(
        self,
        terrain: Terrain,
        time: float,
        tracks: np.ndarray,
        ways: np.ndarray,
        frames: np.ndarray,
    ) -> np.ndarray:
        """Where each robot should be instead of in its slot, or NaN.

        ``ways`` (robot, corner, 3) lead to the slots, which move at the velocities ``frames``.
        """
        if terrain is not self._terrain:
            self._survey(terrain, time)
        world = self._hazards, terrain.still, self._fan, self._limits
        spread(_choose, len(ways), *world, self._choices, time, tracks, ways, frames)
        return self._choices.refuge


@inline
def _best_of_fan(
    hazards: Hazards, still: Obstacles, fan: Fan, limits: MotionLimits, trip: Trip, to_beat: float
) -> tuple[Vector, float]:
    best, low, high = (np.nan, np.nan, np.nan), row(fan.bounds, 0), row(fan.bounds, 1)
    for distance in fan.distances:
        for index in range(len(fan.directions) if distance else 1):
            x, y, z = along(trip.start, distance, row(fan.directions, index))
            refuge = (
                min(max(x, low[0]), high[0]),
                min(max(y, low[1]), high[1]),
                min(max(z, low[2]), high[2]),
            )
            there, rest = minus(refuge, trip.start), minus(row(trip.way, 0), refuge)
            if at_full_speed(limits, trip, there) + at_full_speed(limits, trip, rest) < to_beat:
                cost = cost_by(hazards, still, limits, trip, refuge, to_beat)
                if cost < to_beat:
                    best, to_beat = refuge, cost
    return best, to_beat


@kernel
def _choose(
    board: np.ndarray,
    thread: int,
    hazards: Hazards,
    still: Obstacles,
    fan: Fan,
    limits: MotionLimits,
    choices: Choices,
    time: float,
    tracks: np.ndarray,
    ways: np.ndarray,
    frames: np.ndarray,
) -> None:
    nowhere, harmless = (np.nan, np.nan, np.nan), _HARMLESS * hazards.reaction
    while claim(board, thread):
        for r in claimed(board, thread):
            start, frame = point(tracks, choices.robots[r], 0), row(frames, r)
            velocity = scaled(minus(point(tracks, choices.robots[r], 1), start), 1 / limits.dt)
            # Beside a slot that moves, a vehicle swerves as other robots do.
            heading = np.nan if norm(frame) else choices.heading[r]
            trip = Trip(time, frame, start, minus(velocity, frame), heading, ways[r])
            refuge = along(row(choices.refuge, r), limits.dt, frame)
            escaping = not math.isnan(refuge[0])
            danger, cost = onward(
                hazards, limits, trip, start, trip.velocity, 0.0, FARTHER if escaping else 1.0
            )
            cost += danger
            if danger < harmless:
                refuge, choices.until[r] = nowhere, time
            else:
                kept = cost_by(hazards, still, limits, trip, refuge, cost) if escaping else np.inf
                refuge, cost = (refuge, kept) if kept < cost else (nowhere, cost)
                if time >= choices.until[r] or cost > choices.cost[r] + hazards.reaction:
                    to_beat = cost - (1 - _LOYALTY) * min(cost, hazards.longest)
                    other, less = _best_of_fan(hazards, still, fan, limits, trip, to_beat)
                    refuge, cost = (other, less) if less < to_beat else (refuge, cost)
                    choices.until[r] = time + _RETHINK * hazards.reaction
            store(choices.refuge, r, refuge)
            choices.cost[r] = cost
