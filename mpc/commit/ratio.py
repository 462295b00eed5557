"""The largest fraction of a change that breaks nothing.

Every constraint is convex and holds for the committed plan, so these ratios are exact, and safety
rests on no solver's tolerance.
"""

import math

import numpy as np

from mpc.geometry.vectors import Vector, dot, norm
from mpc.kernels.compiled import inline
from mpc.staged.active_set import TOLERANCE, Region, velocity_at
from mpc.staged.planes import BOUND, plane_value


@inline
def within_ball(offset: Vector, move: Vector, radius: float) -> float:
    """The largest fraction with ‖offset + fraction · move‖ ≤ radius, or no worse than now."""
    squared, outward = dot(move, move), dot(offset, move)
    room = max(radius**2 - dot(offset, offset), 0.0)
    if squared + 2 * outward <= room:
        return 1.0
    return (math.sqrt(outward**2 + squared * room) - outward) / squared


@inline
def within_region(region: Region, change: np.ndarray) -> float:
    fraction, slack = 1.0, 2 * TOLERANCE
    for p in range(len(region.planes)):
        value = plane_value(region.planes[p], change, region.width)
        if value > region.planes[p, BOUND] + slack:
            fraction = min(fraction, region.planes[p, BOUND] / value)
    broken = 0
    for e in range(len(change)):
        broken += (change[e] > region.upper[e] + slack) | (change[e] < region.lower[e] - slack)
    for e in range(len(change) if broken else 0):
        if change[e] > region.upper[e] + slack:
            fraction = min(fraction, region.upper[e] / change[e])
        elif change[e] < region.lower[e] - slack:
            fraction = min(fraction, region.lower[e] / change[e])
    for stage in range(len(change) // region.width if region.max_speed < np.inf else 0):
        old, more = velocity_at(region, region.plan, stage), velocity_at(region, change, stage)
        fraction = min(fraction, within_ball(old, more, max(region.max_speed, norm(old)) + slack))
    return fraction
