"""Shortest paths around the still obstacles, on a visibility graph of waypoints."""

from typing import NamedTuple

import numpy as np

from formation.graphs import components
from formation.guidance.sight import in_sight, room_along
from formation.guidance.waypoints import ROOMY, waypoints
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, minus, norm, row
from mpc.kernels.compiled import inline, kernel

# Beyond these numbers of waypoints, only near ones are linked; and some are left out.
_FULLY_LINKED, _MOST_WAYPOINTS = 2_000, 5_000
# A leg through a narrow place counts this many radii longer.
_SQUEEZE = 10.0
GOAL = -1


class Roadmap(NamedTuple):
    radius: float
    points: np.ndarray  # (waypoint, 3)
    costs: np.ndarray  # (waypoint, waypoint): inf where the way is blocked
    complete: bool


def build(obstacles: Obstacles, radius: float, bounds: np.ndarray, heights: np.ndarray) -> Roadmap:
    points = waypoints(obstacles, radius, bounds, heights)
    count, longest = len(points), np.inf
    if count > _FULLY_LINKED:
        points = points[:: -(-count // _MOST_WAYPOINTS)].copy()
        longest = float(np.ptp(points, axis=0).max() * np.sqrt(200 / len(points)))
    # A robot may touch an obstacle, and must still see its way from there.
    costs = np.full((len(points), len(points)), np.inf, np.float32)
    roadmap = Roadmap(radius * (1 - 1e-6), points, costs, count <= _FULLY_LINKED)
    if count:
        _link(obstacles, roadmap, longest)
    return roadmap


@inline
def _leg_cost(obstacles: Obstacles, radius: float, a: Vector, b: Vector, wanted: float) -> float:
    room = room_along(obstacles, a, b, radius, wanted)
    return np.inf if room < radius else norm(minus(a, b)) + _SQUEEZE * radius * (room < wanted)


@kernel
def _link(obstacles: Obstacles, roadmap: Roadmap, longest: float) -> None:
    for i in range(len(roadmap.points)):
        for j in range(i):
            a, b = row(roadmap.points, i), row(roadmap.points, j)
            if norm(minus(a, b)) < longest:
                cost = _leg_cost(obstacles, roadmap.radius, a, b, 0.95 * ROOMY * roadmap.radius)
                roadmap.costs[i, j] = roadmap.costs[j, i] = cost


@inline
def search(
    obstacles: Obstacles,
    roadmap: Roadmap,
    goal: Vector,
    to_go: np.ndarray,
    onward: np.ndarray,
    open_: np.ndarray,
) -> None:
    """Dijkstra's search from a goal: each waypoint's cost to go, and the next one on its way."""
    count = len(roadmap.points)
    wanted = 0.95 * room_along(obstacles, goal, goal, 0.0, ROOMY * roadmap.radius)
    for node in range(count):
        cost = _leg_cost(
            obstacles, roadmap.radius, row(roadmap.points, node), goal, max(wanted, roadmap.radius)
        )
        to_go[node] = open_[node] = cost
        onward[node] = GOAL
    for _ in range(count):
        best = 0
        for node in range(count):
            best = node if open_[node] < open_[best] else best
        if open_[best] == np.inf:
            break
        open_[best] = np.inf
        for node in range(count):
            cost = to_go[best] + roadmap.costs[best, node]
            if cost < to_go[node]:
                to_go[node] = open_[node] = cost
                onward[node] = best


@inline
def way_in(
    obstacles: Obstacles, roadmap: Roadmap, start: Vector, to_go: np.ndarray, last: int
) -> tuple[int, float]:
    """The best waypoint in sight and the cost by it, or (GOAL, inf). ``last`` is tried first."""
    best, least = GOAL, np.inf
    for turn in range(-1 if last >= 0 else 0, len(roadmap.points)):
        node = last if turn < 0 else turn
        cost = norm(minus(row(roadmap.points, node), start)) + to_go[node]
        if cost < least and in_sight(obstacles, start, row(roadmap.points, node), roadmap.radius):
            best, least = node, cost
    return best, least


@kernel
def _anchors(
    obstacles: Obstacles, roadmap: Roadmap, points: np.ndarray, zeros: np.ndarray, found: np.ndarray
) -> None:
    for i in range(len(points)):
        found[i] = way_in(obstacles, roadmap, row(points, i), zeros, found[i - 1] if i else GOAL)[0]


def regions(obstacles: Obstacles, roadmap: Roadmap, points: np.ndarray) -> np.ndarray:
    """A label for each point, shared by those that a path joins; -1 if it sees no waypoint."""
    count, anchors = len(roadmap.points), np.zeros(len(points), np.int64)
    if not count or not roadmap.complete:
        return anchors
    _anchors(obstacles, roadmap, np.array(points, order="C"), np.zeros(count, np.float32), anchors)
    return np.append(components(count, np.argwhere(np.isfinite(roadmap.costs))), -1)[anchors]
