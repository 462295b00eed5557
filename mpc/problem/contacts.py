"""Which robots and obstacles each robot has to reckon with in this step, and at which times."""

import numpy as np

from mpc.geometry import grid as grids
from mpc.geometry.columns import lay_out, padded
from mpc.geometry.grid import Grid, overlap, overlapping
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import dot, least_squared
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.lanes import LANES, first_lanes
from mpc.kernels.threads import claim, claimed, phase_of, spread, thread_count
from mpc.network.broadcast import FormationEdges, NeighbourPlans, Received
from mpc.problem.contact_table import (
    Contacts,
    World,
    include,
    mismatch,
    offsets,
    record_contact,
    separation,
)
from mpc.problem.obstacle_contacts import meet_obstacles
from mpc.robots.scales import Scales


class Finder:
    """Keeps the last step's contacts too, since rows carry their duals over."""

    def __init__(self, robots: int) -> None:
        self._buffers, self._spare, self._shared = Buffers(), Buffers(), Buffers()
        self._room = 8
        self._indexed: tuple[object, object] = (None, None)
        self.current = self.last = self._empty(robots, np.zeros((robots, 3)), np.zeros((0, 3, 0)))

    def _empty(self, robots: int, misses: np.ndarray, columns: np.ndarray) -> Contacts:
        table = self._buffers.get("table", robots, self._room, 8, dtype=np.int32)
        sizes, rows = np.zeros((2, robots), np.int64)
        return Contacts(table, sizes, rows, misses, columns)

    def find(
        self,
        received: Received,
        edges: FormationEdges,
        obstacles: Obstacles,
        world: World,
        scales: Scales,
    ) -> Contacts:
        robots, ids = len(received.blind), received.neighbours.ids
        self._buffers, self._spare, self.last = self._spare, self._buffers, self.current
        tracks = received.neighbours.tracks
        grid = grids.build(tracks, received.neighbours.bodies, scales.cap, self._shared)
        columns = self._shared.get("columns", len(ids), 3, padded(tracks.shape[1]))
        if ids is not self._indexed[0] or edges is not self._indexed[1]:
            self._entry_of = np.full(max(ids.max(), edges.others.max(initial=0)) + 1, -1)
            self._entry_of[ids], self._indexed = np.arange(len(ids)), (ids, edges)
        scratch = self._shared.get("listed", thread_count(robots), len(ids) + 16, dtype=np.int64)
        misses = tracks[:, -1] - received.neighbours.goals
        # Cell by cell, so that a robot finds its neighbours' plans in the cache.
        order = grid.members[grid.members < robots]
        while True:
            self.current = found = self._empty(robots, misses, columns)
            spread(
                _find,
                robots,
                order,
                received,
                self._entry_of,
                grid,
                edges,
                obstacles,
                world,
                scales,
                found,
                scratch,
                phases=2,
            )
            if found.sizes.max() <= self._room:
                return found
            self._room = int(1.25 * found.sizes.max())


@inline
def _are_in_step(i: int, b: int, world: World, scales: Scales, found: Contacts) -> bool:
    """Whether two plans end near enough to their offset for an edge to hold them."""
    return world.free or mismatch(found.misses, i, b) < scales.gate


@inline
def _meet(
    i: int,
    b: int,
    overlaps: bool,
    edges: FormationEdges,
    neighbours: NeighbourPlans,
    grid: Grid,
    world: World,
    scales: Scales,
    found: Contacts,
) -> None:
    samples = neighbours.tracks.shape[1]
    near = checked = (samples, 0)
    if overlaps or overlap(grid.boxes, i, b):
        distance, flatten = separation(neighbours, i, b)
        own, other = found.columns[i], found.columns[b]
        for k in range(0, samples - 1, LANES):
            start, end = offsets(own, other, k, flatten), offsets(own, other, k + 1, flatten)
            # Beyond this, neither can reach the other by moving its plan as far as a step allows.
            within = least_squared(start, end) < (distance + 2 * scales.cap) ** 2
            if within := within & first_lanes(samples - 1 - k):
                close = dot(end, end) < (distance + scales.near) ** 2
                checked = include(checked, k, within, samples)
                near = include(near, k + 1, close & within, samples)
    holds = (
        _are_in_step(i, b, world, scales, found)
        and not (neighbours.fixed[i] or neighbours.fixed[b])
        and _is_adjacent(i, neighbours.ids[b], edges)
    )
    record_contact(
        i, neighbours.ids[b], b, near, checked, scales.formation_rows * holds, samples - 1, found
    )


@inline
def _is_adjacent(i: int, other: int, edges: FormationEdges) -> bool:
    adjacent = False
    for edge in range(edges.first[i], edges.first[i + 1]):
        adjacent |= edges.others[edge] == other
    return adjacent


@inline
def _candidates(
    i: int,
    received: Received,
    entry_of: np.ndarray,
    grid: Grid,
    edges: FormationEdges,
    world: World,
    scales: Scales,
    found: Contacts,
    listed: np.ndarray,
) -> tuple[int, int]:
    """List the plans that robot i may be in contact with.

    Count the first of them, whose boxes are known to meet its own, and all.
    """
    if len(received.first):
        for index in range(received.first[i], received.first[i + 1]):
            listed[index - received.first[i]] = received.entries[index]
        return 0, received.first[i + 1] - received.first[i]
    count = known = overlapping(grid, i, listed)
    for edge in range(edges.first[i], edges.first[i + 1]):
        listed[count] = entry = entry_of[edges.others[edge]]
        count += (
            entry >= 0
            and _are_in_step(i, entry, world, scales, found)
            and not overlap(grid.boxes, i, entry)
        )
    return known, count


@kernel
def _find(
    board: np.ndarray,
    thread: int,
    order: np.ndarray,
    received: Received,
    entry_of: np.ndarray,
    grid: Grid,
    edges: FormationEdges,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    found: Contacts,
    scratch: np.ndarray,
) -> None:
    neighbours, listed = received.neighbours, scratch[thread]
    while claim(board, thread):
        for place in claimed(board, thread):
            if phase_of(board, thread) == 0:
                for b in range(place, len(neighbours.ids), len(order)):
                    lay_out(neighbours.tracks[b], found.columns[b])
                continue
            i = order[place]
            meet_obstacles(i, neighbours, grid, obstacles, world, scales, found)
            known, count = _candidates(
                i, received, entry_of, grid, edges, world, scales, found, listed
            )
            for index in range(count):
                _meet(
                    i, listed[index], index < known, edges, neighbours, grid, world, scales, found
                )
