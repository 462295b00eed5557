"""A robot's own cost, by Bryson's rule: a full input weighs about as much as a body length."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpc.robots.kinds import Kind
from mpc.robots.scales import Scales, Weights

_INPUT_WEIGHT, _STATE_WEIGHT = 0.3, 0.3
# Enough to arrive without overshoot.
_DAMPING = 0.5
FINAL_WEIGHT = 15.0
# A change of input weighs this many times the input, and one of steering this much more. It also
# keeps a model that is linearised afresh at every step from swinging between two linearisations.
_RATE, _STEERING_RATE = 1.0, 2.0
# Steering costs this many times another input, so that a vehicle does not weave.
_STEERING_EFFORT = 2.0
# A radian of heading weighs as much as this many lengths.
_HEADING = 1.0
# Dual steps σ on the bounds of positions, other states and inputs.
_POSITION_STEP, _STATE_STEP, _INPUT_STEP = 10.0, 30.0, 3.0

# The cost on the change of inputs couples stages, so a step's QP holds its slope at the committed
# plan, and this many times its weight as a curvature: enough for the steps to converge on it.
RATE_CURVATURE = 3.0

Pack = Callable[[Kind, np.ndarray, np.ndarray], np.ndarray]


class Costs(NamedTuple):
    """By kind, for ½ Σ (effort + priority · tracking) (entry − its aim)² + rate (Δinput)²."""

    weight: np.ndarray  # (kind, width): of an ordinary stage
    resting: np.ndarray  # (kind, width): the inputs at rest; 0 on states
    step: np.ndarray  # (kind, width)
    effort: np.ndarray  # (kind, entry), with the stages end to end
    tracking: np.ndarray  # (kind, entry)
    rate: np.ndarray  # (kind, entry)
    preferred: np.ndarray  # (kind, entry): the states and inputs at rest, at every stage
    has_velocity: np.ndarray  # (kind,)
    heading: np.ndarray  # (kind,): the entry that is its heading, or -1
    feedforward: np.ndarray  # (kind, 3, width): see `dynamics.steering.Steering`


def _stage_weights(kind: Kind, bryson: np.ndarray, weights: Weights, length: float) -> np.ndarray:
    """Effort, tracking and rate, over the model's states and then its inputs."""
    model, n = kind.model, kind.model.n_states
    effort, tracking, rate = table = np.zeros((3, n + model.n_inputs))
    effort[n:] = _INPUT_WEIGHT * bryson
    rate[n:] = _RATE * effort[n:]
    tracking[list(model.position)] = 1.0
    damping = _DAMPING * length / kind.axis_accelerations.min()
    if model.velocity is not None:
        # A little of it stays when a robot has no slot to be drawn toward.
        effort[list(model.velocity)] = 0.1 * damping * weights.goal
        tracking[list(model.velocity)] = 0.9 * damping
    if model.heading is not None:
        tracking[model.heading] = (_HEADING * length) ** 2
    if not model.is_linear:
        # Its linearisation holds only near the plan, so no state may swing for free.
        others = (tracking[:n] == 0) & ~model.description.translation.any(axis=1)
        effort[:n][others] = _STATE_WEIGHT * (length / kind.useful_sizes[others]) ** 2
    if steering := model.steering:
        speed, turn_rate, curvature = np.abs(steering.feedforward.T)
        typical = (
            speed * steering.forward
            + (turn_rate + curvature / steering.forward) * steering.turn_rate
        )
        driven = np.flatnonzero(typical[:n] > 1e-9)
        effort[driven] = 0.0
        follows_speed = speed[driven] * steering.forward > 0.5 * typical[driven]
        turning = _INPUT_WEIGHT * length**2
        tracking[driven] = (
            np.where(follows_speed, damping * steering.forward**2, turning) / typical[driven] ** 2
        )
        effort[n:] *= np.where(kind.steering_inputs, _STEERING_EFFORT, 1.0)
        rate[n:] += _STEERING_RATE * effort[n:] * kind.steering_inputs
    effort[n:] *= weights.input
    tracking *= weights.goal
    rate *= weights.input_rate
    for index, name in enumerate(model.state_names):
        if name in weights.states:
            follows = index in (*model.position, model.heading)
            table[:2, index] = (
                (0.0, weights.states[name]) if follows else (weights.states[name], 0.0)
            )
    for index, name in enumerate(model.input_names):
        effort[n + index] = weights.inputs.get(name, effort[n + index])
    return table


def tune_costs(
    kinds: Sequence[Kind],
    pack: Pack,
    spans: np.ndarray,
    horizon: int,
    weights: Weights,
    scales: Scales,
) -> Costs:
    axes, states = scales.axes, max(kind.model.n_states for kind in kinds)
    bryson = (scales.length / np.where(spans > 0, spans, 1.0)) ** 2
    step = _STATE_STEP * bryson
    step[:, :axes], step[:, states:] = _POSITION_STEP, _INPUT_STEP * bryson[:, states:]

    stage, feedforward = np.zeros((2, len(kinds), 3, spans.shape[1]))
    for index, kind in enumerate(kinds):
        model, n = kind.model, kind.model.n_states
        table = _stage_weights(
            kind, bryson[index, states:][: model.n_inputs], weights, scales.length
        )
        stage[index] = pack(kind, table[:, :n], table[:, n:])
        # Inputs that only pad a narrower model still need a cost, to be solved for.
        stage[index, 0, states + model.n_inputs :] = 1.0
        if model.steering:
            feedforward[index] = pack(kind, *np.hsplit(model.steering.feedforward.T, [n]))
    effort, tracking, rate = stage.swapaxes(0, 1)[:, :, None].repeat(horizon, axis=2)
    has_velocity = np.array([kind.model.velocity is not None for kind in kinds])
    effort[has_velocity, -1, axes : 2 * axes] = tracking[has_velocity, -1, axes : 2 * axes] = 0.0
    tracking[:, -1] *= FINAL_WEIGHT
    at_rest = np.array([pack(k, k.model.description.rest_state, k.model.rest_input) for k in kinds])
    flat = (len(kinds), -1)
    return Costs(
        weight=stage[:, 0] + stage[:, 1] + RATE_CURVATURE * stage[:, 2],
        resting=at_rest * (np.arange(spans.shape[1]) >= states),
        step=step * weights.goal,
        effort=effort.reshape(flat),
        tracking=tracking.reshape(flat),
        rate=rate.reshape(flat),
        preferred=np.tile(at_rest, horizon),
        has_velocity=has_velocity,
        heading=np.array([kind.heading_entry for kind in kinds]),
        feedforward=feedforward.copy(),
    )
