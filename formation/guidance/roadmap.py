"""A visibility graph of waypoints around the still obstacles."""

from typing import NamedTuple

import numpy as np

from formation.graphs import components
from formation.guidance.sight import TOUCHING, in_sight, room_along, room_between
from formation.guidance.waypoints import ROOMY, waypoints
from formation.nearby import nearest
from mpc.geometry import box_tree
from mpc.geometry.box_tree import NONE, holds_all, next_near_box
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, minus, norm, row
from mpc.kernels.compiled import inline, kernel

# Up to this many waypoints every pair is tried; beyond it, neighbours only.
_FULLY_LINKED, _NEIGHBOURS = 800, 16
# More than these are thinned out. Triangulating costs more in space.
_MOST_IN_A_PLANE, _MOST_IN_SPACE = 60_000, 15_000
# A robot looks at about this many waypoints around it, unless it sees none of them.
_LOOKED_AT = 100
# A leg with less room than this many radii is narrow, and counts so many radii longer.
NARROW, SQUEEZE = 0.95 * ROOMY, 10.0
GOAL = -1


class Roadmap(NamedTuple):
    radius: float
    points: np.ndarray  # (waypoint, 3)
    first: np.ndarray  # (waypoint + 1,): where each one's links start
    others: np.ndarray  # (link,)
    costs: np.ndarray
    region: np.ndarray  # (waypoint,): a label shared by those that a path joins
    tree: np.ndarray  # of boxes round the waypoints,
    leaves: np.ndarray  # and the waypoint in each leaf
    reach: float  # how far around a robot looks at first


def build(still: Obstacles, radius: float, bounds: np.ndarray, heights: np.ndarray) -> Roadmap:
    points = np.zeros((0, 3))
    if len(still.rounding):
        points = waypoints(still, radius, bounds, heights, sides=False)
    if len(points) <= _FULLY_LINKED:
        pairs = np.column_stack(np.triu_indices(len(points), 1))
    else:
        # With short links alone, a long corridor needs waypoints along its walls.
        points = _thinned(waypoints(still, radius, bounds, heights, sides=True), radius)
        pairs = _neighbours(points)
    radius *= TOUCHING
    return _assembled(radius, points, *_links(still, radius, points, pairs))


def extended(still: Obstacles, roadmap: Roadmap, more: np.ndarray) -> Roadmap:
    """With further waypoints, each linked to all that it sees."""
    count, points = len(roadmap.points), np.vstack([roadmap.points, more])
    tried = np.argwhere(np.tri(len(more), len(points), count - 1, bool)) + np.array([count, 0])
    pairs, costs = _links(still, roadmap.radius, points, tried)
    old = np.column_stack([np.arange(count).repeat(np.diff(roadmap.first)), roadmap.others])
    once = old[:, 0] < old[:, 1]
    pairs, costs = np.vstack([old[once], pairs]), np.append(roadmap.costs[once], costs)
    return _assembled(roadmap.radius, points, pairs, costs)


def _thinned(points: np.ndarray, radius: float) -> np.ndarray:
    """One in each small cube, and the cubes grow until few enough are left."""
    most, side = _MOST_IN_SPACE if np.ptp(points[:, 2]) else _MOST_IN_A_PLANE, 0.2 * radius
    while True:
        points = points[np.unique(points // side, axis=0, return_index=True)[1]]
        if len(points) <= most:
            return points
        side *= 1.5


def _neighbours(points: np.ndarray) -> np.ndarray:
    """Pairs that are near, or at most two Delaunay edges apart: those reach across open space."""
    from scipy import sparse
    from scipy.spatial import Delaunay

    count, axes = len(points), 3 if np.ptp(points[:, 2]) else 2
    cells = Delaunay(points[:, :axes] - points[0, :axes], qhull_options="QJ").simplices
    ends = cells.repeat(axes + 1, axis=1).ravel(), np.tile(cells, axes + 1).ravel()
    edges = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count, count))
    near = nearest(points, _NEIGHBOURS)[1]
    ends = np.arange(count).repeat(_NEIGHBOURS), near.ravel()
    close = sparse.csr_array((np.ones(near.size, bool), ends), (count, count))
    return np.column_stack(sparse.triu(edges @ edges + close + close.T, 1).nonzero())


def _links(
    still: Obstacles, radius: float, points: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that see each other, and their costs."""
    a, b = points[pairs.T]
    room = room_between(still, a, b, NARROW * radius, least=radius)
    costs = np.linalg.norm(a - b, axis=1) + SQUEEZE * radius * (room < NARROW * radius)
    return pairs[room >= radius], costs[room >= radius]


def _assembled(radius: float, points: np.ndarray, pairs: np.ndarray, costs: np.ndarray) -> Roadmap:
    count, owners = len(points), pairs.T.ravel()
    order, resting = owners.argsort(kind="stable"), np.zeros_like(points)
    leaves, reach = box_tree.leaf_order(points, points, resting), np.inf
    if count > 2 * _LOOKED_AT:
        apart = np.linalg.norm(points[:: count // 25, None] - points, axis=2)
        reach = max(float(np.median(np.partition(apart, _LOOKED_AT)[:, _LOOKED_AT])), radius)
    return Roadmap(
        radius=radius,
        points=points,
        first=owners[order].searchsorted(np.arange(count + 1)),
        others=pairs.T[::-1].ravel()[order].astype(np.int32),
        costs=np.tile(costs, 2)[order].astype(np.float32),
        region=components(count, pairs),
        tree=box_tree.build(points[leaves], points[leaves], resting),
        leaves=leaves,
        reach=reach,
    )


@inline
def way_in(
    obstacles: Obstacles,
    roadmap: Roadmap,
    start: Vector,
    to_go: np.ndarray,
    last: int,
    reach: float,
) -> tuple[int, float]:
    """The best waypoint in sight and the cost by it, or (GOAL, inf).

    It tries ``last`` and those within ``reach``, and looks farther only if it sees none of them.
    """
    # Noise may have put the robot nearer a wall than it should be.
    radius = (1 - 1e-9) * room_along(obstacles, start, start, 0.0, roadmap.radius)
    best, least, node, leaf = GOAL, np.inf, last, NONE
    while radius > 0.0:
        if node != GOAL:
            cost = norm(minus(row(roadmap.points, node), start)) + to_go[node]
            if cost < least and in_sight(obstacles, start, row(roadmap.points, node), radius):
                best, least = node, cost
        leaf = next_near_box(roadmap.tree, leaf, start, start, reach, 0.0, 0.0)
        node = GOAL if leaf == NONE else roadmap.leaves[leaf]
        if leaf == NONE:
            if best != GOAL or holds_all(roadmap.tree, start, reach):
                break
            reach = max(2 * reach, roadmap.reach)
    return best, least


@kernel
def _anchors(
    obstacles: Obstacles, roadmap: Roadmap, points: np.ndarray, zeros: np.ndarray, found: np.ndarray
) -> None:
    for i in range(len(points)):
        last = found[i - 1] if i else GOAL
        found[i] = way_in(obstacles, roadmap, row(points, i), zeros, last, roadmap.reach)[0]


def regions(obstacles: Obstacles, roadmap: Roadmap, points: np.ndarray) -> np.ndarray:
    """A label for each point, shared by those that the roadmap joins; -1 if it sees no waypoint."""
    count, anchors = len(roadmap.points), np.full(len(points), GOAL)
    if count:
        _anchors(
            obstacles, roadmap, np.array(points, order="C"), np.zeros(count, np.float32), anchors
        )
    return np.append(roadmap.region, -1)[anchors]
