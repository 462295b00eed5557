"""Mazes, rooms and warehouses on 1 m cells, in the manner of the Moving AI maps.

Stern et al., "Multi-Agent Pathfinding: Definitions, Variants, and Benchmarks". A map is a
boolean array (y, x) that is true where a cell is free.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.scenarios import Keys

RADIUS, SPEED = 0.3, 1.0
FLEETS, DENSEST = (10, 25, 50, 75, 100, 150, 200), 0.3


def _chambers(
    random: np.random.Generator, count: int, width: int, door: int, extra: float
) -> np.ndarray:
    """Square chambers, joined by a depth-first tree of doors and by this share of the others."""
    pitch = width + 1
    inside = np.arange(count * pitch + 1) % pitch > 0
    free = inside[:, None] & inside

    def open_door(a: tuple[int, int], b: tuple[int, int]) -> None:
        (row, column), start = np.maximum(a, b) * pitch, 1 + random.integers(width - door + 1)
        if a[0] == b[0]:
            free[row + start : row + start + door, column] = True
        else:
            free[row, column + start : column + start + door] = True

    stack, seen, doors = [(0, 0)], {(0, 0)}, set()
    while stack:
        row, column = here = stack[-1]
        around = [(row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)]
        new = [c for c in around if c not in seen and min(c) >= 0 and max(c) < count]
        if not new:
            stack.pop()
            continue
        stack.append(new[random.integers(len(new))])
        seen.add(stack[-1])
        doors.add((min(here, stack[-1]), max(here, stack[-1])))
    for a in sorted(seen):
        for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)):
            if (a, b) in doors or (b in seen and random.random() < extra):
                open_door(a, b)
    return free


def maze(random: np.random.Generator) -> np.ndarray:
    """Corridors 2 or 4 m wide, without a loop; 25 to 36 m square."""
    width = int(random.choice([2, 4]))
    return _chambers(random, random.integers(25, 36) // (width + 1), width, width, extra=0.0)


def rooms(random: np.random.Generator) -> np.ndarray:
    """Rooms of 3 or 7 m, with doors of 1 m in most walls; 25 to 37 m square."""
    width = int(random.choice([3, 7]))
    return _chambers(random, random.integers(25, 37) // (width + 1), width, door=1, extra=0.6)


def warehouse(random: np.random.Generator) -> np.ndarray:
    """Shelves 2 m deep and 5 to 10 m long, aisles of 1 or 2 m, and a hall at each end."""
    aisle, length, hall = random.integers(1, 3), random.integers(5, 11), random.integers(3, 6)
    across = np.tile([False] * aisle + [True] * 2, random.integers(5, 9))
    along = np.tile([True] * length + [False] * aisle, random.integers(2, 5))[:-aisle]
    return np.pad(~np.outer(np.pad(across, (0, aisle)), np.pad(along, hall)), 1)


KINDS = (maze, rooms, warehouse)


def longest_shortest_path(free: np.ndarray, starts: np.ndarray, goals: np.ndarray) -> float:
    """In moves between cells that share a side, as in the literature. Points are (x, y)."""
    index = np.arange(free.size).reshape(free.shape)
    pairs = np.hstack(
        [[index[:-1].ravel(), index[1:].ravel()], [index[:, :-1].ravel(), index[:, 1:].ravel()]]
    )
    pairs = pairs[:, free.ravel()[pairs].all(axis=0)]
    graph = csr_matrix((np.ones(pairs.shape[1]), pairs), shape=(free.size, free.size))
    first, last = (index[points[:, 1], points[:, 0]] for points in (starts, goals))
    return float(dijkstra(graph, directed=False, indices=first)[np.arange(len(last)), last].max())


def task(free: np.ndarray, robots: int, random: np.random.Generator) -> Keys:
    """Robots from random cells to random cells, each to its own."""
    cells = np.argwhere(free)[:, ::-1]
    starts, goals = (random.permutation(cells)[:robots] for _ in range(2))
    return {
        "robots": {"start": starts, "radius": RADIUS, "max_speed": SPEED},
        "formations": {"points": goals, "assign": "in_order"},
        "obstacles": [{"type": "map", "cells": ["".join(row) for row in np.where(free, ".", "@")]}],
    }


def instance(seed: int) -> tuple[str, np.ndarray, Keys]:
    """The kind of map, the map, and a task. Seeds run through every kind with every fleet."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    free = kind(random)
    robots = min(FLEETS[seed % len(FLEETS)], int(DENSEST * free.sum()))
    return kind.__name__, free, task(free, robots, random)
