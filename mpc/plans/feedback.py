"""The LQR feedback that holds each robot to its plan, with a slow trim for steady errors."""

from functools import cached_property

import numpy as np

from mpc.kernels.compiled import kernel
from mpc.robots.fleet import Fleet
from mpc.robots.tube import feedback_gains, resting_gain, tolerant_effort

# Seconds in which a steady error is trimmed away.
_TRIM_TIME = 3.0


class Feedback:
    """Gains are designed when the first error shows: an exact simulation never has one."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, count = fleet, len(fleet.ids)
        self._bounds = np.zeros((len(fleet.kinds), 2, fleet.n_inputs))
        for index, kind, _ in fleet.groups():
            self._bounds[index, :, : kind.model.n_inputs] = (
                kind.model.input_min,
                kind.model.input_max,
            )
        self._gains = np.zeros((len(fleet.kinds), fleet.n_inputs, fleet.n_states))
        self._trim, self._trim_rate = np.zeros((count, fleet.n_inputs)), np.zeros(count)

    @cached_property
    def _efforts(self) -> dict[int, float]:
        fleet = self.fleet
        return {
            index: fleet.tubes[index].effort or tolerant_effort(kind, fleet.scales.length)
            for index, kind, _ in fleet.groups()
        }

    @cached_property
    def resting_gains(self) -> np.ndarray:
        """(kind, input, state), with states in a plan's order."""
        fleet, gains = self.fleet, np.zeros_like(self._gains)
        for index, kind, _ in fleet.groups():
            gain = resting_gain(kind, self._efforts[index], fleet.scales.length)[2][:, kind.order]
            gains[index, : len(gain), : kind.model.n_states] = gain
        return gains

    def gains_along(self, group: int, states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """For plans (robot, stage, ...), over which they broadcast; in the model's order."""
        kind = self.fleet.kinds[group]
        if kind.model.is_linear:
            return self.resting_gains[group, : kind.model.n_inputs][:, np.argsort(kind.order)]
        A, B = map(np.nan_to_num, kind.model.linearize(states, inputs))
        return feedback_gains(kind, A, B, self._efforts[group], self.fleet.scales.length)

    def engage(self) -> None:
        if not self._gains.any():
            self._gains = self.resting_gains * self.fleet.limits.linear[:, None, None]

    def start_trimming(self, robots: np.ndarray) -> None:
        self._trim_rate[robots] = min(self.fleet.dt / _TRIM_TIME, 0.1)

    def inputs(self, plans: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Each plan's first input, corrected by feedback, within the model's own limits."""
        fleet = self.fleet
        inputs = plans[:, 1, fleet.n_states :].copy()
        for index, kind, members in fleet.groups():
            if not kind.model.is_linear and np.abs(errors[members]).max() > 1e-7:
                states, planned = fleet.unpack(kind, plans[members])
                gain = self.gains_along(index, states[:, :-1], planned[:, 1:])[:, 0]
                own = errors[members, : kind.model.n_states, None]
                inputs[members, : kind.model.n_inputs] -= (gain[..., kind.order] @ own)[..., 0]
        _correct(
            fleet.kind_of, self._gains, self._bounds, errors, self._trim_rate, self._trim, inputs
        )
        return inputs


@kernel
def _correct(
    kind_of: np.ndarray,
    gain: np.ndarray,
    bounds: np.ndarray,
    errors: np.ndarray,
    trim_rate: np.ndarray,
    trim: np.ndarray,
    inputs: np.ndarray,
) -> None:
    for i in range(len(inputs)):
        kind = kind_of[i]
        for j in range(inputs.shape[1]):
            low, high, correction = bounds[kind, 0, j], bounds[kind, 1, j], 0.0
            for c in range(errors.shape[1]):
                correction -= gain[kind, j, c] * errors[i, c]
            inputs[i, j] = min(max(inputs[i, j] + correction + trim[i, j], low), high)
            most = 0.3 * (high - low)
            trim[i, j] = min(max(trim[i, j] + trim_rate[i] * correction, -most), most)
