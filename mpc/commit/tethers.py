"""Bounds on a robot's change of plan that involve no other robot."""

from typing import NamedTuple

import numpy as np

from mpc.commit.ratio import within_ball
from mpc.compiled import flat, inline, natural
from mpc.fleet import Limits
from mpc.horizon import room_to_change
from mpc.scales import Scales
from mpc.vectors import Vector, along, minus, norm, point


class Tethers(NamedTuple):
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
    at = natural((sample - 1) * width)
    return change[at], change[at + 1], change[at + 2] if axes == 3 else 0.0


@inline
def own_bounds(
    i: int, plan: np.ndarray, limits: Limits, tethers: Tethers, lower: np.ndarray, upper: np.ndarray
) -> None:
    kind, width, inputs = natural(limits.kind_of[i]), plan.shape[1], tethers.allowance.shape[2]
    room_to_change(flat(plan[1:]), limits, kind, tethers.restraint[i], lower, upper)
    for k in range(len(plan) - 1 if len(tethers.allowance) else 0):
        for j in range(width - inputs, width):
            effort, e = plan[k + 1, j] - tethers.resting[kind, j], k * width + j
            allowed = tethers.allowance[i, k, j - width + inputs]
            lower[e] = max(lower[e], min(-allowed - effort, 0.0))
            upper[e] = min(upper[e], max(allowed - effort, 0.0))


@inline
def within_tethers(
    i: int,
    change: np.ndarray,
    tracks: np.ndarray,
    leash: np.ndarray,
    tethers: Tethers,
    scales: Scales,
    width: int,
) -> float:
    fraction, old_length, new_length, last = 1.0, 0.0, 0.0, tracks.shape[1] - 1
    for k in range(1, last + 1):
        here, move = point(tracks, i, k), _shift(change, k, width, scales.axes)
        fraction = min(
            fraction, within_ball((0.0, 0.0, 0.0), move, min(leash[k - 1], leash[min(k, last - 1)]))
        )
        fraction = min(
            fraction, within_ball(minus(here, point(tethers.origin, i, k)), move, scales.cap)
        )
        if tethers.confined[i] < np.inf:
            away = minus(here, point(tracks, i, 0))
            inside = norm(away) <= tethers.confined[i]
            fraction = min(
                fraction, within_ball(away, move, tethers.confined[i]) if inside else 0.0
            )
        if tethers.path_length < np.inf:
            step = minus(here, point(tracks, i, k - 1))
            old_length += norm(step)
            new_length += norm(
                along(step, 1.0, minus(move, _shift(change, k - 1, width, scales.axes)))
            )
    if new_length > max(tethers.path_length, old_length):
        # A path's length is convex, so it lies below the line between the two.
        fraction = min(
            fraction, max(tethers.path_length - old_length, 0.0) / (new_length - old_length)
        )
    return fraction


@inline
def fit_leash(change: np.ndarray, leash: np.ndarray, scales: Scales, width: int) -> float:
    """Bound each interval's move, so that only planes within it count. Return the largest move."""
    largest = before = 0.0
    for k in range(len(leash)):
        after = norm(_shift(change, k + 1, width, scales.axes))
        leash[k] = 1.3 * max(before, after) + 0.03 * scales.length
        largest, before = max(largest, after), after
    return largest
