"""The simulated robots: their models, the gusts that push them, and the noise of their sensors."""

import math

import numpy as np

from dynamics.discrete import Discrete
from formation.control.interface import Latency, plant_starts, steady_inputs
from formation.scenario import Scenario
from mpc.robots.fleet import Fleet

_FRACTIONS = np.linspace(0, 1, 5)
_GUST_SECONDS = 1.0
_NOISE_STREAM = 2


class Plant:
    """``inputs`` are those that began to act in the last step, which under latency are old."""

    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self.fleet, self.noise, self._ground = fleet, scenario.noise, scenario.ground
        self.states = plant_starts(scenario, fleet)
        self.inputs, groups = self.steady_inputs(self.states), scenario.roster.groups
        self._latencies = {
            index: Latency(groups[index], fleet.dt, groups[index].latency, self.inputs[members])
            for index, _, members in fleet.groups()
        }
        self._random = np.random.default_rng([scenario.seed, _NOISE_STREAM])
        self._breeze = self._random.normal(size=(len(fleet.ids), fleet.axes))

    def steady_inputs(self, states: np.ndarray) -> np.ndarray:
        inputs = np.zeros((len(states), self.fleet.n_inputs))
        for _, kind, members in self.fleet.groups():
            own = states[members, : kind.model.plant.n_states]
            inputs[members, : kind.model.n_inputs] = steady_inputs(kind, own)
        return inputs

    def positions(self, states: np.ndarray) -> np.ndarray:
        positions = np.zeros((len(states), 3))
        for _, kind, members in self.fleet.groups():
            positions[members, : self.fleet.axes] = states[members][:, kind.model.position]
        return positions

    def measure(self) -> np.ndarray:
        measured = self.states.copy()
        for _, kind, members in self.fleet.groups():
            model = kind.model.plant
            for which, deviation in (
                (model.position, self.noise.position),
                (model.velocity, self.noise.velocity),
            ):
                if deviation and which:
                    errors = self._random.normal(0, deviation, (len(members), len(which)))
                    measured[members[:, None], list(which)] += errors
        return measured

    def _gusts(self) -> np.ndarray:
        """Each robot's own wind, which wanders and is often at its bound."""
        kept = math.exp(-self.fleet.dt / _GUST_SECONDS)
        fresh = self._random.normal(size=self._breeze.shape)
        self._breeze = kept * self._breeze + math.sqrt(1 - kept**2) * fresh
        sizes = np.linalg.norm(self._breeze, axis=1, keepdims=True)
        return self.noise.wind * self._breeze / np.maximum(sizes, 1.5)

    def advance(self, inputs: np.ndarray) -> np.ndarray:
        """Hold the inputs for one period; return the paths (robot, 5, 3) flown meanwhile."""
        fleet, later = self.fleet, self.states.copy()
        paths = np.zeros((len(later), len(_FRACTIONS), 3))
        gusts = self._gusts() if self.noise.wind else None
        self.inputs = np.empty_like(inputs)
        for index, kind, members in fleet.groups():
            model, latency = kind.model.plant, self._latencies[index]
            older, newer = [*latency.queue, inputs[members]][:2]
            latency.queue.append(inputs[members])
            self.inputs[members], m = newer, model.n_inputs
            path, states = _fly(
                model, latency, later[members, : model.n_states], older[:, :m], newer[:, :m]
            )
            if gusts is not None:
                states = model.push(states, gusts[members])
                path = path + gusts[members, None] * (_FRACTIONS[:, None] * fleet.dt) ** 2 / 2
            if self._ground is not None and any(vars(self.noise).values()):
                _bear(model, self._ground, states, path)
            paths[members, :, : fleet.axes], later[members, : model.n_states] = path, states
        self.states = later
        return paths


def _fly(
    model: Discrete, latency: Latency, states: np.ndarray, older: np.ndarray, newer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The paths over one step, and the states after it."""
    if not latency.share:
        return model.between(states[:, None], newer[:, None], _FRACTIONS), model.step(states, newer)
    middle, early = latency.parts[0].step(states, older), latency.share >= _FRACTIONS
    before = model.between(states[:, None], older[:, None], _FRACTIONS[early])
    after = model.between(middle[:, None], newer[:, None], _FRACTIONS[~early] - latency.share)
    return np.concatenate([before, after], axis=1), latency.parts[1].step(middle, newer)


def _bear(model: Discrete, ground: float, states: np.ndarray, path: np.ndarray) -> None:
    """The ground stops a robot that is pushed onto it."""
    below = states[:, model.position[-1]] < ground
    states[below, model.position[-1]], path[..., -1] = ground, path[..., -1].clip(ground)
    if model.velocity is not None:
        states[below, model.velocity[-1]] = states[below, model.velocity[-1]].clip(0)
