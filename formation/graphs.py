"""Who holds formation with whom."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.nearby import nearest, nearest_among

GRAPHS = ("nearest", "path", "ring", "star", "complete")
MAX_COMPLETE = 300
_NEIGHBOURS = 3


def formation_edges(graph: Any, slots_by_robot: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The links of a connected graph on the members, as sorted (low, high) robot indices.

    ``graph`` is one of ``GRAPHS``, pairs of robot indices, or a networkx graph on them. Where
    the members alone would fall apart, the parts are joined by short links between slots.
    """
    robots = np.flatnonzero(members)
    if len(robots) < 2:
        return np.empty((0, 2), np.int64)
    slots = np.asarray(slots_by_robot, float)[robots]
    if isinstance(graph, str):
        edges = _named(graph, slots)
    else:
        pairs = np.array(list(graph.edges()) if hasattr(graph, "edges") else graph, np.int64)
        pairs = pairs.reshape(-1, 2)
        kept = pairs[np.asarray(members, bool)[pairs].all(axis=1)]
        edges = _connected(np.searchsorted(robots, kept), slots)
    codes = np.unique(edges.min(axis=1) * len(robots) + edges.max(axis=1))
    return robots[np.column_stack(np.divmod(codes, len(robots)))]


def check_size(graph: object, count: int) -> None:
    if isinstance(graph, str) and graph == "complete" and count > MAX_COMPLETE:
        raise FormationError(
            f'"complete" would link every pair of {count:,} robots; the limit is '
            f'{MAX_COMPLETE} robots, so use "nearest"'
        )


def _named(graph: str, slots: np.ndarray) -> np.ndarray:
    count, order = len(slots), np.arange(len(slots))
    check_size(graph, count)
    match graph:
        case "nearest":
            others = nearest(slots, min(_NEIGHBOURS, count - 1))[1]
            edges = np.column_stack([order.repeat(others.shape[1]), others.ravel()])
            return _connected(edges, slots)
        case "path":
            return np.column_stack([order[:-1], order[1:]])
        case "ring":
            return np.column_stack([order, np.roll(order, -1)])
        case "star":
            return np.column_stack([np.zeros(count - 1, np.int64), order[1:]])
        case "complete":
            return np.column_stack(np.triu_indices(count, 1))
    raise FormationError(f"{graph!r} is not a graph; choose from {', '.join(GRAPHS)}")


def components(count: int, edges: np.ndarray | Sequence[Sequence[int]]) -> np.ndarray:
    """For each node, the lowest node that it is connected to."""
    ends = np.asarray(edges, np.int64).reshape(-1, 2)
    root = np.arange(count)
    while (root[ends[:, 0]] != root[ends[:, 1]]).any():
        np.minimum.at(root, root[ends].max(axis=1), root[ends].min(axis=1))
        while (root != root[root]).any():
            root = root[root]
    return root


def _connected(edges: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Add links until the graph is whole: each part takes its shortest link out (Borůvka)."""
    while (root := components(len(slots), edges)).any():
        part = np.unique(root, return_inverse=True)[1]
        distance, other = _nearest_in_another_part(slots, part)
        order = np.lexsort([distance, part])
        exits = order[np.unique(part[order], return_index=True)[1]]
        edges = np.vstack([edges, np.column_stack([exits, other[exits]])])
    return edges


def _nearest_in_another_part(slots: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two parts' numbers differ in some bit, so one search for each bit and side finds them all."""
    distance, other = np.full(len(slots), np.inf), np.zeros(len(slots), np.int64)
    for bit in range(int(part.max()).bit_length()):
        side = (part >> bit & 1).astype(bool)
        for mask in (side, ~side):
            here, there = np.flatnonzero(mask), np.flatnonzero(~mask)
            found, index = nearest_among(slots[here], slots[there])
            nearer = found < distance[here]
            distance[here[nearer]], other[here[nearer]] = found[nearer], there[index[nearer]]
    return distance, other
