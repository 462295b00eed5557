"""Moves each plan on by the steps that have passed, and compares it with the measured state."""

import math
from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import kernel
from mpc.kernels.memory import flat
from mpc.robots.fleet import Fleet


class StateOrder(NamedTuple):
    """By kind: how a plan's states map to its model's."""

    kind_of: np.ndarray
    source: np.ndarray  # (kind, state): its index in the model's own order; -1 for padding
    heading: np.ndarray  # (kind,): the state that is an angle, or -1


def state_order(fleet: Fleet) -> StateOrder:
    source = np.full((len(fleet.kinds), fleet.n_states), -1)
    for index, kind, _ in fleet.groups():
        source[index, : kind.model.n_states] = kind.order
    return StateOrder(fleet.kind_of, source, fleet.costs.heading)


@kernel
def shift_and_compare(
    plans: np.ndarray,
    states: np.ndarray,
    elapsed: int,
    order: StateOrder,
    resting: np.ndarray,
    axes: int,
    errors: np.ndarray,
    tracks: np.ndarray,
) -> float:
    """Fill in ``errors`` and ``tracks``, and return the largest error."""
    count, samples, width = plans.shape
    largest = 0.0
    for i in range(count):
        kind, earlier, later = order.kind_of[i], flat(plans[i]), flat(plans[i, 1:])
        for _ in range(min(elapsed, samples)):
            for e in range(len(later)):
                earlier[e] = later[e]
            for j in range(errors.shape[1], width):
                plans[i, samples - 1, j] = resting[kind, j]
        for k in range(samples):
            tracks[i, k, 0], tracks[i, k, 1] = plans[i, k, 0], plans[i, k, 1]
            tracks[i, k, 2] = plans[i, k, 2] if axes == 3 else 0.0
        for j in range(errors.shape[1]):
            source = order.source[kind, j]
            error = states[i, source] - plans[i, 0, j] if source >= 0 else 0.0
            if j == order.heading[kind]:
                error -= 2 * math.pi * math.floor(error / (2 * math.pi) + 0.5)
            errors[i, j], largest = error, max(largest, abs(error))
    return largest
