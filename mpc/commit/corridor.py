"""The half-spaces within which a robot may change its plan without asking anyone.

For two plans and one interval, the point of their relative chord nearest the origin gives a
normal that separates them throughout, with some gap to spare at each end. Each robot may use half
of that gap. Both work from the same two plans, so whatever each does, the pair stays apart.
Against an obstacle a robot may use the whole gap.
"""

import numpy as np

from mpc.commit.trust_region import LEEWAY, TRUST_RADIUS
from mpc.geometry.bodies import BEND, RADIUS
from mpc.geometry.obstacles import (
    Obstacles,
    boxes_apart,
    height_above,
    is_moving,
    outward_normal,
    seen_from,
)
from mpc.geometry.vectors import (
    Vector,
    along,
    dot,
    flattened,
    least_squared,
    minus,
    nearest_to_origin,
    norm,
    point,
    row,
    scaled,
)
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import CHECK_FROM, CHECK_TO, ENTRY, World, separation
from mpc.problem.obstacle_contacts import STRUCK
from mpc.staged.planes import set_plane

# A gap this far below zero is more than rounding.
_OVERDRAWN = -1e-6


@inline
def _fence_interval(
    planes: np.ndarray, count: int, k: int, width: int, outward: Vector, first: float, second: float
) -> int:
    """Let the interval from sample k move inward by ``first`` and ``second`` at its two ends."""
    inward = scaled(outward, -1.0)
    set_plane(planes[count], inward, 0.0, max(second, 0.0), k * width)
    count += 1
    if k > 0:
        set_plane(planes[count], inward, 0.0, max(first, 0.0), (k - 1) * width)
        count += 1
        if min(first, second) < _OVERDRAWN:
            # Robots that start touching have no room for a bend, so they may only draw apart.
            set_plane(planes[count], inward, 1.0, 0.0, k * width)
            count += 1
    return count


@inline
def _stays_clear(
    start: Vector, end: Vector, moved_start: Vector, moved_end: Vector, distance: float
) -> bool:
    """A quick proof that the chord's ends, moved or not, lie ``distance`` out along its normal.

    The normal points at a mean of the two ends, so it is enough to try those.
    """
    least = min(
        min(least_squared(start, end), dot(start, moved_start), dot(start, moved_end)),
        min(dot(end, moved_start), dot(end, moved_end)),
    )
    return least * abs(least) > distance**2 * max(dot(start, start), dot(end, end))


@inline
def fence_robot(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    reach: np.ndarray,
    width: int,
    planes: np.ndarray,
    count: int,
) -> int:
    """Add the planes against one robot, but for those that no move within ``reach`` can break."""
    b, tracks = contact[ENTRY], neighbours.tracks
    distance, flatten = separation(neighbours, i, b)
    k = contact[CHECK_FROM]
    end = flattened(minus(point(tracks, i, k), point(tracks, b, k)), flatten)
    moved_end = along(end, 2.0, flattened(row(reach, k), flatten))
    for k in range(contact[CHECK_FROM], contact[CHECK_TO]):
        start, moved_start = end, moved_end
        end = flattened(minus(point(tracks, i, k + 1), point(tracks, b, k + 1)), flatten)
        moved_end = along(end, 2.0, flattened(row(reach, k + 1), flatten))
        if _stays_clear(start, end, moved_start, moved_end, distance + 2 * reach[k, LEEWAY]):
            continue
        nearest = nearest_to_origin(start, end)
        normal = scaled(nearest, 1.0 / max(norm(nearest), 1e-12))
        first, second = (dot(normal, start) - distance) / 2, (dot(normal, end) - distance) / 2
        if min(first, second) < reach[k, TRUST_RADIUS]:
            outward = flattened(normal, flatten)
            count = _fence_interval(planes, count, k, width, outward, first, second)
    return count


@inline
def fence_obstacle(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    obstacles: Obstacles,
    world: World,
    dt: float,
    reach: np.ndarray,
    width: int,
    planes: np.ndarray,
    count: int,
) -> int:
    piece, tracks = -1 - contact[ENTRY], neighbours.tracks
    distance = neighbours.bodies[i, RADIUS] + neighbours.bodies[i, BEND]
    too_deep = _OVERDRAWN if is_moving(obstacles, piece) else (STRUCK - 1) * distance
    for k in range(contact[CHECK_FROM], contact[CHECK_TO]):
        start = seen_from(obstacles, piece, point(tracks, i, k), world.time + k * dt)
        end = seen_from(obstacles, piece, point(tracks, i, k + 1), world.time + (k + 1) * dt)
        if boxes_apart(obstacles, piece, start, end, distance + reach[k, TRUST_RADIUS]):
            continue
        normal = outward_normal(obstacles, piece, start, end)
        first = height_above(obstacles, piece, normal, start) - distance
        second = height_above(obstacles, piece, normal, end) - distance
        if k == 0:
            too_deep = (
                min(too_deep, first + _OVERDRAWN) if not is_moving(obstacles, piece) else too_deep
            )
        if min(first, second) < too_deep:
            # A moving or a new obstacle is in the plan's way; a fence would only hinder the escape.
            break
        if min(first, second) < reach[k, TRUST_RADIUS]:
            count = _fence_interval(planes, count, k, width, normal, first, second)
    return count
