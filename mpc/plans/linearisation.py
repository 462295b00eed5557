"""The fleet's dynamics as matrices: constant for linear models, along each plan for the others."""

from typing import NamedTuple

import numpy as np

from mpc.problem.terminal_constraint import rest_residual
from mpc.robots.fleet import Fleet
from mpc.staged.condensed import lifting
from mpc.staged.problem import Dynamics


class Responses(NamedTuple):
    """How a plan gives way at least cost, for each model. Stages lie end to end."""

    to_force: np.ndarray  # (model, entry, entry): to a push on an entry, still ending at rest
    to_rest: np.ndarray  # (model, state, entry): what removes a unit of each rest residual


class Linearisation:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.nonlinear = fleet, []
        model_of, count = np.zeros(len(fleet.ids), np.int64), 0
        for group in fleet.groups():
            _, kind, members = group
            own_models = 1 if kind.model.is_linear else len(members)
            model_of[members] = count + np.arange(len(members)) % own_models
            count += own_models
            if not kind.model.is_linear:
                self.nonlinear.append(group)
        states, horizon, size = fleet.n_states, fleet.horizon, fleet.horizon * fleet.width
        self.dynamics = Dynamics(
            model_of,
            A=np.zeros((count, horizon, states, states)),
            B=np.zeros((count, horizon, states, fleet.n_inputs)),
            rest=np.zeros((count, states, states)),
            constant=not self.nonlinear,
        )
        self.responses = Responses(np.zeros((count, size, size)), np.zeros((count, states, size)))
        for index, kind, members in fleet.groups():
            if kind.model.is_linear:
                self._store(
                    index, members[:1], *(m[None, None] for m in (kind.model.A, kind.model.B))
                )

    def follow(self, plans: np.ndarray, rest_offset: np.ndarray) -> None:
        """Linearise the nonlinear models about their plans, and note how near rest these end."""
        for index, kind, members in self.nonlinear:
            states, inputs = self.fleet.unpack(kind, plans[members])
            resting = np.broadcast_to(kind.model.rest_input, inputs[:, :1].shape)
            A, B = kind.model.linearize(states, np.concatenate([inputs[:, 1:], resting], axis=1))
            self._store(index, members, A, B)
            rest_offset[members, : kind.model.n_states] = rest_residual(kind, states[:, -1])

    def _store(self, index: int, members: np.ndarray, A: np.ndarray, B: np.ndarray) -> None:
        """A and B run along the plan and then one step more, at rest; or have a single step."""
        fleet, dynamics = self.fleet, self.dynamics
        order, models, (n, m) = fleet.kinds[index].order, dynamics.model_of[members], B.shape[-2:]
        A, B = A[..., order, :][..., order], B[..., order, :]
        dynamics.A[models, :, :n, :n] = A[:, : fleet.horizon]
        dynamics.B[models, :, :n, :m] = B[:, : fleet.horizon]
        dynamics.rest[models, :n, :n] = (A[:, -1] - np.eye(n)) / fleet.dt

        lift = lifting(dynamics.A[models], dynamics.B[models])
        at_end = dynamics.rest[models] @ lift[:, -1, : fleet.n_states]
        lift = lift.reshape(len(models), fleet.horizon * fleet.width, -1)
        weights = np.tile(fleet.costs.weight[index], fleet.horizon)[:, None]
        compliance = np.linalg.inv(lift.mT @ (weights * lift))
        coupling = at_end @ compliance @ at_end.mT
        floor = 1e-18 * np.eye(fleet.n_states)
        to_rest = np.linalg.pinv(coupling + floor, 1e-11, hermitian=True) @ at_end @ compliance
        self.responses.to_rest[models] = to_rest @ lift.mT
        compliance -= compliance @ at_end.mT @ to_rest
        self.responses.to_force[models] = lift @ compliance @ lift.mT
