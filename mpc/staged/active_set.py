"""The change nearest a wanted one that obeys an agent's bounds and planes.

This is Goldfarb and Idnani's dual active-set method. It starts
from the wanted change and adds the worst broken constraint until none is left, so its cost
follows the few that bind. Safety does not rest on it: the commit tests whatever it returns.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline
from mpc.staged.planes import AT, BOUND, LAG, PLANE_SIZE, plane_value, set_plane
from mpc.staged.riccati import Shape, Upcoming, minimise

TOLERANCE = 1e-8
# A broken constraint is met with a little to spare, which keeps its like from breaking next.
_AIM = 0.98
_INDEX_BITS = 0xFFFFF


class Region(NamedTuple):
    """Where one robot's change may lie. Zero always does."""

    lower: np.ndarray  # (entry,)
    upper: np.ndarray
    planes: np.ndarray
    plan: np.ndarray  # (entry,): the committed stages
    max_speed: float
    axes: int
    width: int


class Response(NamedTuple):
    """How an agent's stages give way to a force: from a table, or else by a Riccati sweep."""

    tabulated: bool
    table: np.ndarray  # (entry, entry)
    A: np.ndarray  # flat, as `minimise` takes them
    B: np.ndarray
    gains: np.ndarray
    shape: Shape


class ActiveSet(NamedTuple):
    """One thread's room for the active constraints."""

    active: np.ndarray  # (constraint, plane)
    columns: np.ndarray  # (constraint, entry): the response to each
    factor: np.ndarray  # (constraint, constraint): Cholesky factor of their coupling
    numbers: np.ndarray  # (2, constraint): their multipliers, and how those give way


def active_sets(
    buffers: Buffers, threads: int, horizon: int, states: int, inputs: int
) -> ActiveSet:
    """Room for each thread, on the first axes. No more constraints bind than there are inputs."""
    active = horizon * inputs + 2
    return ActiveSet(
        active=buffers.get("active", threads, active, PLANE_SIZE),
        columns=buffers.get("columns", threads, active, horizon * (states + inputs)),
        factor=buffers.get("factor", threads, active, active),
        numbers=buffers.get("numbers", threads, 2, active),
    )


@inline
def of_thread(sets: ActiveSet, thread: int) -> ActiveSet:
    return ActiveSet(
        sets.active[thread], sets.columns[thread], sets.factor[thread], sets.numbers[thread]
    )


@inline
def sweep(response: Response, force: np.ndarray) -> None:
    minimise(response.A, response.B, response.gains, force, response.shape, Upcoming((), ()))


@inline
def velocity_at(region: Region, values: np.ndarray, stage: int) -> tuple[float, float, float]:
    at = stage * region.width + region.axes
    return values[at], values[at + 1], values[at + 2] if region.axes == 3 else 0.0


@inline
def _worst_entry(region: Region, change: np.ndarray) -> int:
    """The entry farthest beyond its bounds.

    Positive floats order as their bits do, and a maximum of integers is vectorised, so each
    excess carries its index in its lowest bits.
    """
    best = 0
    for e in range(len(change)):
        excess = np.float64(max(change[e] - region.upper[e], region.lower[e] - change[e]))
        best = max(best, int(excess.view(np.int64)) & ~_INDEX_BITS | e)
    return best & _INDEX_BITS


@inline
def _worst_broken(region: Region, change: np.ndarray, plane: np.ndarray) -> bool:
    """Write the most broken constraint into ``plane``; False if none is broken."""
    worst, chosen = TOLERANCE, -1
    for p in range(len(region.planes)):
        excess = plane_value(region.planes[p], change, region.width) - region.planes[p, BOUND]
        if excess > worst:
            worst, chosen = excess, p
    for column in range(PLANE_SIZE if chosen >= 0 else 0):
        plane[column] = region.planes[chosen, column]
    e = _worst_entry(region, change)
    if max(change[e] - region.upper[e], region.lower[e] - change[e]) > worst:
        sign = 1.0 if change[e] > region.upper[e] else -1.0
        bound = region.upper[e] if sign > 0.0 else -region.lower[e]
        worst = sign * change[e] - bound
        at = min(e, len(change) - 3)
        normal = sign * (e == at), sign * (e == at + 1), sign * (e == at + 2)
        set_plane(plane, normal, 0.0, bound, at)
    for stage in range(len(change) // region.width if region.max_speed < np.inf else 0):
        old, more = velocity_at(region, region.plan, stage), velocity_at(region, change, stage)
        new = old[0] + more[0], old[1] + more[1], old[2] + more[2]
        speed = math.sqrt(new[0] ** 2 + new[1] ** 2 + new[2] ** 2)
        limit = max(region.max_speed, math.sqrt(old[0] ** 2 + old[1] ** 2 + old[2] ** 2))
        if speed - limit > worst:
            worst, ahead = speed - limit, (new[0] / speed, new[1] / speed, new[2] / speed)
            room = 0.999 * limit - (ahead[0] * old[0] + ahead[1] * old[1] + ahead[2] * old[2])
            set_plane(plane, ahead, 0.0, room, stage * region.width + region.axes)
    plane[BOUND] *= _AIM
    return worst > TOLERANCE


@inline
def _respond(response: Response, plane: np.ndarray, width: int, column: np.ndarray) -> None:
    at = int(plane[AT])
    for e in range(len(column)):
        column[e] = 0.0
    for term in range(6 if plane[LAG] != 0.0 else 3):
        weight = plane[term] if term < 3 else -plane[term - 3]
        entry = at + term if term < 3 else at + term - 3 - width
        if weight != 0.0 and response.tabulated:
            source = response.table[entry]
            for e in range(len(column)):
                column[e] += weight * source[e]
        elif weight != 0.0:
            column[entry] += weight
    if not response.tabulated:
        sweep(response, column)


@inline
def _extend_factor(active_set: ActiveSet, index: int, width: int) -> float:
    """Fill a row of the Cholesky factor; return the square of its diagonal."""
    factor, column = active_set.factor, active_set.columns[index]
    remainder = plane_value(active_set.active[index], column, width)
    for a in range(index):
        total = plane_value(active_set.active[a], column, width)
        for b in range(a):
            total -= factor[a, b] * factor[index, b]
        factor[index, a] = total / factor[a, a]
        remainder -= factor[index, a] ** 2
    factor[index, index] = math.sqrt(max(remainder, 1e-300))
    return remainder


@inline
def _drop(active_set: ActiveSet, index: int, count: int) -> None:
    """Remove an active constraint, and rotate the factor back to a triangle."""
    factor = active_set.factor
    for a in range(index, count):
        active_set.numbers[0, a] = active_set.numbers[0, a + 1]
        for column in range(active_set.active.shape[1]):
            active_set.active[a, column] = active_set.active[a + 1, column]
        for e in range(active_set.columns.shape[1]):
            active_set.columns[a, e] = active_set.columns[a + 1, e]
        for b in range(a + 2):
            factor[a, b] = factor[a + 1, b]
    for a in range(index, count - 1):
        size = math.sqrt(factor[a, a] ** 2 + factor[a, a + 1] ** 2)
        cosine, sine = factor[a, a] / size, factor[a, a + 1] / size
        for b in range(a, count - 1):
            left, right = factor[b, a], factor[b, a + 1]
            factor[b, a], factor[b, a + 1] = (
                cosine * left + sine * right,
                cosine * right - sine * left,
            )


@inline
def _add_columns(
    columns: np.ndarray, amounts: np.ndarray, count: int, scale: float, change: np.ndarray
) -> None:
    """Three in each pass over the change, since the passes cost more than the products."""
    for a in range(0, count, 3):
        b, c = min(a + 1, count - 1), min(a + 2, count - 1)
        x, y, z = scale * amounts[a], scale * amounts[b] * (b > a), scale * amounts[c] * (c > b)
        for e in range(len(change)):
            change[e] = change[e] + x * columns[a, e] + y * columns[b, e] + z * columns[c, e]


@inline
def project(region: Region, response: Response, change: np.ndarray, active_set: ActiveSet) -> bool:
    """Move ``change`` into the region, in place. False if the method ran out of room or steps."""
    multipliers, give, width = active_set.numbers[0], active_set.numbers[1], region.width
    count, pending = 0, False
    for _ in range(6 * len(multipliers)):
        plane, column = active_set.active[count], active_set.columns[count]
        if not pending:
            if not _worst_broken(region, change, plane):
                return True
            if count + 1 == len(multipliers):
                return False
            _respond(response, plane, width, column)
            multipliers[count] = 0.0
        remainder = _extend_factor(active_set, count, width)
        independent = remainder > 1e-10 * plane_value(plane, column, width) and remainder > 1e-16
        full = (
            (plane_value(plane, change, width) - plane[BOUND]) / remainder
            if independent
            else np.inf
        )
        step, blocking = full, -1
        for a in range(count - 1, -1, -1):
            total = active_set.factor[count, a]
            for b in range(a + 1, count):
                total -= active_set.factor[b, a] * give[b]
            give[a] = total / active_set.factor[a, a]
            if give[a] > 1e-12 and multipliers[a] < step * give[a]:
                step, blocking = multipliers[a] / give[a], a
        if step == np.inf:
            return False
        give[count] = -1.0
        for a in range(count + 1):
            multipliers[a] -= step * give[a]
        _add_columns(active_set.columns, give, count + 1 if independent else 0, step, change)
        pending = blocking >= 0
        if pending:
            _drop(active_set, blocking, count)
        count += -1 if pending else 1
    return False
