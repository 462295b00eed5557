"""Obstacle constraints: a plane that touches the obstacle, at each sample where a plan is near."""

import math

import numpy as np

from mpc.geometry.bodies import BEND, RADIUS
from mpc.geometry.obstacles import (
    Obstacles,
    distance_to,
    height_above,
    is_moving,
    outward_normal,
    seen_from,
)
from mpc.geometry.vectors import (
    dot,
    minus,
    point,
    row,
)
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.collision_constraints import collision_step
from mpc.problem.contact_table import (
    ENTRY,
    FIRST_ROW,
    ROW_FROM,
    ROW_TO,
    World,
    set_row,
)
from mpc.problem.obstacle_contacts import STRUCK
from mpc.robots.scales import Scales
from mpc.staged.problem import Rows


@inline
def obstacle_rows(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    margin_factor: float,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    rows: Rows,
) -> None:
    piece, tracks, last = -1 - contact[ENTRY], neighbours.tracks, neighbours.tracks.shape[1] - 1
    distance = neighbours.bodies[i, RADIUS] + neighbours.bodies[i, BEND]
    moving, goal, margin = is_moving(obstacles, piece), row(neighbours.goals, i), scales.margin
    if not moving:
        room = distance_to(obstacles, piece, goal, goal) - distance
        margin = margin_factor * min(0.5 * margin, max(room, 0.0) * 0.9)
    normal = (0.0, 0.0, 0.0)
    struck, start = False, point(tracks, i, 0)
    deep = min(STRUCK * distance, distance_to(obstacles, piece, start, start) - 1e-6)
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        here = seen_from(obstacles, piece, point(tracks, i, k), world.time + k * scales.dt)
        stride = minus(point(tracks, i, min(k + 1, last)), point(tracks, i, k))
        needed = math.sqrt((distance + margin) ** 2 + dot(stride, stride) / 4)
        if not struck:
            normal = outward_normal(obstacles, piece, here, here)
            struck = not moving and height_above(obstacles, piece, normal, here) < deep
            if struck:
                before = point(tracks, i, k - 1)
                normal = outward_normal(obstacles, piece, before, before)
        gap = height_above(obstacles, piece, normal, here) - needed
        set_row(
            rows,
            contact[FIRST_ROW] + k - contact[ROW_FROM],
            k,
            normal,
            gap,
            0.0,
            collision_step(scales, k / last, gap),
        )
