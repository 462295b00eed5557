"""Which robots and obstacles each robot has to reckon with in this step, and at which times."""

from typing import NamedTuple

import numpy as np

from mpc import grid as grids
from mpc.buffers import Buffers
from mpc.compiled import flat, inline, kernel
from mpc.grid import Grid, overlapping
from mpc.network.beacons import BEND, FLATTEN, RADIUS, Beacons, Bonds, Heard
from mpc.obstacles import Obstacles, boxes_apart, distance_to, is_moving, seen_from
from mpc.scales import Scales
from mpc.threads import claim, claim_next, spread, thread_count
from mpc.vectors import minus, norm, point, row

# Columns of the table. For obstacle piece p, OTHER and ENTRY are −1 − p. The samples from
# ROW_FROM up to ROW_TO get collision rows, and the intervals between the samples CHECK_FROM and
# CHECK_TO are checked in the commit. SPRINGS counts formation rows; FIRST_ROW is set by mpc.rows.
OTHER, ENTRY, ROW_FROM, ROW_TO, CHECK_FROM, CHECK_TO, SPRINGS, FIRST_ROW = range(8)

# A plan that comes within this share of its distance from an obstacle runs into it.
STRUCK = 0.7


class Contacts(NamedTuple):
    table: np.ndarray  # (robot, room, column), each robot's sorted by OTHER
    sizes: np.ndarray  # (robot,)
    rows: np.ndarray  # (robot,): the rows that its contacts need


class World(NamedTuple):
    """What changes from step to step, apart from the robots."""

    time: float
    free: bool  # the formation has no fixed place, so bonds hold at any distance


class Finder:
    """Keeps the last step's contacts too, since rows carry their duals over."""

    def __init__(self, robots: int) -> None:
        self._buffers, self._spare = Buffers(), Buffers()
        self._room = 8
        self._indexed: tuple[object, object] = (None, None)
        self.current = self.last = self._empty(robots)

    def _empty(self, robots: int) -> Contacts:
        table = self._buffers.get("table", robots, self._room, 8, dtype=np.int32)
        return Contacts(table, np.zeros(robots, np.int64), np.zeros(robots, np.int64))

    def find(
        self, heard: Heard, bonds: Bonds, obstacles: Obstacles, world: World, scales: Scales
    ) -> Contacts:
        robots, ids = len(heard.blind), heard.beacons.ids
        self._buffers, self._spare, self.last = self._spare, self._buffers, self.current
        grid = grids.build(heard.beacons, scales.cap, self._buffers)
        if ids is not self._indexed[0] or bonds is not self._indexed[1]:
            self._entry_of = np.full(max(ids.max(), bonds.others.max(initial=0)) + 1, -1)
            self._entry_of[ids], self._indexed = np.arange(len(ids)), (ids, bonds)
        scratch = self._buffers.get("listed", thread_count(robots), len(ids) + 16, dtype=np.int64)
        while True:
            self.current = found = self._empty(robots)
            spread(
                _find,
                robots,
                heard,
                self._entry_of,
                grid,
                bonds,
                obstacles,
                world,
                scales,
                found,
                scratch,
            )
            if found.sizes.max() <= self._room:
                return found
            self._room = int(1.25 * found.sizes.max())


@inline
def mismatch(beacons: Beacons, a: int, b: int) -> float:
    """How far two plans end from the offset that their goals ask for."""
    last = beacons.tracks.shape[1] - 1
    error_a = minus(point(beacons.tracks, a, last), row(beacons.goals, a))
    error_b = minus(point(beacons.tracks, b, last), row(beacons.goals, b))
    return norm(minus(error_a, error_b))


@inline
def separation(beacons: Beacons, a: int, b: int) -> tuple[float, float]:
    """The distance that two robots' chords must keep, and the factor on heights in it."""
    bodies = beacons.bodies
    distance = (bodies[a, RADIUS] + bodies[a, BEND]) + (bodies[b, RADIUS] + bodies[b, BEND])
    return distance, min(bodies[a, FLATTEN], bodies[b, FLATTEN])


@inline
def _include(span: tuple[int, int], k: int, wanted: bool, samples: int) -> tuple[int, int]:
    """Widen a span of samples, which starts as (samples, 0), without a branch to mispredict."""
    return min(span[0], k if wanted else samples), max(span[1], k + 1 if wanted else 0)


@inline
def _record(
    i: int,
    other: int,
    entry: int,
    near: tuple[int, int],
    checked: tuple[int, int],
    springs: int,
    last: int,
    found: Contacts,
) -> None:
    """Insert a contact in order, so that sums do not depend on how the fleet is split up."""
    if checked[1] == 0 and springs == 0:
        return
    at, table = found.sizes[i], found.table[i]
    found.sizes[i] += 1
    if at >= len(table):
        return
    while at > 0 and table[at - 1, OTHER] > other:
        for column in range(8):
            table[at, column] = table[at - 1, column]
        at -= 1
    table[at, OTHER], table[at, ENTRY], table[at, SPRINGS] = other, entry, springs
    table[at, ROW_FROM], table[at, ROW_TO] = max(min(near), 1), max(near[1], 1)
    table[at, CHECK_FROM] = max(min(checked) - 1, 0)
    table[at, CHECK_TO] = min(checked[1], last)
    found.rows[i] += table[at, ROW_TO] - table[at, ROW_FROM] + springs


@inline
def _meet(
    i: int,
    b: int,
    bonded: bool,
    beacons: Beacons,
    grid: Grid,
    world: World,
    scales: Scales,
    found: Contacts,
) -> None:
    distance, flatten = separation(beacons, i, b)
    # Beyond this, neither can reach the other by moving its plan as far as one step allows.
    check = distance + 2 * scales.cap + 0.5 * (grid.strides[i] + grid.strides[b])
    own, other, samples = flat(beacons.tracks[i]), flat(beacons.tracks[b]), beacons.tracks.shape[1]
    near = checked = (samples, 0)
    for k in range(samples):
        x, y, z = (
            own[3 * k] - other[3 * k],
            own[3 * k + 1] - other[3 * k + 1],
            own[3 * k + 2] - other[3 * k + 2],
        )
        squared = x * x + y * y + (z * flatten) ** 2
        checked = _include(checked, k, squared < check**2, samples)
        near = _include(near, k, squared < (distance + scales.near) ** 2, samples)
    holds = (
        bonded
        and not (beacons.fixed[i] or beacons.fixed[b])
        and (world.free or mismatch(beacons, i, b) < scales.gate)
    )
    _record(i, beacons.ids[b], b, near, checked, scales.springs * holds, samples - 1, found)


@inline
def _meet_obstacles(
    i: int,
    beacons: Beacons,
    grid: Grid,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    found: Contacts,
) -> None:
    samples, boxes = beacons.tracks.shape[1], grid.boxes
    distance = beacons.bodies[i, RADIUS] + beacons.bodies[i, BEND]
    low, high = row(boxes, i), (boxes[i, 3], boxes[i, 4], boxes[i, 5])
    for piece in range(len(obstacles.rounding)):
        speed = norm(row(obstacles.velocity, piece))
        lookout = scales.lookout if is_moving(obstacles, piece) else 0.0
        a, b = (
            seen_from(obstacles, piece, low, world.time),
            seen_from(obstacles, piece, high, world.time),
        )
        if boxes_apart(obstacles, piece, a, b, speed * (samples * scales.dt + lookout)):
            continue
        check = distance + scales.cap + 0.5 * (grid.strides[i] + speed * scales.dt)
        near = checked = (samples, 0)
        struck = False
        for k in range(samples):
            a = seen_from(obstacles, piece, point(beacons.tracks, i, k), world.time + k * scales.dt)
            gap = distance_to(obstacles, piece, a, seen_from(obstacles, piece, a, lookout))
            # A plan that runs into a new obstacle has to be drawn back, all the way to its end.
            struck |= gap < STRUCK * distance and lookout == 0.0
            checked = _include(checked, k, gap < check or struck, samples)
            near = _include(near, k, gap < distance + scales.near or struck, samples)
        _record(i, -1 - piece, -1 - piece, near, checked, 0, samples - 1, found)


@inline
def _is_bonded(i: int, other: int, bonds: Bonds) -> bool:
    bonded = False
    for bond in range(bonds.first[i], bonds.first[i + 1]):
        bonded |= bonds.others[bond] == other
    return bonded


@inline
def _candidates(
    i: int, heard: Heard, entry_of: np.ndarray, grid: Grid, bonds: Bonds, listed: np.ndarray
) -> int:
    """List the beacons that robot i may be in contact with, and count them."""
    if len(heard.first):
        for index in range(heard.first[i], heard.first[i + 1]):
            listed[index - heard.first[i]] = heard.entries[index]
        return heard.first[i + 1] - heard.first[i]
    count = near = overlapping(grid, i, listed)
    for bond in range(bonds.first[i], bonds.first[i + 1]):
        entry, repeats = entry_of[bonds.others[bond]], 0
        for index in range(near):
            repeats += listed[index] == entry
        listed[count] = entry
        count += entry >= 0 and repeats == 0
    return count


@kernel
def _find(
    board: np.ndarray,
    thread: int,
    heard: Heard,
    entry_of: np.ndarray,
    grid: Grid,
    bonds: Bonds,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    found: Contacts,
    scratch: np.ndarray,
) -> None:
    beacons, listed = heard.beacons, scratch[thread]
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for i in range(first, end):
            _meet_obstacles(i, beacons, grid, obstacles, world, scales, found)
            for index in range(_candidates(i, heard, entry_of, grid, bonds, listed)):
                bonded = _is_bonded(i, beacons.ids[listed[index]], bonds)
                _meet(i, listed[index], bonded, beacons, grid, world, scales, found)
        phase, first, end = claim_next(board, thread)
