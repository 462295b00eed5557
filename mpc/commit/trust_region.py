"""Bounds on a robot's change of plan that involve no other robot."""

from typing import NamedTuple

import numpy as np

from mpc.commit.ratio import within_ball
from mpc.geometry.vectors import Vector, along, minus, norm, point
from mpc.kernels.compiled import flat, inline, natural
from mpc.problem.limits import room_to_change
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales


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
    at = natural((sample - 1) * width)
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
    kind, width, inputs = natural(limits.kind_of[i]), plan.shape[1], trust_region.allowance.shape[2]
    room_to_change(flat(plan[1:]), limits, kind, trust_region.restraint[i] + inset, lower, upper)
    for k in range(len(plan) - 1 if len(trust_region.allowance) else 0):
        for j in range(width - inputs, width):
            effort, e = plan[k + 1, j] - trust_region.resting[kind, j], k * width + j
            allowed = trust_region.allowance[i, k, j - width + inputs]
            lower[e] = max(lower[e], min(-allowed - effort, 0.0))
            upper[e] = min(upper[e], max(allowed - effort, 0.0))


@inline
def within_trust_region(
    i: int,
    change: np.ndarray,
    tracks: np.ndarray,
    trust_radii: np.ndarray,
    trust_region: TrustRegion,
    scales: Scales,
    width: int,
) -> float:
    fraction, old_length, new_length, last = 1.0, 0.0, 0.0, tracks.shape[1] - 1
    for k in range(1, last + 1):
        here, move = point(tracks, i, k), _shift(change, k, width, scales.axes)
        fraction = min(
            fraction,
            within_ball(
                (0.0, 0.0, 0.0), move, min(trust_radii[k - 1], trust_radii[min(k, last - 1)])
            ),
        )
        fraction = min(
            fraction, within_ball(minus(here, point(trust_region.origin, i, k)), move, scales.cap)
        )
        if trust_region.confined[i] < np.inf:
            away = minus(here, point(tracks, i, 0))
            inside = norm(away) <= trust_region.confined[i]
            fraction = min(
                fraction, within_ball(away, move, trust_region.confined[i]) if inside else 0.0
            )
        if trust_region.path_length < np.inf:
            step = minus(here, point(tracks, i, k - 1))
            old_length += norm(step)
            new_length += norm(
                along(step, 1.0, minus(move, _shift(change, k - 1, width, scales.axes)))
            )
    if new_length > max(trust_region.path_length, old_length):
        # A path's length is convex, so it lies below the line between the two.
        fraction = min(
            fraction, max(trust_region.path_length - old_length, 0.0) / (new_length - old_length)
        )
    return fraction


@inline
def fit_trust_radii(
    change: np.ndarray, trust_radii: np.ndarray, scales: Scales, width: int
) -> float:
    """Bound each interval's move, so that only planes within it count. Return the largest move."""
    largest = before = 0.0
    for k in range(len(trust_radii)):
        after = norm(_shift(change, k + 1, width, scales.axes))
        trust_radii[k] = 1.3 * max(before, after) + 0.03 * scales.length
        largest, before = max(largest, after), after
    return largest
