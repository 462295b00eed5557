"""Bounds on a robot's change of plan that involve no other robot."""

import math
from typing import NamedTuple

import numpy as np

from mpc.commit.ratio import within_ball
from mpc.geometry.vectors import Vector, along, dot, minus, norm, point, row, scaled
from mpc.kernels.compiled import inline
from mpc.kernels.memory import flat
from mpc.problem.limits import room_to_change
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales

# A robot's reach has a column for each sample: a move (x, y, z), and for the interval that follows,
# how far the move that is taken may be from that one (LEEWAY) and from no move (TRUST_RADIUS).
LEEWAY, TRUST_RADIUS, REACH_SIZE = 3, 4, 5


class TrustRegion(NamedTuple):
    """Bounds on a plan as a whole."""

    origin: np.ndarray  # (robot, horizon + 1, 3): the tracks that contacts were found with
    confined: np.ndarray  # (robot,): stay this near the present position; usually inf
    path_length: float  # usually inf
    allowance: np.ndarray  # (robot, stage, input): the most that inputs leave rest; or empty
    restraint: np.ndarray  # (robot,): the share of its limits that it leaves unused
    resting: np.ndarray  # (kind, width)


@inline
def _shift(change: np.ndarray, sample: int, width: int, axes: int) -> Vector:
    """How far a change moves the position at a sample."""
    if sample == 0:
        return 0.0, 0.0, 0.0
    at = (sample - 1) * width
    return change[at], change[at + 1], change[at + 2] if axes == 3 else 0.0


@inline
def own_bounds(
    i: int,
    plan: np.ndarray,
    inset: float,
    limits: Limits,
    trust_region: TrustRegion,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    kind, width, inputs = limits.kind_of[i], plan.shape[1], trust_region.allowance.shape[2]
    room_to_change(flat(plan[1:]), limits, kind, trust_region.restraint[i] + inset, lower, upper)
    for k in range(len(plan) - 1 if len(trust_region.allowance) else 0):
        for j in range(width - inputs, width):
            effort, e = plan[k + 1, j] - trust_region.resting[kind, j], k * width + j
            allowed = trust_region.allowance[i, k, j - width + inputs]
            lower[e] = max(lower[e], min(-allowed - effort, 0.0))
            upper[e] = min(upper[e], max(allowed - effort, 0.0))


@inline
def _within_earshot(
    i: int, change: np.ndarray, tracks: np.ndarray, trust_region: TrustRegion, axes: int, width: int
) -> float:
    """The largest fraction that keeps a plan where a robot that cannot hear it expects it."""
    fraction, old_length, new_length = 1.0, 0.0, 0.0
    for k in range(1, tracks.shape[1]):
        here, move = point(tracks, i, k), _shift(change, k, width, axes)
        if trust_region.confined[i] < np.inf:
            away = minus(here, point(tracks, i, 0))
            inside = norm(away) <= trust_region.confined[i]
            fraction = min(
                fraction, within_ball(away, move, trust_region.confined[i]) if inside else 0.0
            )
        step = minus(here, point(tracks, i, k - 1))
        old_length += norm(step)
        new_length += norm(along(step, 1.0, minus(move, _shift(change, k - 1, width, axes))))
    if new_length > max(trust_region.path_length, old_length):
        # A path's length is convex, so it lies below the line between the two.
        fraction = min(
            fraction, max(trust_region.path_length - old_length, 0.0) / (new_length - old_length)
        )
    return fraction


@inline
def within_trust_region(
    i: int,
    change: np.ndarray,
    tracks: np.ndarray,
    reach: np.ndarray,
    trust_region: TrustRegion,
    scales: Scales,
    width: int,
) -> float:
    fraction, track, origin = 1.0, tracks[i], trust_region.origin[i]
    for k in range(1, len(track)):
        move, moved = _shift(change, k, width, scales.axes), minus(row(track, k), row(origin, k))
        radius = min(reach[TRUST_RADIUS, k - 1], reach[TRUST_RADIUS, k])
        if dot(move, move) > radius**2:
            fraction = min(fraction, radius / norm(move))
        fraction = min(fraction, within_ball(moved, move, scales.cap))
    if min(trust_region.confined[i], trust_region.path_length) < np.inf:
        fraction = min(
            fraction, _within_earshot(i, change, tracks, trust_region, scales.axes, width)
        )
    return fraction


@inline
def largest_move(change: np.ndarray, width: int, axes: int) -> float:
    squared = 0.0
    for sample in range(1, len(change) // width + 1):
        move = _shift(change, sample, width, axes)
        squared = max(squared, dot(move, move))
    return math.sqrt(squared)


@inline
def fit_reach(
    change: np.ndarray, final: bool, scales: Scales, width: int, reach: np.ndarray
) -> None:
    """Bound each interval's move, so that only the planes within reach count.

    A change that is not ``final`` is yet to be bent round a plane, which can move it anywhere else.
    """
    least = 0.0 if final else 0.7 * largest_move(change, width, scales.axes)
    before, samples = 0.0, len(change) // width + 1
    for k in range(samples):
        move = _shift(change, k, width, scales.axes)
        reach[0, k], reach[1, k], reach[2, k] = scaled(move, 1.0 * final)
        radius = max(1.3 * max(before, norm(move)) + 0.03 * scales.length, least)
        interval, before = max(k - 1, 0), norm(move)
        reach[LEEWAY, interval], reach[TRUST_RADIUS, interval] = 0.0 if final else radius, radius
    reach[TRUST_RADIUS, samples - 1] = np.inf
