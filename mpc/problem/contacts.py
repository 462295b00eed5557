"""Which robots and obstacles each robot has to reckon with in this step, and at which times."""

import numpy as np

from mpc.geometry import grid as grids
from mpc.geometry.grid import Grid, overlap, overlapping
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, dot, least_squared
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claim_next, spread, thread_count
from mpc.network.broadcast import FormationEdges, NeighbourPlans, Received
from mpc.problem.contact_table import (
    Contacts,
    World,
    include,
    mismatch,
    record_contact,
    separation,
)
from mpc.problem.obstacle_contacts import meet_obstacles
from mpc.robots.scales import Scales


class Finder:
    """Keeps the last step's contacts too, since rows carry their duals over."""

    def __init__(self, robots: int) -> None:
        self._buffers, self._spare = Buffers(), Buffers()
        self._room = 8
        self._indexed: tuple[object, object] = (None, None)
        self.current = self.last = self._empty(robots, np.zeros((robots, 3)))

    def _empty(self, robots: int, misses: np.ndarray) -> Contacts:
        table = self._buffers.get("table", robots, self._room, 8, dtype=np.int32)
        return Contacts(table, np.zeros(robots, np.int64), np.zeros(robots, np.int64), misses)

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
        grid = grids.build(
            received.neighbours.tracks, received.neighbours.bodies, scales.cap, self._buffers
        )
        if ids is not self._indexed[0] or edges is not self._indexed[1]:
            self._entry_of = np.full(max(ids.max(), edges.others.max(initial=0)) + 1, -1)
            self._entry_of[ids], self._indexed = np.arange(len(ids)), (ids, edges)
        scratch = self._buffers.get("listed", thread_count(robots), len(ids) + 16, dtype=np.int64)
        misses = received.neighbours.tracks[:, -1] - received.neighbours.goals
        # Cell by cell, so that a robot finds its neighbours' plans in the cache.
        order = grid.members[grid.members < robots]
        while True:
            self.current = found = self._empty(robots, misses)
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
            )
            if found.sizes.max() <= self._room:
                return found
            self._room = int(1.25 * found.sizes.max())


@inline
def _offset(own: np.ndarray, other: np.ndarray, k: int, flatten: float) -> Vector:
    return own[0, k] - other[0, k], own[1, k] - other[1, k], (own[2, k] - other[2, k]) * flatten


@inline
def _are_in_step(i: int, b: int, world: World, scales: Scales, found: Contacts) -> bool:
    """Whether two plans end near enough to their offset for an edge to hold them."""
    return world.free or mismatch(found.misses, i, b) < scales.gate


@inline
def _meet(
    i: int,
    b: int,
    edges: FormationEdges,
    neighbours: NeighbourPlans,
    grid: Grid,
    world: World,
    scales: Scales,
    found: Contacts,
) -> None:
    samples = neighbours.tracks.shape[1]
    near = checked = (samples, 0)
    if overlap(grid.boxes, i, b):
        distance, flatten = separation(neighbours, i, b)
        own, other = grid.columns[i], grid.columns[b]
        for k in range(own.shape[1] - 1):
            start, end = _offset(own, other, k, flatten), _offset(own, other, k + 1, flatten)
            # Beyond this, neither can reach the other by moving its plan as far as a step allows.
            within = least_squared(start, end) < (distance + 2 * scales.cap) ** 2
            checked = include(checked, k, within, samples)
            near = include(near, k + 1, dot(end, end) < (distance + scales.near) ** 2, samples)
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
) -> int:
    """List the plans that robot i may be in contact with, and count them."""
    if len(received.first):
        for index in range(received.first[i], received.first[i + 1]):
            listed[index - received.first[i]] = received.entries[index]
        return received.first[i + 1] - received.first[i]
    count = overlapping(grid, i, listed)
    for edge in range(edges.first[i], edges.first[i + 1]):
        listed[count] = entry = entry_of[edges.others[edge]]
        count += (
            entry >= 0
            and _are_in_step(i, entry, world, scales, found)
            and not overlap(grid.boxes, i, entry)
        )
    return count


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
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for i in order[first:end]:
            meet_obstacles(i, neighbours, grid, obstacles, world, scales, found)
            count = _candidates(i, received, entry_of, grid, edges, world, scales, found, listed)
            for index in range(count):
                _meet(i, listed[index], edges, neighbours, grid, world, scales, found)
        phase, first, end = claim_next(board, thread)
