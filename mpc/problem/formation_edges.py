"""The cost on each edge of the formation graph, which holds two robots to their offset."""

import numpy as np

from mpc.geometry.vectors import (
    minus,
    point,
)
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import ENTRY, FIRST_ROW, ROW_FROM, ROW_TO, World, mismatch, set_row
from mpc.robots.scales import Scales
from mpc.staged.problem import Rows

# Without places of their own, robots have only their edges to bring them into shape.
_FREE_STIFFNESS = 30.0


@inline
def formation_edge_rows(
    i: int,
    contact: np.ndarray,
    neighbours: NeighbourPlans,
    slots: np.ndarray,
    misses: np.ndarray,
    world: World,
    scales: Scales,
    rows: Rows,
) -> None:
    """(λ/2)‖e_i − e_j‖² at a few samples, where e is a robot's offset from its slot."""
    b, last = contact[ENTRY], neighbours.tracks.shape[1] - 1
    # An edge is slack while its robots still have to cross, or it would fight collision rows.
    apart = mismatch(misses, i, b) / scales.gate
    stiffness = scales.stiffness * (
        _FREE_STIFFNESS / max(3 * apart, 1.0) if world.free else max(1.0 - apart, 1e-3)
    )
    sign = 1.0 if neighbours.ids[i] < neighbours.ids[b] else -1.0
    r = contact[FIRST_ROW] + contact[ROW_TO] - contact[ROW_FROM]
    samples = scales.formation_rows // scales.axes
    for sample in range(1, samples + 1):
        k = sample * last // samples
        error = minus(point(neighbours.tracks, i, k), point(slots, i, min(k, slots.shape[1] - 1)))
        for axis in range(scales.axes):
            normal = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2))
            set_row(
                rows,
                r,
                k,
                normal,
                sign * error[axis],
                stiffness,
                min(stiffness, scales.formation_step),
            )
            r += 1
