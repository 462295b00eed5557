"""Find what a model's states mean by probing its equations.

``period`` is the time that the model's rate spans: dt if it is discrete, else 1.
"""

import copy
from typing import NamedTuple

import numpy as np

from dynamics.arguments import AXES, Array, ModelError
from dynamics.calculus import Field, differences
from dynamics.description import Description


def probes(model: Description, count: int = 67) -> tuple[Array, Array]:
    """Fixed, scattered states near rest and inputs, all within the limits."""
    rest = np.clip(model.rest_state, model.state_min, model.state_max)
    low = np.r_[np.where(np.isfinite(model.state_min), model.state_min, rest - 1), model.input_min]
    high = np.r_[np.where(np.isfinite(model.state_max), model.state_max, rest + 1), model.input_max]
    if model.heading is not None:
        low[model.heading], high[model.heading] = -np.pi, np.pi
    # Quadratic Weyl sequences scatter well enough, without the import of numpy.random.
    shares = np.outer(np.arange(1, count + 1) ** 2, np.cbrt(np.arange(len(low)) + 2.1)) % 1
    points = low + shares * (high - low)
    return points[:, : model.n_states], points[:, model.n_states :]


def admissible(model: Description, step: Field, states: Array, inputs: Array) -> Array:
    """The inputs, drawn toward rest where one step would throw a state far beyond its limits."""
    reach = model.state_max - model.state_min
    for _ in range(6):
        moved = np.abs(step(states, inputs) - states)
        inputs = np.where(
            (moved > reach).any(axis=-1, keepdims=True), (inputs + model.rest_input) / 2, inputs
        )
    return inputs


def find_velocity(model: Description, period: float) -> tuple[int, ...] | None:
    """The states that equal d position/dt, if every axis has one."""
    if len(model.internal) < len(model.position):
        return None
    states, inputs = probes(model)
    rates = model.rate(states, inputs)
    values = states[:, model.internal]
    changes = rates[:, model.internal] * (not model.continuous)
    found = []
    for index in model.position:
        speed = rates[:, [index]] / period
        # Over a discrete step the mean velocity lies between those at its ends.
        spread = np.linalg.norm(changes, axis=0)
        blend = ((speed - values) * changes).sum(axis=0) / np.maximum(spread**2, 1e-300)
        misfit = np.linalg.norm(speed - values - blend.clip(0, 1) * changes, axis=0)
        size = np.linalg.norm(speed)
        allowed = 0.2 * np.minimum(spread, size) + 1e-6 * size
        best = int(np.argmin(misfit))
        if misfit[best] >= allowed[best]:
            return None
        found.append(model.internal[best])
    return tuple(found) if len(set(found)) == len(found) else None


def find_heading(model: Description) -> int | None:
    """The one state that acts as an angle, and that turns the way in which the robot moves."""
    states, inputs = probes(model)
    found = []
    for index in model.internal:
        if min(-model.state_min[index], model.state_max[index]) < 3:
            continue  # a steering angle or a tilt
        trial = copy.copy(model)
        trial.heading, turn = index, np.eye(model.n_states)[index]
        try:
            rates = trial.rate(states, inputs)
            periodic = np.allclose(trial.rate(states + 2 * np.pi * turn, inputs), rates)
            half_turned = trial.rate(states + np.pi * turn, inputs)
            matters = not np.allclose(half_turned, rates)
            rests = np.allclose(trial.rate(model.rest_state + turn, model.rest_input), 0)
        except ModelError:  # f is not defined that far out, so this is no angle
            continue
        if periodic and matters and (rests or model.restless or model.rests_by_place):
            found.append(
                (not np.allclose(half_turned[:, model.position], rates[:, model.position]), index)
            )
    # Of a truck's and its trailer's angles, the first sets the course.
    best = [index for steers, index in found if steers == max(found)[0]]
    return best[0] if len(best) == 1 else None


class MotionLimits(NamedTuple):
    max_velocity: Array | None
    max_acceleration: Array | None
    max_speed: float | None


def tighten(model: Description, period: float, limits: MotionLimits) -> None:
    """Narrow the limits of ``model``, without writing to arrays that it may share."""
    max_velocity, max_acceleration, max_speed = limits
    if model.velocity is None:
        keys = " and ".join(key for key, value in limits._asdict().items() if value is not None)
        raise ModelError(
            f"{keys} cannot apply: this model has no states that are the velocity of its "
            "position. Use its max_input and max_state instead, or name them with velocity=[...]"
        )
    reach = np.full(model.n_states + model.n_inputs, np.inf)
    if max_velocity is not None:
        reach[list(model.velocity)] = max_velocity
    if max_acceleration is not None:
        for (index, gain), limit in zip(_drivers(model), max_acceleration, strict=True):
            reach[index] = min(reach[index], limit * period / gain)
    rest = np.r_[model.rest_state, model.rest_input]
    low = np.maximum(np.r_[model.state_min, model.input_min], rest - reach)
    high = np.minimum(np.r_[model.state_max, model.input_max], rest + reach)
    model.state_min, model.input_min = np.split(low, [model.n_states])
    model.state_max, model.input_max = np.split(high, [model.n_states])
    model.max_speed = min(model.max_speed, max_speed or np.inf)


def _drivers(model: Description) -> list[tuple[int, float]]:
    """For each axis, the one state or input that accelerates it, drag aside, and its gain."""
    velocity = list(model.velocity or ())
    slopes = np.concatenate(differences(model.rate, *probes(model)), axis=-1)[:, velocity]
    slopes[..., velocity] = 0
    drivers = []
    for axis, slope in enumerate(slopes.swapaxes(0, 1)):
        gains = np.abs(slope).max(axis=0)
        index = int(gains.argmax())
        if np.count_nonzero(gains > 1e-6 * gains[index]) != 1 or index in model.position:
            raise ModelError(
                f"max_acceleration cannot apply: no single input or state of this model sets its "
                f"acceleration along {AXES[axis]}. Use its max_input and max_state instead"
            )
        drivers.append((index, float(f"{gains[index]:.9g}")))
    return drivers
