"""Between the plans and the real robots: feedback onto each plan, and a new start when one strays.

Plans are made for a nominal state that follows the model exactly. The measured state enters only
through the feedback, so noise does not disturb what has been proven about the plans.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.compiled import kernel
from mpc.fleet import Fleet
from mpc.kinds import Disturbances, Kind
from mpc.linearisation import rest_residual
from mpc.network.beacons import RADIUS
from mpc.tube import SIGMAS, feedback_gain, resting_gain, tolerant_effort

# A plan that ends with states changing faster than this is rolled out afresh each step.
_RESTLESS = 1e-4
# Seconds in which an unexplained tracking error is forgotten, and a steady one is trimmed away.
_MEMORY, _TRIM_TIME = 8.0, 3.0
# The most by which a wary robot grows its radius, as a share of the length scale.
WARY_ROOM = 0.3


class Feedback(NamedTuple):
    """By kind, with states in a plan's order."""

    kind_of: np.ndarray
    source: np.ndarray  # (kind, state): its index in the model's own order; -1 for padding
    heading: np.ndarray  # (kind,): the state that is an angle, or -1
    gain: np.ndarray  # (kind, input, state)
    bounds: np.ndarray  # (kind, 2, input)
    trim_rate: np.ndarray  # (robot,)


class Tracker:
    def __init__(self, fleet: Fleet, disturbances: Disturbances) -> None:
        self.fleet, count, kinds = fleet, len(fleet.ids), len(fleet.kinds)
        source, heading = np.full((kinds, fleet.n_states), -1), np.full(kinds, -1)
        gain = np.zeros((kinds, fleet.n_inputs, fleet.n_states))
        bounds = np.zeros((kinds, 2, fleet.n_inputs))
        for index, kind, _ in fleet.groups():
            model, order = kind.model, kind.order
            source[index, : model.n_states] = order
            heading[index] = -1 if model.heading is None else list(order).index(model.heading)
            bounds[index, :, : model.n_inputs] = model.input_min, model.input_max
        self.feedback = Feedback(fleet.kind_of, source, heading, gain, bounds, np.zeros(count))
        self._efforts: dict[int, float] = {}
        self._resting_gain = gain.copy()
        explained = [tube.position + SIGMAS * disturbances.position + 1e-4 for tube in fleet.tubes]
        self._explained = np.array(explained)[fleet.kind_of]
        self._stray = np.array([tube.stray for tube in fleet.tubes])[fleet.kind_of]
        self._noise_ahead = (SIGMAS + 1) * disturbances.velocity * fleet.dt
        self.errors, self.trim = (
            np.zeros((count, fleet.n_states)),
            np.zeros((count, fleet.n_inputs)),
        )
        self.wobble = np.zeros(count)
        self._expected = np.zeros_like(self.errors) if any(disturbances) else None
        self.bodies, self.restraint = fleet.bodies, np.zeros(count)
        self._has_velocity = fleet.costs.has_velocity[fleet.kind_of]

    def observe(
        self, plans: np.ndarray, rest_offset: np.ndarray, states: np.ndarray, elapsed: int
    ) -> np.ndarray:
        """Shift the plans by the steps elapsed, and compare them with the measured states."""
        fleet, axes = self.fleet, self.fleet.axes
        tracks = np.empty((len(plans), fleet.horizon + 1, 3))
        resting = fleet.costs.resting
        largest = _shift_and_compare(
            plans, states, elapsed, self.feedback, resting, axes, self.errors, tracks
        )
        exact = largest < 1e-4 and self.bodies is fleet.bodies and self._expected is None
        calm = exact and np.abs(rest_offset).max() <= _RESTLESS
        if not self._efforts and (largest > 1e-8 or not calm):
            self._design_feedback()
        if calm:
            return tracks

        distance = np.linalg.norm(self.errors[:, :axes], axis=1)
        drift = np.linalg.norm(self.errors[:, axes : 2 * axes], axis=1) * self._has_velocity
        turned = np.abs(self.errors[np.arange(len(plans)), self.feedback.heading[fleet.kind_of]])
        astray = (distance > self._stray) | (drift * fleet.dt > self._stray / 2 + self._noise_ahead)
        astray |= (self.feedback.heading[fleet.kind_of] >= 0) & (turned > 0.2)
        self._grow_wary(distance - self._explained)
        plans[astray, 0, : fleet.n_states] += self.errors[astray]
        again = astray | (np.abs(rest_offset).max(axis=1) > _RESTLESS)
        for index, kind, members in fleet.groups():
            if len(robots := members[again[members]]):
                jumps = self.errors[robots, :axes] * astray[robots, None]
                plans[robots], rest_offset[robots] = self._rolled_out(
                    index, kind, plans[robots], jumps
                )
                tracks[robots, :, :axes] = plans[robots, :, :axes]
        if self._expected is not None:
            self._filter(self._expected)
        self.errors[astray] = 0.0
        return tracks

    def _design_feedback(self) -> None:
        """Put off until there is an error: an exact simulation never has one."""
        fleet, length = self.fleet, self.fleet.scales.length
        for index, kind, _ in fleet.groups():
            effort = self._efforts[index] = fleet.tubes[index].effort or tolerant_effort(
                kind, length
            )
            gain = resting_gain(kind, effort, length)[2][:, kind.order]
            self._resting_gain[index, : len(gain), : kind.model.n_states] = gain
            self.feedback.gain[index] = self._resting_gain[index] * kind.model.is_linear

    def _filter(self, expected: np.ndarray) -> None:
        for index, kind, members in self.fleet.groups():
            own = (members, slice(kind.model.n_states))
            trust = self.fleet.tubes[index].trust[np.ix_(kind.order, kind.order)]
            self.errors[own] = expected[own] + (self.errors[own] - expected[own]) @ trust.T

    def _predict(self, corrections: np.ndarray, expected: np.ndarray) -> None:
        for _, kind, members in self.fleet.groups():
            model, order = kind.model, kind.order
            if model.is_linear:
                drift = self.errors[members, : model.n_states] @ model.A[np.ix_(order, order)].T
                steered = corrections[members, : model.n_inputs] @ model.B[order].T
                expected[members, : model.n_states] = drift + steered

    def _grow_wary(self, unexplained: np.ndarray) -> None:
        """A robot that its model does not explain keeps more room, and plans with less effort."""
        fleet, length = self.fleet, self.fleet.scales.length
        faded = self.wobble * math.exp(-fleet.dt / _MEMORY)
        self.wobble = np.maximum(faded, np.minimum(2.5 * unexplained, WARY_ROOM * length))
        # It holds back by up to half at once, and further for as long as that does not help.
        excess = np.clip(unexplained / (0.03 * length), 0.0, 1.0)
        creeping = self.restraint + fleet.dt * (0.3 * (unexplained > 0.06 * length) - 0.02)
        self.restraint = np.maximum(0.5 * excess, creeping).clip(0.0, 0.7)
        # The tube is proven for plain feedback, so only robots that have left it are trimmed.
        self.feedback.trim_rate[self.wobble > 0] = min(fleet.dt / _TRIM_TIME, 0.1)
        self.bodies = fleet.bodies.copy()
        self.bodies[:, RADIUS] += self.wobble

    def _rolled_out(
        self, index: int, kind: Kind, plans: np.ndarray, jumps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Plans that start from their new first states and steer back to the old, and to rest."""
        fleet, model, axes = self.fleet, kind.model, self.fleet.axes
        gain = self._resting_gain[index, : model.n_inputs, : model.n_states].copy()
        gain[:, :axes] *= model.is_linear
        # After a jump there is no sense in going back: the old plan is carried along.
        far = np.linalg.norm(jumps, axis=1, keepdims=True) > fleet.scales.length
        plans[:, 1:, :axes] += (jumps * far)[:, None]
        old, inputs = fleet.unpack(kind, plans)
        states = old.copy()
        for k in range(fleet.horizon):
            correction = (states[:, k] - old[:, k])[:, kind.order] @ gain.T
            inputs[:, k + 1] = np.clip(
                inputs[:, k + 1] - correction, model.input_min, model.input_max
            )
            states[:, k + 1] = model.step(states[:, k], inputs[:, k + 1])
        residual = np.zeros((len(plans), fleet.n_states))
        residual[:, : model.n_states] = rest_residual(kind, states[:, -1])
        return fleet.pack(kind, states, inputs), residual

    def inputs(self, plans: np.ndarray) -> np.ndarray:
        """Each plan's first input, corrected by feedback, within the model's own limits."""
        fleet = self.fleet
        inputs = plans[:, 1, fleet.n_states :].copy()
        for index, kind, members in fleet.groups():
            if not kind.model.is_linear and np.abs(self.errors[members]).max() > 1e-7:
                states, planned = fleet.unpack(kind, plans[members])
                A, B = kind.model.linearize(states[:, :-1], planned[:, 1:])
                gain = feedback_gain(kind, A, B, self._efforts[index], fleet.scales.length)
                errors = self.errors[members, : kind.model.n_states, None]
                inputs[members, : kind.model.n_inputs] -= (gain[..., kind.order] @ errors)[..., 0]
        _correct(self.feedback, self.errors, self.trim, inputs)
        if self._expected is not None:
            self._predict(inputs - plans[:, 1, fleet.n_states :], self._expected)
        return inputs


@kernel
def _shift_and_compare(
    plans: np.ndarray,
    states: np.ndarray,
    elapsed: int,
    feedback: Feedback,
    resting: np.ndarray,
    axes: int,
    errors: np.ndarray,
    tracks: np.ndarray,
) -> float:
    count, samples, width = plans.shape
    largest = 0.0
    for i in range(count):
        kind, flat = feedback.kind_of[i], plans[i].reshape(samples * width)
        earlier, later = flat[:-width], flat[width:]
        for _ in range(min(elapsed, samples)):
            for e in range(len(later)):
                earlier[e] = later[e]
            for j in range(errors.shape[1], width):
                plans[i, samples - 1, j] = resting[kind, j]
        for k in range(samples):
            tracks[i, k, 0], tracks[i, k, 1] = plans[i, k, 0], plans[i, k, 1]
            tracks[i, k, 2] = plans[i, k, 2] if axes == 3 else 0.0
        for j in range(errors.shape[1]):
            source = feedback.source[kind, j]
            error = states[i, source] - plans[i, 0, j] if source >= 0 else 0.0
            if j == feedback.heading[kind]:
                error -= 2 * math.pi * math.floor(error / (2 * math.pi) + 0.5)
            errors[i, j], largest = error, max(largest, abs(error))
    return largest


@kernel
def _correct(feedback: Feedback, errors: np.ndarray, trim: np.ndarray, inputs: np.ndarray) -> None:
    for i in range(len(inputs)):
        kind = feedback.kind_of[i]
        for j in range(inputs.shape[1]):
            low, high, correction = feedback.bounds[kind, 0, j], feedback.bounds[kind, 1, j], 0.0
            for c in range(errors.shape[1]):
                correction -= feedback.gain[kind, j, c] * errors[i, c]
            inputs[i, j] = min(max(inputs[i, j] + correction + trim[i, j], low), high)
            most = 0.3 * (high - low)
            trim[i, j] = min(max(trim[i, j] + feedback.trim_rate[i] * correction, -most), most)
