"""Finds a way that the roadmap missed, or proves that there is none.

A cube of space is dropped once all of it is too near an obstacle, so if those that are left do not
join two places, nothing does. If they do, the cubes where the join is in doubt are halved, until a
robot can fly from centre to centre: an approximate cell decomposition.
"""

import itertools
from typing import NamedTuple

import numpy as np

from formation.guidance.cubes import Cubes
from formation.guidance.roadmap import Roadmap, regions
from formation.guidance.sight import room_between
from formation.guidance.waypoints import ROOMY
from mpc.geometry.obstacles import Obstacles

# The question is left open after this many cubes, summed over the rounds: a few seconds.
_MOST_WORK, _MOST_ROUNDS = 2_000_000, 200
# What a step between cubes counts: one that a robot can fly, one in doubt, and one that stays so.
_SURE, _DOUBTFUL, _HOPELESS = 1e-9, 1.0, 1e6
_MOST_POINTS, _CENTRING_ROUNDS = 200, 12


class Finding(NamedTuple):
    way: np.ndarray  # (point, 3) that join the two regions, if any were found
    impossible: bool


def find_passage(
    still: Obstacles, roadmap: Roadmap, bounds: np.ndarray, ends: np.ndarray
) -> Finding:
    """Between two regions of the roadmap, each of which holds one of the ``ends`` (2, 3)."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    cubes, labels, work = Cubes(still, roadmap, bounds, ends), regions(still, roadmap, ends), 0
    for _ in range(_MOST_ROUNDS):
        table, holders = cubes.table, cubes.around(ends)
        count, work = len(table.size), work + len(table.size)
        if work > _MOST_WORK or holders.min() < 0:
            break
        # The ends are the last two nodes, each a step from the cube around it.
        pairs = cubes.neighbours()
        a, b = np.vstack([pairs, np.column_stack([holders, [count, count + 1]])]).T
        halvable = np.append(table.size > 1, [False, False])
        steps = np.where(halvable[a] | halvable[b], _DOUBTFUL, _HOPELESS)
        steps[:-2][_flyable(cubes, pairs)] = _SURE
        graph = csr_array((steps, (a, b)), (count + 2, count + 2))
        sides = [np.flatnonzero(np.append(table.region, labels) == label) for label in labels]
        (here, before, _), (there, _, _) = (
            dijkstra(graph, False, side, return_predecessors=True, min_only=True) for side in sides
        )
        least = here[sides[1]].min()
        if least >= _HOPELESS:
            return Finding(np.zeros((0, 3)), least == np.inf)
        if least < _DOUBTFUL:
            way = [sides[1][here[sides[1]].argmin()]]
            while before[way[-1]] >= 0:
                way.append(before[way[-1]])
            return Finding(_centred(still, table.centre[way], roadmap.radius, cubes.box), False)
        # A dead end adds two doubtful steps, so this halves only along ways that lead through.
        through = np.minimum(here[a] + there[b], here[b] + there[a]) + steps < least + 1.5
        chosen = np.zeros(count + 2, bool)
        chosen[np.append(a, b)[np.tile(through & (steps == _DOUBTFUL), 2)]] = True
        cubes.halve((chosen & halvable)[:count])
    return Finding(np.zeros((0, 3)), False)


def _flyable(cubes: Cubes, pairs: np.ndarray) -> np.ndarray:
    """Whether a robot can get from centre to centre: straight, or by the roadmap."""
    table, radius, (a, b) = cubes.table, cubes.roadmap.radius, pairs.T
    flyable = (table.room[a] >= radius) & (table.room[b] >= radius)
    tried = flyable & ((table.region[a] != table.region[b]) | (table.region[a] < 0))
    ends = table.centre[a[tried]], table.centre[b[tried]]
    flyable[tried] = room_between(cubes.still, *ends, radius, least=radius) >= radius
    return flyable


def _centred(still: Obstacles, way: np.ndarray, radius: float, box: np.ndarray) -> np.ndarray:
    """The way with points a radius apart, moved to where its legs have the most room."""
    seen = room_between(still, way[:-1], way[1:], radius) >= radius
    counts = np.ceil(np.linalg.norm(np.diff(way, axis=0), axis=1) / radius) * seen
    counts = np.ceil(counts * min(1, _MOST_POINTS / max(counts.sum(), 1))).clip(1).astype(int)
    legs = [
        np.linspace(a, b, n, endpoint=False) for a, b, n in zip(way, way[1:], counts, strict=False)
    ]
    # The ends stay as they are, and copies of them move.
    points = np.vstack([way[:1], *legs, way[-1:], way[-1:]])
    moves = radius * np.array(list(itertools.product((0, -1, 1), repeat=3)))
    for turn in range(2 * _CENTRING_ROUNDS):
        moving = np.arange(1 + turn % 2, len(points) - 1, 2)
        options = (points[moving, None] + 0.3 * 0.8 ** (turn // 2) * moves).clip(*box)
        others = [np.broadcast_to(points[moving + side, None], options.shape) for side in (-1, 1)]
        rooms = np.array([room_between(still, options, other, ROOMY * radius) for other in others])
        scores = np.where(rooms.min(axis=0) >= radius, rooms.sum(axis=0), -np.inf)
        points[moving] = options[np.arange(len(moving)), scores.argmax(axis=1)]
    return np.unique(points, axis=0)
