"""The simulated robots: their models, the gusts that push them, and the noise of their sensors."""

import math

import numpy as np

from formation.control.translation import start_states
from formation.scenario import Scenario
from mpc.robots.fleet import Fleet

_FRACTIONS = np.linspace(0, 1, 5)
_GUST_SECONDS = 1.0
_NOISE_STREAM = 2


class Plant:
    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self.fleet, self.noise = fleet, scenario.noise
        self.states = start_states(scenario, fleet)
        self._random = np.random.default_rng([scenario.seed, _NOISE_STREAM])
        self._breeze = self._random.normal(size=(len(fleet.ids), fleet.axes))

    def measure(self) -> np.ndarray:
        measured = self.states.copy()
        for _, kind, members in self.fleet.groups():
            model = kind.model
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
        for _, kind, members in fleet.groups():
            model = kind.model
            states, applied = later[members, : model.n_states], inputs[members, : model.n_inputs]
            path = model.between(states[:, None], applied[:, None], _FRACTIONS)
            states = model.step(states, applied)
            if gusts is not None:
                states = model.push(states, gusts[members])
                path = path + gusts[members, None] * (_FRACTIONS[:, None] * fleet.dt) ** 2 / 2
            paths[members, :, : fleet.axes], later[members, : model.n_states] = path, states
        self.states = later
        return paths
