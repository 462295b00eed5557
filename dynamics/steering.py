"""How a vehicle that must turn before it can go sideways drives, found by holding its inputs."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from dynamics.arguments import Array
from dynamics.discrete import Discrete
from dynamics.trials import directions

_LEVELS, _MOST_TRIALS = (-1.0, -0.5, 0.0, 0.5, 1.0), 625
# An entry is fed forward if the vehicle's motion explains this share of its variance.
_EXPLAINED = 0.95
# The least sideways speed that counts, as a share of the top speed.
_SLIP = 0.05


@dataclass(frozen=True)
class Steering:
    """It drives along ``sense`` · heading + ``offset``, anticlockwise from x."""

    sense: float
    offset: float
    forward: float  # m/s
    backward: float  # m/s; 0 if it cannot back up
    turn_rate: float  # rad/s
    radius: float  # of its tightest turn; 0 if it can turn on the spot
    drifts: bool  # it slips sideways in a turn
    # (state + input, 3): how each leaves rest with the speed, the turn rate and the curvature.
    feedforward: Array


def _held(model: Discrete, steps: int) -> tuple[Array, Array, Array]:
    """Points (state and input) on the way from rest, and the move and the turn that each makes."""
    place, heading, m = list(model.position[:2]), model.heading, model.n_inputs
    levels = np.array(list(product(_LEVELS, repeat=min(m, 4))))
    if m > 4:
        levels = np.random.default_rng(0).choice(_LEVELS, (_MOST_TRIALS, m))
    room = np.where(
        levels > 0, model.input_max - model.rest_input, model.rest_input - model.input_min
    )
    inputs = model.rest_input + levels * room
    states = np.tile(model.description.rest_state, (len(inputs), 1))
    points, moves, turns = [], [], []
    for _ in range(steps):
        later = model.step(states, inputs)
        within = ((later >= model.state_min - 1e-9) & (later <= model.state_max + 1e-9)).all(axis=1)
        points.append(np.hstack([states, inputs])[within])
        moves.append((later - states)[within][:, place])
        turns.append((later - states)[within, heading])
        # A state that meets its limit stays there, under an input that no longer pushes it.
        states = np.where(np.isfinite(later), later, 0.0).clip(model.state_min, model.state_max)
        inputs = _eased(model, states, inputs, within)
    return np.vstack(points), np.vstack(moves), np.concatenate(turns)


def _eased(model: Discrete, states: Array, inputs: Array, within: Any) -> Array:
    if within.all():
        return inputs
    pressed = (states <= model.state_min) | (states >= model.state_max)
    effects = np.abs(model.linearize(states, inputs)[1]) * (model.input_max - model.input_min)
    strongest = (np.nan_to_num(effects) * pressed[..., None]).sum(axis=1).argmax(axis=1)
    eased = ~within[:, None] & (np.arange(model.n_inputs) == strongest[:, None])
    return np.where(eased, model.rest_input, inputs)


def _fit(features: Array, values: Array) -> Array:
    """Least squares through the origin, and zero for each column of values that it fits badly."""
    slopes = np.linalg.lstsq(features, values)[0]
    unexplained = ((features @ slopes - values) ** 2).sum(axis=0)
    return (slopes * (unexplained < (1 - _EXPLAINED) * (values**2).sum(axis=0))).T


def _course(model: Discrete, heading: float) -> float:
    """The direction in which it sets off from rest, up to a half turn."""
    state = model.rest_states(np.zeros(len(model.position)), heading)
    A, B = model.linearize(state, model.rest_input)
    reach = [B * (model.input_max - model.input_min)]
    for _ in range(model.n_states):
        reach.append(A @ reach[-1])
    x, y = np.linalg.svd(np.hstack(reach)[list(model.position[:2])])[0][:, 0]
    return float(np.arctan2(y, x))


def find_steering(model: Discrete, cruise: float, braking_time: float) -> Steering | None:
    """None for a model that can set off in any level direction, or that has no heading."""
    heading, n = model.heading, model.n_states
    if heading is None or np.linalg.matrix_rank(directions(model)[:, :2], 1e-6) > 1:
        return None
    offset = (_course(model, 0.0) + np.pi / 4) % np.pi - np.pi / 4
    sense = 1.0 if np.sin(2 * (_course(model, np.pi / 4) - offset)) > 0 else -1.0
    with np.errstate(all="ignore"):
        points, moves, turns = _held(model, min(max(round(2 * braking_time / model.dt), 20), 400))
    course = sense * (points[:, heading] + turns / 2) + offset
    # Along the arc, not its chord.
    along = (moves[:, 0] * np.cos(course) + moves[:, 1] * np.sin(course)) / np.sinc(
        turns / 2 / np.pi
    )
    across = moves[:, 1] * np.cos(course) - moves[:, 0] * np.sin(course)
    drifts = bool(np.abs(across).max() > _SLIP * np.abs(along).max())
    speeds, rates = along / model.dt, sense * turns / model.dt
    if -speeds.min() > 1.5 * speeds.max():
        speeds, offset = -speeds, offset + np.pi
    kept = np.abs(speeds) <= 1.01 * cruise
    points, speeds, rates = points[kept], speeds[kept], rates[kept]
    if not (turn_rate := float(np.abs(rates).max())):
        return None
    turning = np.abs(rates) > 0.2 * turn_rate
    radius = float((np.abs(speeds[turning] / rates[turning])).min())
    radius = radius if radius > 0.02 * cruise / turn_rate else 0.0

    away = points - np.r_[model.description.rest_state, model.rest_input]
    feedforward = np.zeros((n + model.n_inputs, 3))
    feedforward[:, :2] = _fit(np.column_stack([speeds, rates]), away)
    if radius:
        # A steering angle must be set before the vehicle moves, when it has no effect yet.
        moving = np.abs(speeds) > 0.05 * cruise
        feedforward[:, 2:] = _fit((rates[moving] / speeds[moving])[:, None], away[moving])
        feedforward[feedforward[:, 2] != 0, :2] = 0.0
    feedforward[[*model.position, heading]] = 0.0
    effects = np.abs(feedforward) * [cruise, turn_rate, turn_rate / cruise]
    feedforward[effects < 0.05 * effects.max(axis=1, keepdims=True)] = 0.0
    backward = float(min(-speeds.min(), cruise))
    backward = backward if backward > 0.02 * cruise else 0.0
    return Steering(sense, offset, cruise, backward, turn_rate, radius, drifts, feedforward)
