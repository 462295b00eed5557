"""Two ways to give a model the plain rest that the controller needs: still, under one input.

Each is a model to plan with, whose ``plant`` is the robot's own.
"""

import copy

import numpy as np

from dynamics.arguments import Array
from dynamics.calculus import align
from dynamics.description import Description
from dynamics.discrete import Discrete
from dynamics.sampled import Sampled
from dynamics.trim import find_cruise

_NEWTON_STEPS = 8
# A holding model's input may take a limited state from rest to its limit in this many steps.
_FEWEST_STEPS = 2


class Cruising(Sampled):
    """In a frame that moves at ``velocity``, where a robot that holds that velocity is at rest."""

    def __init__(self, plant: Discrete, velocity: Array) -> None:
        given, dt = plant.description, plant.dt
        period = 1.0 if given.continuous else dt
        state, rest_input = find_cruise(given, velocity, period)
        # What the frame adds to a state: at once, and for each second.
        self._offset, self._passing = np.zeros(plant.n_states), given.translation @ velocity
        if given.velocity is not None:
            self._offset[list(given.velocity)] = velocity
        model = copy.copy(given)
        model.field = self._rates
        model.state_min, model.state_max = (
            given.state_min - self._offset,
            given.state_max - self._offset,
        )
        model.max_speed = given.max_speed - float(np.linalg.norm(velocity))
        model.rest_state, model.rest_input = state - self._offset, rest_input
        # It rests at one heading only.
        model.heading = model.closed_form = None
        super().__init__(model, dt)
        self._plant, self.is_linear = plant, plant.is_linear
        self.state_names = plant.state_names
        if plant.is_linear:
            self.A, self.B = plant.A, plant.B
            self.drift = self.step(np.zeros(self.n_states), np.zeros(self.n_inputs))

    def _rates(self, states: Array, inputs: Array) -> Array:
        given = self.plant.description
        passing = self._passing * (1.0 if given.continuous else self.dt)
        return given.rate(states + self._offset, inputs) - passing

    def step(self, states: Array, inputs: Array) -> Array:
        later = self.plant.step(states + self._offset, inputs)
        return later - self._offset - self._passing * self.dt

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        return self.plant.linearize(states + self._offset, inputs)

    def between(self, states: Array, inputs: Array, fraction: float | Array) -> Array:
        moved = np.asarray(fraction)[..., None] * self.dt * self._passing[list(self.position)]
        return self.plant.between(states + self._offset, inputs, fraction) - moved

    def rollout(
        self, states: Array, inputs: Array, gains: Array, bounds: Array
    ) -> tuple[Array, Array]:
        frame = self._offset + self.dt * np.arange(states.shape[1])[:, None] * self._passing
        flown, applied = self.plant.rollout(states + frame, inputs, gains, bounds)
        return flown - frame, applied

    def from_plant(self, states: Array, last_inputs: Array, time: float) -> Array:
        states = states - self._offset - time * self._passing
        if (heading := self.plant.heading) is not None:
            turns = np.round(
                (states[..., heading] - self.description.rest_state[heading]) / (2 * np.pi)
            )
            states[..., heading] -= 2 * np.pi * turns
        return states

    def plant_states(self, states: Array) -> Array:
        return states + self._offset


class Holding(Sampled):
    """For a robot whose rest input depends on its place.

    The input is what is applied beyond the one that would hold the robot where it is. The input
    last applied joins the state, where it keeps its limits; so a plan can end only where the robot
    can be held.
    """

    def __init__(self, plant: Discrete) -> None:
        given, self._n = plant.description, plant.n_states
        self._plant, self.is_linear = plant, plant.is_linear
        origin = given.rest_state
        self._gain = gain = self._holding_gain(origin, given.rest_input)
        room = self._input_room()
        model = Description(
            n_states=plant.n_states + plant.n_inputs,
            n_inputs=plant.n_inputs,
            position=plant.position,
            max_input=room,
            min_input=None,
            max_state=np.r_[plant.state_max, plant.input_max],
            min_state=np.r_[plant.state_min, plant.input_min],
            continuous=False,
            velocity=plant.velocity,
            heading=plant.heading,
            state_names=[*plant.state_names, *(f"applied {name}" for name in plant.input_names)],
            input_names=plant.input_names,
        )
        model.field = self._change
        model.max_speed = given.max_speed
        model.rest_state, model.rest_input = (
            np.r_[origin, given.rest_input],
            np.zeros(plant.n_inputs),
        )
        model.translation = np.vstack([given.translation, gain])
        super().__init__(model, plant.dt)
        if plant.is_linear:
            self.A, self.B = self.linearize(model.rest_state, model.rest_input)
            self.drift = self.step(np.zeros(self.n_states), model.rest_input)

    def _change(self, states: Array, inputs: Array) -> Array:
        return self.step(states, inputs) - states

    def _input_room(self) -> Array:
        """A setpoint's range is that of the whole room, and says nothing of how hard to pull."""
        plant, rest = self.plant, self.plant.description.rest_state
        effects = np.abs(plant.linearize(rest, plant.rest_input)[1])
        spans = (plant.state_max - plant.state_min)[:, None] / 2
        with np.errstate(divide="ignore"):
            enough = (spans / (_FEWEST_STEPS * effects)).min(axis=0)
        return np.minimum((plant.input_max - plant.input_min) / 2, enough)

    def _holding_gain(self, at_rest: Array, held: Array) -> Array:
        """How the holding input changes with the place: (..., input, axis)."""
        A, B = self.plant.linearize(at_rest, held)
        drift = (A - np.eye(self._n)) @ self.plant.description.translation
        return -np.linalg.pinv(B, 1e-10) @ drift

    def _resting(self, states: Array) -> Array:
        heading = None if self.plant.heading is None else states[..., self.plant.heading]
        return self.plant.rest_states(states[..., self.plant.position], heading)

    def holding_inputs(self, states: Array) -> Array:
        """Those that would keep a robot still where these states put it."""
        plant = self.plant
        held = plant.rest_input + states[..., plant.position] @ self._gain.T
        at_rest = self._resting(states)
        for _ in range(0 if plant.is_linear else _NEWTON_STEPS):
            misfit = plant.step(at_rest, held) - at_rest
            if np.abs(misfit).max() < 1e-12:
                break
            B = plant.linearize(at_rest, held)[1]
            held = held - (np.linalg.pinv(B, 1e-10) @ misfit[..., None])[..., 0]
        return held

    def step(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        applied = inputs + self.holding_inputs(states)
        return np.concatenate([self.plant.step(states[..., : self._n], applied), applied], axis=-1)

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        (states, inputs), n = align(states, inputs), self._n
        held = self.holding_inputs(states)
        own_A, own_B = self.plant.linearize(states[..., :n], inputs + held)
        each = np.broadcast_to(np.eye(self.n_inputs), (*inputs.shape, self.n_inputs))
        A, B = np.zeros((*states.shape, self.n_states)), np.concatenate([own_B, each], axis=-2)
        A[..., :n, :n] = own_A
        A[..., self.position] += B @ self._holding_gain(self._resting(states), held)
        return A, B

    def between(self, states: Array, inputs: Array, fraction: float | Array) -> Array:
        applied = inputs + self.holding_inputs(states)
        return self.plant.between(states[..., : self._n], applied, fraction)

    def rest_states(self, positions: Array, headings: Array | float | None = None) -> Array:
        states = self.plant.rest_states(positions, headings)
        return np.concatenate([states, self.holding_inputs(states)], axis=-1)

    def from_plant(self, states: Array, last_inputs: Array, time: float) -> Array:
        held = np.where(np.isnan(last_inputs), self.holding_inputs(states), last_inputs)
        return np.concatenate([states, held], axis=-1)

    def plant_states(self, states: Array) -> Array:
        return states[..., : self._n]

    def plant_inputs(self, inputs: Array, positions: Array, states: Array) -> Array:
        states = states.copy()
        states[..., self.position] = positions
        applied = inputs + self.holding_inputs(states)
        return applied.clip(self.plant.input_min, self.plant.input_max)
