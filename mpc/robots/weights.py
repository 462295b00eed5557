"""A robot's own cost, by Bryson's rule: a full input weighs about as much as a body length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc.robots.kinds import Kind
from mpc.robots.scales import Scales, Weights

_INPUT_WEIGHT = 0.3
# Enough to arrive without overshoot.
_DAMPING = 0.5
FINAL_WEIGHT = 15.0
# Dual steps σ on the bounds of positions, other states and inputs.
_POSITION_STEP, _STATE_STEP, _INPUT_STEP = 10.0, 30.0, 3.0


class Costs(NamedTuple):
    """By kind. The cost is ½ Σ (effort + priority · tracking) (entry − its aim)²."""

    weight: np.ndarray  # (kind, width): of an ordinary stage
    resting: np.ndarray  # (kind, width): the inputs at rest; 0 on states
    step: np.ndarray  # (kind, width)
    effort: np.ndarray  # (kind, entry), with the stages end to end
    tracking: np.ndarray  # (kind, entry)
    preferred: np.ndarray  # (kind, entry): ``resting`` at every stage
    has_velocity: np.ndarray  # (kind,)


def tune_costs(
    kinds: Sequence[Kind],
    resting: np.ndarray,
    spans: np.ndarray,
    horizon: int,
    weights: Weights,
    scales: Scales,
) -> Costs:
    axes, states = scales.axes, max(kind.model.n_states for kind in kinds)
    bryson = (scales.length / np.where(spans > 0, spans, 1.0)) ** 2
    step = _STATE_STEP * bryson
    step[:, :axes], step[:, states:] = _POSITION_STEP, _INPUT_STEP * bryson[:, states:]

    effort, tracking = np.zeros((2, len(kinds), horizon, spans.shape[1]))
    effort[..., states:] = _INPUT_WEIGHT * weights.input * bryson[:, None, states:]
    tracking[..., :axes] = weights.goal
    has_velocity = np.array([kind.model.velocity is not None for kind in kinds])
    for index in np.flatnonzero(has_velocity).tolist():
        damping = _DAMPING * weights.goal * scales.length / kinds[index].axis_accelerations.min()
        # A little of it stays when a robot has no slot to be drawn toward.
        effort[index, :-1, axes : 2 * axes] = 0.1 * damping
        tracking[index, :-1, axes : 2 * axes] = 0.9 * damping
    weight = effort[:, 0] + tracking[:, 0]
    tracking[:, -1] *= FINAL_WEIGHT
    flat = (len(kinds), -1)
    preferred = np.tile(resting, horizon)
    return Costs(
        weight,
        resting,
        step * weights.goal,
        effort.reshape(flat),
        tracking.reshape(flat),
        preferred,
        has_velocity,
    )
