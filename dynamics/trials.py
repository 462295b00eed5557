"""Try a model given by a function, and refuse it if no controller could fly it."""

import numpy as np

from dynamics import reachability
from dynamics.arguments import AXES, Array, ModelError
from dynamics.calculus import Field, differences
from dynamics.description import SET_CRUISE, Description
from dynamics.discrete import Discrete
from dynamics.structure import probes
from dynamics.trim import holds_at

STILL = 1e-8


def check_finite(model: Description, states: Array, inputs: Array) -> None:
    rates = model.rate(states, inputs)
    for row, index in np.argwhere(~np.isfinite(rates)):
        raise ModelError(
            f"f(x, u)[{index}] is {rates[row, index]} at x={states[row].round(4).tolist()}, "
            f"u={inputs[row].round(4).tolist()}: f must give no NaN or infinity within the "
            "limits. Correct it, or narrow min_state and max_state"
        )


def check_jacobian(f: Field, jacobian: Field, states: Array, inputs: Array) -> None:
    given = jacobian(states, inputs)
    measured = np.concatenate(differences(f, states, inputs), axis=-1)
    wrong = ~np.isclose(given, measured, rtol=1e-3, atol=1e-4)
    # A few probes may straddle a kink.
    for row, column in np.argwhere((wrong.mean(axis=0) > 0.1) | np.isnan(given).any(axis=0)):
        at, n = wrong[:, row, column].argmax(), states.shape[1]
        variable = f"x[{column}]" if column < n else f"u[{column - n}]"
        raise ModelError(
            f"jacobian gives {given[at, row, column]:g} for df[{row}]/d{variable} where f has "
            f"slope {measured[at, row, column]:g}: correct it, or leave jacobian out"
        )


def examine_rest(model: Description) -> None:
    """Note whether one input holds it still anywhere and facing any way, or one for each place."""
    scattered, position = probes(model)[0], list(model.position)
    states = np.tile(model.rest_state, (len(scattered), 1))
    places = scattered[:, position] * np.geomspace(1, 1000, len(states))[:, None]
    states[1:, position] = np.clip(places[1:], model.state_min[position], model.state_max[position])
    if model.heading is not None:
        states[1:, model.heading] = scattered[1:, model.heading]
    rates = model.rate(states, np.tile(model.rest_input, (len(states), 1)))
    model.restless = model.rest_beyond_limits()
    for row, index in np.argwhere(~(np.abs(rates) <= STILL))[: not model.restless]:
        if row and holds_at(model, states[row]):
            model.rests_by_place = True
            return
        model.restless = (
            f"the model cannot come to rest, and every plan ends at rest: at "
            f"x={states[row].round(4).tolist()} under rest_input "
            f"{model.rest_input.round(4).tolist()}, state {index} changes by "
            f"{rates[row, index]:g}. Give a rest_state and rest_input that hold it, with f giving "
            f"{'dx/dt' if model.continuous else 'the next state'}; {SET_CRUISE}"
        )


def check_moves_and_stops(sampled: Discrete) -> None:
    model = sampled.description
    scattered, inputs = probes(model)
    states = np.tile(model.rest_state, (len(inputs), 1))
    # Inputs may take as many steps as there are states to reach the position.
    for _ in range(model.n_states + 1):
        states = np.clip(sampled.step(states, inputs), model.state_min, model.state_max)
    moved = states[np.isfinite(states).all(axis=1)][:, model.position]
    reachability.check_moves(moved.T, model.position)

    rates = model.rate(scattered, inputs)
    for watched in (model.position, model.velocity or ()):
        for axis, index in enumerate(watched):
            if not rates[:, index].min() < 0 < rates[:, index].max():
                raise ModelError(
                    f"the model cannot come to rest where it should: along {AXES[axis]} its "
                    "inputs cannot both start and stop it. Let their limits allow both"
                )
    if not directions(sampled).size:
        raise ModelError(
            "the model cannot come to rest once it moves: near rest, no input can start its "
            f"motion and stop it again. Give a rest_state at which one can; {SET_CRUISE}"
        )


def near_rest(sampled: Discrete) -> tuple[Array, Array]:
    """A and B of the step at rest; B spans the inputs' range, so it sees past a dead zone."""
    state, rest = sampled.description.rest_state, sampled.rest_input
    if sampled.is_linear:
        return sampled.A, sampled.B
    above, below = sampled.input_max - rest, rest - sampled.input_min
    # Alike on both sides, unless rest lies on a limit.
    room = np.minimum(above, below)
    above, below = (np.where(room > 0, room, side) for side in (above, below))
    swing = sampled.step(state, rest + np.diag(above)) - sampled.step(state, rest - np.diag(below))
    tangent = differences(sampled.step, state, rest)[0]
    # Dry friction jumps at rest, where a slope means nothing: there, take a wide secant.
    nudges = 0.5 * np.eye(len(state))
    ahead = np.clip(state + nudges, sampled.state_min, sampled.state_max)
    behind = np.clip(state - nudges, sampled.state_min, sampled.state_max)
    widths = np.maximum(np.diag(ahead - behind), STILL)
    secant = (sampled.step(ahead, rest) - sampled.step(behind, rest)).T / widths
    jumps = np.abs(tangent - differences(sampled.step, state + 1e-3, rest)[0]).max(axis=0) > 0.5
    return np.where(jumps, secant, tangent), swing.T / (above + below)


def directions(sampled: Discrete) -> Array:
    """Unit vectors, as rows, along which it can go from rest to rest without turning first."""
    axes = np.eye(len(sampled.position))
    if sampled.is_linear:
        return axes
    A, B = near_rest(sampled)
    steered = reachability.reachable(A - np.eye(len(A)), B, 1e-6)
    shifts = sampled.description.translation
    _, misses, vectors = np.linalg.svd(shifts - steered @ (steered.T @ shifts))
    free = vectors[misses < 1e-3]
    aligned = axes[np.linalg.norm(free, axis=0) > 1 - 1e-6]
    return aligned if len(aligned) == len(free) else free
