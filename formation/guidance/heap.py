"""A binary heap of rows (cost, item) in a given array, since kernels allocate nothing."""

import numpy as np

from mpc.kernels.compiled import inline


@inline
def push(heap: np.ndarray, size: int, cost: float, item: int) -> int:
    """The new size."""
    at = size
    while at > 0 and heap[(at - 1) // 2, 0] > cost:
        parent = (at - 1) // 2
        heap[at, 0], heap[at, 1], at = heap[parent, 0], heap[parent, 1], parent
    heap[at, 0], heap[at, 1] = cost, item
    return size + 1


@inline
def pop(heap: np.ndarray, size: int) -> tuple[float, int, int]:
    """The least cost, its item, and the new size."""
    cost, item, size, at = heap[0, 0], int(heap[0, 1]), size - 1, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[at, 0], heap[at, 1], at = heap[child, 0], heap[child, 1], child
    heap[at, 0], heap[at, 1] = heap[size, 0], heap[size, 1]
    return cost, item, size
