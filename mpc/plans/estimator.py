"""A steady Kalman filter on the error between each robot and its plan."""

import numpy as np

from mpc.robots.fleet import Fleet


class Estimator:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self._expected = fleet, np.zeros((len(fleet.ids), fleet.n_states))

    def correct(self, errors: np.ndarray) -> None:
        """Replace the measured errors by their estimates."""
        for index, kind, members in self.fleet.groups():
            own = (members, slice(kind.model.n_states))
            trust = self.fleet.tubes[index].trust[np.ix_(kind.order, kind.order)]
            errors[own] = self._expected[own] + (errors[own] - self._expected[own]) @ trust.T

    def predict(self, errors: np.ndarray, corrections: np.ndarray) -> None:
        for _, kind, members in self.fleet.groups():
            model, order = kind.model, kind.order
            if model.is_linear:
                drift = errors[members, : model.n_states] @ model.A[np.ix_(order, order)].T
                steered = corrections[members, : model.n_inputs] @ model.B[order].T
                self._expected[members, : model.n_states] = drift + steered
