"""A binary tree of bounding boxes, to find the few of many pieces that are near something.

Node n has the children 2n and 2n + 1, and the second half of the nodes are the leaves, so a walk
needs no stack. A node bounds its leaves' velocities too, and so holds them at every time from 0 on.
"""

import numpy as np

from mpc.geometry.vectors import Vector
from mpc.kernels.compiled import inline

# A node's row holds four vectors: the least of corners and velocities, and then the greatest.
_LOW, _SLOWEST, _HIGH, _FASTEST = 0, 3, 6, 9
NONE = -1


def _leaves(count: int) -> int:
    return 1 << max(count - 1, 0).bit_length()


def leaf_order(low: np.ndarray, high: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """An order in which each node's boxes lie close together: median splits, still ones first."""
    count, leaves = len(low), _leaves(len(low))
    keys = np.full((leaves, 4), np.nan)  # NaN sorts last, so the unused leaves stay at the end
    keys[:count, :3] = low.clip(-1e12) + high.clip(max=1e12)
    keys[:count, 3] = 1e30 * velocity.any(axis=1)
    order = np.arange(leaves)[None]
    while order.shape[1] > 2:
        own = keys.T.take(order, axis=1)
        widest = np.fmax(np.fmax.reduce(own, 2) - np.fmin.reduce(own, 2), 0).argmax(axis=0)
        ranks = own[widest, np.arange(len(order))].argsort(axis=1, kind="stable")
        order = np.take_along_axis(order, ranks, axis=1).reshape(2 * len(order), -1)
    return order.ravel()[:count]


def build(low: np.ndarray, high: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """The tree (node, 12) over boxes, in the order given."""
    level = _leaves(len(low))
    tree = np.full((2 * level, 12), np.nan)  # nothing is near NaN, so no walk finds an unused leaf
    tree[level : level + len(low)] = np.hstack([low, velocity, high, velocity])
    while level := level // 2:
        children = tree[2 * level : 4 * level].reshape(level, 2, -1)
        tree[level : 2 * level, :_HIGH] = np.fmin.reduce(children[..., :_HIGH], axis=1)
        tree[level : 2 * level, _HIGH:] = np.fmax.reduce(children[..., _HIGH:], axis=1)
    return tree


@inline
def holds_all(tree: np.ndarray, centre: Vector, reach: float) -> bool:
    """Whether every box lies within ``reach`` of a point, along each axis."""
    beyond = False
    for axis in range(3):
        beyond |= tree[1, _LOW + axis] < centre[axis] - reach
        beyond |= tree[1, _HIGH + axis] > centre[axis] + reach
    return not beyond


@inline
def _past(node: int) -> int:
    """The next node that is not below this one; 0 after the last."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


@inline
def next_near_box(
    tree: np.ndarray, after: int, a: Vector, b: Vector, reach: float, start: float, end: float
) -> int:
    """The next leaf that comes within ``reach`` of the box from a to b between two times.

    A walk starts after `NONE`, and ends with it.
    """
    leaves = len(tree) // 2
    node = 1 if after == NONE else _past(leaves + after)
    while node:
        apart = False
        for axis in range(3):
            slowest, fastest = tree[node, _SLOWEST + axis], tree[node, _FASTEST + axis]
            low = tree[node, _LOW + axis] + min(slowest * start, slowest * end)
            high = tree[node, _HIGH + axis] + max(fastest * start, fastest * end)
            apart |= not (
                min(a[axis], b[axis]) - reach <= high and low <= max(a[axis], b[axis]) + reach
            )
        if not apart and node >= leaves:
            return node - leaves
        node = _past(node) if apart else 2 * node
    return NONE


@inline
def next_near_segment(tree: np.ndarray, after: int, a: Vector, b: Vector, reach: float) -> int:
    """The same for the segment from a to b, at time 0. A long one passes few boxes."""
    leaves = len(tree) // 2
    node = 1 if after == NONE else _past(leaves + after)
    x, y = b[0] - a[0], b[1] - a[1]
    width = reach * np.sqrt(x * x + y * y)
    while node:
        apart = False
        for axis in range(3):
            apart |= not (
                min(a[axis], b[axis]) - reach <= tree[node, _HIGH + axis]
                and tree[node, _LOW + axis] <= max(a[axis], b[axis]) + reach
            )
        if not apart:
            # Seen from above, the whole box may lie to one side of the segment's line.
            left, right = (tree[node, _LOW] - a[0]) * y, (tree[node, _HIGH] - a[0]) * y
            near, far = (tree[node, _LOW + 1] - a[1]) * x, (tree[node, _HIGH + 1] - a[1]) * x
            apart = (
                min(left, right) - max(near, far) > width
                or min(near, far) - max(left, right) > width
            )
        if not apart and node >= leaves:
            return node - leaves
        node = _past(node) if apart else 2 * node
    return NONE
