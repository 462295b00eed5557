"""A vehicle does not steer the other way for a trifle, which would only wear its servos."""

import numpy as np

from mpc.robots.fleet import Fleet

# A share of the steering's range.
_TRIFLE = 0.04


class Backlash:
    """For the robots of one kind."""

    def __init__(self, fleet: Fleet, group: int) -> None:
        kind = fleet.kinds[group]
        self._last_signs = np.zeros((len(fleet.ids), fleet.n_inputs))
        self._trifle = np.zeros(fleet.n_inputs)
        if kind.model.steering:
            steers = kind.steering_inputs & (kind.model.rest_input == 0)
            # Wheels that both drive and steer must be free to creep.
            steers &= kind.model.steering.feedforward[kind.model.n_states :, 0] == 0
            self._trifle[: len(steers)] = _TRIFLE * kind.input_range * steers

    def trifles(self, robots: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Which of these robots' next inputs had better be 0."""
        width = inputs.shape[1]
        reverses = (inputs * self._last_signs[robots, :width] <= 0) & (inputs != 0)
        return reverses & (np.abs(inputs) < self._trifle[:width])

    def note(self, robots: np.ndarray, inputs: np.ndarray) -> None:
        self._last_signs[robots] = np.where(inputs != 0, np.sign(inputs), self._last_signs[robots])
