"""The half-spaces within which a robot may change its plan without asking anyone.

For two plans and one interval, the point of their relative chord nearest the origin gives a
normal that separates them throughout, with some gap to spare at each end. Each robot may use half
of that gap. Both work from the same two plans, so whatever each does, the pair stays apart.
Against an obstacle a robot may use the whole gap.
"""

import numpy as np

from mpc.commit.trust_region import LEEWAY, TRUST_RADIUS
from mpc.geometry.bodies import BEND, RADIUS
from mpc.geometry.columns import sample, samples_from
from mpc.geometry.obstacles import (
    Obstacles,
    boxes_apart,
    height_above,
    is_moving,
    outward_normal,
    seen_from,
)
from mpc.geometry.vectors import Vector, dot, flattened, nearest_to_origin, norm, scaled
from mpc.kernels.compiled import inline
from mpc.kernels.lanes import LANES, first_lanes, lane, lane_span, lanes_at
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import CHECK_FROM, CHECK_TO, ENTRY, World, offsets, separation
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
def fence_robot(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    columns: np.ndarray,
    reach: np.ndarray,
    width: int,
    planes: np.ndarray,
    count: int,
) -> int:
    """Add the planes against one robot, but for those that no move within ``reach`` can break."""
    own, other = columns[i], columns[contact[ENTRY]]
    distance, flatten = separation(neighbours, i, contact[ENTRY])
    for k in range(contact[CHECK_FROM], contact[CHECK_TO], LANES):
        start, end = offsets(own, other, k, flatten), offsets(own, other, k + 1, flatten)
        nearest = nearest_to_origin(start, end)
        normal = scaled(nearest, 1.0 / max(norm(nearest), 1e-12))
        first, second = 0.5 * (dot(normal, start) - distance), 0.5 * (dot(normal, end) - distance)
        x, y, z = outward = flattened(normal, flatten)
        spare = min(
            first + min(dot(outward, samples_from(reach, k)), 0.0),
            second + min(dot(outward, samples_from(reach, k + 1)), 0.0),
        )
        needed = ~(lanes_at(reach[LEEWAY], k) < spare) & first_lanes(contact[CHECK_TO] - k)
        while needed:
            at, needed = lane_span(needed)[0], needed & (needed - 1)
            facing = lane(x, at), lane(y, at), lane(z, at)
            count = _fence_interval(
                planes, count, k + at, width, facing, lane(first, at), lane(second, at)
            )
    return count


@inline
def fence_obstacle(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    columns: np.ndarray,
    obstacles: Obstacles,
    world: World,
    dt: float,
    reach: np.ndarray,
    width: int,
    planes: np.ndarray,
    count: int,
) -> int:
    piece, own = -1 - contact[ENTRY], columns[i]
    distance = neighbours.bodies[i, RADIUS] + neighbours.bodies[i, BEND]
    too_deep = _OVERDRAWN if is_moving(obstacles, piece) else (STRUCK - 1) * distance
    for k in range(contact[CHECK_FROM], contact[CHECK_TO]):
        start = seen_from(obstacles, piece, sample(own, k), world.time + k * dt)
        end = seen_from(obstacles, piece, sample(own, k + 1), world.time + (k + 1) * dt)
        if boxes_apart(obstacles, piece, start, end, distance + reach[TRUST_RADIUS, k]):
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
        if min(first, second) < reach[TRUST_RADIUS, k]:
            count = _fence_interval(planes, count, k, width, normal, first, second)
    return count
