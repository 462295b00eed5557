"""The built-in unicycle, stepped exactly along its arc."""

import numpy as np

from dynamics.arguments import Array, ModelError
from dynamics.calculus import align
from dynamics.description import Description
from dynamics.figures import ClosedForm
from dynamics.model import Model
from dynamics.sampled import Sampled

MAX_TURN_RATE = 2.0  # rad/s


class Unicycle(Model):
    """x' = v cos θ, y' = v sin θ, θ' = ω. It may face any way, so v keeps the least limit."""

    def __init__(self, velocity: Array, acceleration: Array, max_speed: float) -> None:
        if len(velocity) != 2:
            raise ModelError(
                "the model 'unicycle' is planar, but the problem has 3 coordinates: "
                "give points as [x, y], or choose another model"
            )
        speed = min(float(velocity.min()), max_speed)
        super().__init__(
            n_states=3,
            n_inputs=2,
            position=(0, 1),
            max_input=[speed, MAX_TURN_RATE],
            min_input=None,
            max_state=None,
            min_state=None,
            continuous=True,
            velocity=None,
            heading=2,
            state_names=("x", "y", "theta"),
            input_names=("v", "omega"),
        )
        description = self._description
        description.field = _rates
        self.rest_input, description.rest_state = np.zeros(2), np.zeros(3)
        description.translation = np.eye(3, 2)
        description.closed_form = ClosedForm(
            np.array([speed]), peak_acceleration=speed * MAX_TURN_RATE
        )

    def _sample(self, description: Description, dt: float) -> Sampled:
        return SampledUnicycle(description, dt)


class SampledUnicycle(Sampled):
    def step(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        return states + self.dt * _mean_rate(states, inputs, self.dt)

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        states, inputs = align(states, inputs)
        dt, speed, half_turn = self.dt, inputs[..., :1], inputs[..., 1:] * self.dt / 2
        angle = states[..., 2:] + half_turn
        along = np.concatenate([np.cos(angle), np.sin(angle)], axis=-1)
        across = along[..., ::-1] * [-1, 1]
        ratio = np.sinc(half_turn / np.pi)
        tiny = np.abs(half_turn) < 1e-4
        ratio_slope = np.where(
            tiny, -half_turn / 3, (np.cos(half_turn) - ratio) / np.where(tiny, 1, half_turn)
        )
        A, B = np.zeros((*states.shape, 3)) + np.eye(3), np.zeros((*states.shape, 2))
        A[..., :2, 2] = speed * dt * ratio * across
        B[..., :2, 0] = dt * ratio * along
        B[..., :2, 1] = speed * dt**2 / 2 * (ratio_slope * along + ratio * across)
        B[..., 2, 1] = dt
        return A, B

    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        duration = fraction * self.dt
        return states[..., :2] + duration[..., None] * _mean_rate(states, inputs, duration)[..., :2]


def _rates(states: Array, inputs: Array) -> Array:
    return _mean_rate(*align(states, inputs), 0.0)


def _mean_rate(states: Array, inputs: Array, duration: float | Array) -> Array:
    """The chord of an arc points along the heading at its middle."""
    half_turn = inputs[..., 1] * duration / 2
    speed, angle = inputs[..., 0] * np.sinc(half_turn / np.pi), states[..., 2] + half_turn
    turn_rate = np.broadcast_to(inputs[..., 1], np.shape(angle))
    return np.stack([speed * np.cos(angle), speed * np.sin(angle), turn_rate], axis=-1)
