"""Vectors in space as plain triples, for kernels. A planar fleet has z = 0."""

import math

import numpy as np

from mpc.kernels.compiled import inline

Vector = tuple[float, float, float]


@inline
def row(array: np.ndarray, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@inline
def point(tracks: np.ndarray, robot: int, step: int) -> Vector:
    return tracks[robot, step, 0], tracks[robot, step, 1], tracks[robot, step, 2]


@inline
def store(array: np.ndarray, index: int, a: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = a


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def along(a: Vector, amount: float, b: Vector) -> Vector:
    """a + amount · b"""
    return a[0] + amount * b[0], a[1] + amount * b[1], a[2] + amount * b[2]


@inline
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def flattened(a: Vector, factor: float) -> Vector:
    """With its height multiplied by ``factor``, which makes a downwash ellipsoid a ball."""
    return a[0], a[1], a[2] * factor


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def nearest_to_origin(a: Vector, b: Vector) -> Vector:
    """The point of the segment from a to b that is nearest the origin."""
    span = minus(b, a)
    share = (0.0 - dot(a, span)) / max(dot(span, span), 1e-300)
    return along(a, min(max(share, 0.0), 1.0), span)


@inline
def least_squared(a: Vector, b: Vector) -> float:
    """No point of the segment has a smaller squared norm, for each is a mean of these three."""
    return min(min(dot(a, a), dot(a, b)), dot(b, b))


@inline
def sideways(a: Vector) -> Vector:
    """A vector as long as ``a``, to its left. Opposite vectors get opposite results."""
    left = (-a[1], a[0], 0.0)
    if a[2] == 0.0:
        return left
    if dot(left, left) < 0.01 * dot(a, a):
        # An upright vector has no left.
        left = (a[2], 0.0, -a[0])
    return scaled(left, math.sqrt(dot(a, a) / max(dot(left, left), 1e-300)))
