"""The built-in unicycle and car, stepped exactly along their arcs."""

import math
from typing import Any

import numpy as np

from dynamics.arguments import Array, ModelError
from dynamics.calculus import align
from dynamics.description import Description
from dynamics.figures import ClosedForm
from dynamics.model import Model
from dynamics.sampled import Sampled

MAX_TURN_RATE = 2.0  # rad/s, of the unicycle
MAX_STEERING = 0.6  # rad, of the car


def _along_arc(state: Any, length: Any, turn: Any) -> list[Any]:
    """The chord of an arc points along the heading at its middle."""
    import casadi

    half = turn / 2
    shortening = casadi.if_else(casadi.fabs(half) < 1e-4, 1 - half**2 / 6, casadi.sin(half) / half)
    chord, angle = length * shortening, state[2] + half
    return [
        state[0] + chord * casadi.cos(angle),
        state[1] + chord * casadi.sin(angle),
        state[2] + turn,
    ]


class _Vehicle(Model):
    """It may face any way, so its speed keeps the least of the limits."""

    def _describe(self, figures: ClosedForm) -> None:
        description = self._description
        description.field, description.closed_form = self._rates, figures
        description.rest_input, description.rest_state = np.zeros(2), np.zeros(self.n_states)
        description.translation = np.eye(self.n_states, 2)

    def _rates(self, states: Array, inputs: Array) -> Array:
        raise NotImplementedError

    def _advance(self, state: Any, held: Any, duration: Any) -> list[Any]:
        raise NotImplementedError

    def _sample(self, description: Description, dt: float) -> Sampled:
        import casadi

        from dynamics.tracing import SampledTrace

        return SampledTrace(description, dt, lambda *at: casadi.vertcat(*self._advance(*at)))


def _top_speed(name: str, velocity: Array, max_speed: float) -> float:
    if len(velocity) != 2:
        raise ModelError(
            f"the model {name!r} is planar, but the problem has 3 coordinates: "
            "give points as [x, y], or choose another model"
        )
    return min(float(velocity.min()), max_speed)


class Unicycle(_Vehicle):
    """x' = v cos θ, y' = v sin θ, θ' = ω."""

    def __init__(
        self,
        velocity: Array,
        acceleration: Array,
        max_speed: float,
        reverse: bool = True,
        max_turn_rate: float = MAX_TURN_RATE,
    ) -> None:
        speed = _top_speed("unicycle", velocity, max_speed)
        super().__init__(
            n_states=3,
            n_inputs=2,
            position=(0, 1),
            max_input=[speed, max_turn_rate],
            min_input=[-speed if reverse else 0.0, -max_turn_rate],
            max_state=None,
            min_state=None,
            continuous=True,
            velocity=None,
            heading=2,
            state_names=("x", "y", "theta"),
            input_names=("v", "omega"),
        )
        self._describe(ClosedForm(np.array([speed]), peak_acceleration=speed * max_turn_rate))

    def _rates(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        angle, speed, turn_rate = states[..., 2], inputs[..., 0], inputs[..., 1]
        return np.stack([speed * np.cos(angle), speed * np.sin(angle), turn_rate], axis=-1)

    def _advance(self, state: Any, held: Any, duration: Any) -> list[Any]:
        return _along_arc(state, held[0] * duration, held[1] * duration)


class Car(_Vehicle):
    """A kinematic bicycle: x' = v cos θ, y' = v sin θ, θ' = v tan(δ) / wheelbase, v' = a."""

    def __init__(
        self,
        velocity: Array,
        acceleration: Array,
        max_speed: float,
        reverse: bool = True,
        turning_radius: float = 1.0,
    ) -> None:
        speed, push = _top_speed("car", velocity, max_speed), float(acceleration.min())
        super().__init__(
            n_states=4,
            n_inputs=2,
            position=(0, 1),
            max_input=[push, MAX_STEERING],
            min_input=None,
            max_state=[None, None, None, speed],
            min_state=[None, None, None, -speed if reverse else 0.0],
            continuous=True,
            velocity=None,
            heading=2,
            state_names=("x", "y", "theta", "v"),
            input_names=("a", "steering"),
        )
        self._wheelbase = turning_radius * math.tan(MAX_STEERING)
        peak = math.hypot(push, speed**2 / turning_radius)
        self._describe(ClosedForm(np.array([speed]), push, peak_acceleration=peak))

    def _rates(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        angle, speed = states[..., 2], states[..., 3]
        turn_rate = speed * np.tan(inputs[..., 1]) / self._wheelbase
        rates = [speed * np.cos(angle), speed * np.sin(angle), turn_rate, inputs[..., 0]]
        return np.stack(rates, axis=-1)

    def _advance(self, state: Any, held: Any, duration: Any) -> list[Any]:
        import casadi

        length = state[3] * duration + held[0] * duration**2 / 2
        turn = length * casadi.tan(held[1]) / self._wheelbase
        return [*_along_arc(state, length, turn), state[3] + held[0] * duration]
