"""Collision constraints: a plane between two robots' plans, at each sample where they are near.

They are written in changes to the committed plans, and keep a margin beyond what safety needs,
so that the commit seldom has to refuse what was agreed.
"""

import math

import numpy as np

from mpc.geometry.vectors import (
    along,
    dot,
    flattened,
    minus,
    norm,
    point,
    row,
    scaled,
    sideways,
)
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import (
    ENTRY,
    FIRST_ROW,
    ROW_FROM,
    ROW_TO,
    separation,
    set_row,
)
from mpc.robots.scales import Scales
from mpc.staged.problem import Rows

# Radians by which every collision row's normal is turned.
_TURN = 0.05


@inline
def collision_step(scales: Scales, when: float, gap: float) -> float:
    """Stiff where the row binds and where plans are hard to move; elsewhere it would only drag."""
    step = scales.collision_step * (1.0 + 6.0 * (1.0 - when) ** 2)
    return step if gap < 0.2 * scales.length else 0.15 * step


@inline
def collision_rows(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    margin_factor: float,
    scales: Scales,
    rows: Rows,
) -> None:
    """nᵀ(p_i − p_j) ≥ separation + margin, with half of it written on each side."""
    b, tracks, last = contact[ENTRY], neighbours.tracks, neighbours.tracks.shape[1] - 1
    distance, flatten = separation(neighbours, i, b)
    goal_i, goal_b = row(neighbours.goals, i), row(neighbours.goals, b)
    to_go = max(norm(minus(goal_i, point(tracks, i, 0))), norm(minus(goal_b, point(tracks, b, 0))))
    # All robots pass on the same side, which breaks symmetric deadlocks; not so on arrival.
    turn = _TURN * min(1.0, to_go / scales.gate)
    # Slots that lie closer than the margin would otherwise never be reached.
    room = norm(flattened(minus(goal_i, goal_b), flatten)) - distance
    margin = margin_factor * min(scales.margin, max(room, 0.0) * 0.9)
    share = 1.0 if neighbours.fixed[b] else 0.5
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        offset = flattened(minus(point(tracks, i, k), point(tracks, b, k)), flatten)
        later = flattened(
            minus(point(tracks, i, min(k + 1, last)), point(tracks, b, min(k + 1, last))), flatten
        )
        normal = along(offset, turn, sideways(offset))
        normal = scaled(normal, 1.0 / max(norm(normal), 1e-12))
        # Samples this far out keep the chord between them clear as well.
        stride = minus(later, offset)
        needed = math.sqrt((distance + margin) ** 2 + dot(stride, stride) / 4)
        r = contact[FIRST_ROW] + k - contact[ROW_FROM]
        set_row(
            rows,
            r,
            k,
            flattened(normal, flatten),
            share * (dot(normal, offset) - needed),
            0.0,
            collision_step(scales, k * (1 / last), dot(normal, offset) - distance - scales.margin),
        )
