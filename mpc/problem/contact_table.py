"""For each robot, a table of whom and what it is near in this step, and at which samples."""

from typing import NamedTuple

import numpy as np

from mpc.geometry.bodies import BEND, FLATTEN, RADIUS
from mpc.geometry.columns import samples_from
from mpc.geometry.vectors import Vector, flattened, minus, norm, row, store
from mpc.kernels.compiled import inline
from mpc.kernels.lanes import lane_span
from mpc.network.broadcast import NeighbourPlans
from mpc.staged.problem import Rows

# Columns of the table. For obstacle piece p, OTHER and ENTRY are −1 − p. The samples from
# ROW_FROM up to ROW_TO get collision rows, and the intervals between the samples CHECK_FROM and
# CHECK_TO are checked in the commit. FORMATION_ROWS is a count, and rows.py sets FIRST_ROW.
OTHER, ENTRY, ROW_FROM, ROW_TO, CHECK_FROM, CHECK_TO, FORMATION_ROWS, FIRST_ROW = range(8)


class Contacts(NamedTuple):
    table: np.ndarray  # (robot, room, column), each robot's sorted by OTHER
    sizes: np.ndarray  # (robot,)
    rows: np.ndarray  # (robot,): the rows that its contacts need
    misses: np.ndarray  # (plan, 3): from its goal to where it ends
    columns: np.ndarray  # (plan, axis, sample): the tracks as last heard


class World(NamedTuple):
    """What changes from step to step, apart from the robots."""

    time: float
    free: bool  # the formation has no fixed place, so edges hold at any distance


@inline
def mismatch(misses: np.ndarray, a: int, b: int) -> float:
    """How far two plans end from the offset that their goals ask for."""
    return norm(minus(row(misses, a), row(misses, b)))


@inline
def separation(neighbours: NeighbourPlans, a: int, b: int) -> tuple[float, float]:
    """The distance that two robots' chords must keep, and the factor on heights in it."""
    bodies = neighbours.bodies
    distance = (bodies[a, RADIUS] + bodies[a, BEND]) + (bodies[b, RADIUS] + bodies[b, BEND])
    return distance, min(bodies[a, FLATTEN], bodies[b, FLATTEN])


@inline
def offsets(own: np.ndarray, other: np.ndarray, k: int, flatten: float) -> Vector:
    """Between two plans' columns, in lanes from sample k on."""
    return flattened(minus(samples_from(own, k), samples_from(other, k)), flatten)


@inline
def include(span: tuple[int, int], k: int, wanted: int, samples: int) -> tuple[int, int]:
    """Widen a span, which starts as (samples, 0), by the lanes ``wanted`` from sample k on."""
    first, end = lane_span(wanted)
    return min(span[0], k + first if wanted else samples), max(span[1], k + end if wanted else 0)


@inline
def record_contact(
    i: int,
    other: int,
    entry: int,
    near: tuple[int, int],
    checked: tuple[int, int],
    formation_rows: int,
    last: int,
    found: Contacts,
) -> None:
    """Insert a contact in order, so that sums do not depend on how the fleet is split up.

    ``near`` is a span of samples, and ``checked`` one of intervals.
    """
    if checked[1] == 0 and formation_rows == 0:
        return
    at, table = found.sizes[i], found.table[i]
    found.sizes[i] += 1
    if at >= len(table):
        return
    while at > 0 and table[at - 1, OTHER] > other:
        for column in range(8):
            table[at, column] = table[at - 1, column]
        at -= 1
    table[at, OTHER], table[at, ENTRY], table[at, FORMATION_ROWS] = other, entry, formation_rows
    table[at, ROW_FROM], table[at, ROW_TO] = max(min(near), 1), max(min(near[1], last + 1), 1)
    table[at, CHECK_FROM] = min(checked)
    table[at, CHECK_TO] = min(checked[1], last)
    found.rows[i] += table[at, ROW_TO] - table[at, ROW_FROM] + formation_rows


@inline
def set_row(
    rows: Rows, r: int, sample: int, normal: Vector, offset: float, stiffness: float, step: float
) -> None:
    rows.stage[r], rows.offset[r], rows.stiffness[r], rows.step[r] = (
        sample - 1,
        offset,
        stiffness,
        step,
    )
    store(rows.normal, r, normal)
