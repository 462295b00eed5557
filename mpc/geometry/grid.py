"""A hashed grid over the boxes that plans sweep, to find those that overlap in linear time."""

import math
from typing import NamedTuple

import numpy as np

from mpc.geometry.bodies import BEND, FLATTEN, RADIUS
from mpc.geometry.vectors import Vector, dot, minus, point, row
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.lanes import LANES, first_lanes, lane_span, lanes_at


class Grid(NamedTuple):
    boxes: np.ndarray  # (plan, 6): low and high corner
    strides: np.ndarray  # (plan,): the longest step of its track
    cell_size: np.ndarray  # (3,): no box is larger
    layers: np.ndarray  # (2,): the lowest and the highest layer of cells in use
    keys: np.ndarray  # (plan,): the cell that holds each low corner
    first: np.ndarray  # (bucket + 1,)
    members: np.ndarray  # plans, bucket by bucket
    corners: np.ndarray  # (6, member): their boxes, to be read in lanes


def build(tracks: np.ndarray, bodies: np.ndarray, padding: float, buffers: Buffers) -> Grid:
    """Box each track with its body and ``padding`` around it."""
    count = len(tracks)
    grid = Grid(
        boxes=buffers.get("boxes", count, 6),
        strides=buffers.get("strides", count),
        cell_size=np.zeros(3),
        layers=np.array([2**62, -(2**62)]),
        keys=buffers.get("keys", count, dtype=np.int64),
        first=np.zeros(2 ** count.bit_length() + 1, np.int64),
        members=buffers.get("members", count, dtype=np.int64),
        corners=buffers.get("corners", 6, count + LANES),
    )
    _fill(tracks, bodies, padding, grid)
    return grid


@inline
def _cell(grid: Grid, place: Vector) -> tuple[int, int, int]:
    size = grid.cell_size
    return (
        math.floor(place[0] / size[0]),
        math.floor(place[1] / size[1]),
        math.floor(place[2] / size[2]),
    )


@inline
def _key(cell: tuple[int, int, int]) -> int:
    return cell[0] + (cell[1] << 21) + (cell[2] << 42)


@inline
def _bucket(grid: Grid, key: int) -> int:
    return (key + (key >> 21) * 7919 + (key >> 42) * 104729) & (len(grid.first) - 2)


@inline
def overlap(boxes: np.ndarray, a: int, b: int) -> bool:
    apart = False
    for axis in range(3):
        apart |= (boxes[a, axis] > boxes[b, 3 + axis]) | (boxes[b, axis] > boxes[a, 3 + axis])
    return not apart


@inline
def _meeting(grid: Grid, i: int, member: int) -> int:
    """The lanes, from this member on, whose boxes meet plan i's."""
    apart = 0
    for axis in range(3):
        apart |= lanes_at(grid.corners[3 + axis], member) < grid.boxes[i, axis]
        apart |= grid.boxes[i, 3 + axis] < lanes_at(grid.corners[axis], member)
    return ~apart


@inline
def overlapping(grid: Grid, i: int, found: np.ndarray) -> int:
    """List the other plans whose boxes meet plan i's in ``found``, and count them."""
    boxes, size, count = grid.boxes, grid.cell_size, 0
    low = _cell(grid, (boxes[i, 0] - size[0], boxes[i, 1] - size[1], boxes[i, 2] - size[2]))
    high = _cell(grid, (boxes[i, 3], boxes[i, 4], boxes[i, 5]))
    for z in range(max(low[2], grid.layers[0]), min(high[2], grid.layers[1]) + 1):
        for y in range(low[1], high[1] + 1):
            for x in range(low[0], high[0] + 1):
                key = _key((x, y, z))
                bucket = _bucket(grid, key)
                end = grid.first[bucket + 1]
                for member in range(grid.first[bucket], end, LANES):
                    meeting = _meeting(grid, i, member) & first_lanes(end - member)
                    while meeting:
                        found[count] = b = grid.members[member + lane_span(meeting)[0]]
                        count += (grid.keys[b] == key) & (b != i)
                        meeting &= meeting - 1
    return count


@kernel
def _fill(tracks: np.ndarray, bodies: np.ndarray, padding: float, grid: Grid) -> None:
    count, flattest = len(tracks), 1.0
    for b in range(count):
        flattest = min(flattest, bodies[b, FLATTEN])
    for b in range(count):
        low = high = point(tracks, b, 0)
        longest = 0.0
        for k in range(1, tracks.shape[1]):
            p = point(tracks, b, k)
            step = minus(p, point(tracks, b, k - 1))
            longest = max(longest, dot(step, step))
            low = min(low[0], p[0]), min(low[1], p[1]), min(low[2], p[2])
            high = max(high[0], p[0]), max(high[1], p[1]), max(high[2], p[2])
        grid.strides[b] = math.sqrt(longest)
        grown = bodies[b, RADIUS] + bodies[b, BEND] + padding
        for axis in range(3):
            by = grown / flattest if axis == 2 else grown
            grid.boxes[b, axis], grid.boxes[b, 3 + axis] = low[axis] - by, high[axis] + by
            grid.cell_size[axis] = max(grid.cell_size[axis], high[axis] - low[axis] + 2 * by)
    for b in range(count):
        cell = _cell(grid, row(grid.boxes, b))
        grid.keys[b] = _key(cell)
        grid.layers[0], grid.layers[1] = min(grid.layers[0], cell[2]), max(grid.layers[1], cell[2])
        grid.first[_bucket(grid, grid.keys[b])] += 1
    for bucket in range(1, len(grid.first)):
        grid.first[bucket] += grid.first[bucket - 1]
    for b in range(count):
        bucket = _bucket(grid, grid.keys[b])
        grid.first[bucket] -= 1
        grid.members[grid.first[bucket]] = b
        for side in range(6):
            grid.corners[side, grid.first[bucket]] = grid.boxes[b, side]
