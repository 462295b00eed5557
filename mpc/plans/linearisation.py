"""The fleet's dynamics as matrices: constant for linear models, along each plan for the others."""

from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import kernel
from mpc.kernels.memory import flat
from mpc.problem.terminal_constraint import rest_residual
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind
from mpc.staged.problem import Dynamics
from mpc.staged.responses import ending_at_rest, free_response
from mpc.staged.riccati import Shape, any_shape, factorise, unrolled_shape

# A bound's dual step times its entry's compliance stays within these, for any model and units.
_LOOSEST, _STIFFEST = 0.02, 10.0


class Responses(NamedTuple):
    """How a plan gives way at least cost. Linear models come first, and have the tables."""

    to_force: np.ndarray  # (linear model, entry, entry): to a push, still ending at rest
    to_rest: np.ndarray  # (linear model, state, entry): what removes a unit of each rest residual
    gains: np.ndarray  # (model, stage · input · width): Riccati factors, for the others
    shape: Shape


class Linearisation:
    """``bound_steps`` (robot, width) are the dual steps σ that suit each model."""

    def __init__(self, fleet: Fleet) -> None:
        groups = sorted(fleet.groups(), key=lambda group: not group[1].model.is_linear)
        self.fleet = fleet
        self.nonlinear = [group for group in groups if not group[1].model.is_linear]
        model_of, count = np.zeros(len(fleet.ids), np.int64), 0
        for _, kind, members in groups:
            own_models = 1 if kind.model.is_linear else len(members)
            model_of[members] = count + np.arange(len(members)) % own_models
            count += own_models
        states, horizon, size = fleet.n_states, fleet.horizon, fleet.horizon * fleet.width
        self.dynamics = Dynamics(
            model_of,
            A=np.zeros((count, horizon, states, states)),
            B=np.zeros((count, horizon, states, fleet.n_inputs)),
            rest=np.zeros((count, states, states)),
            constant=all(kind.model.is_linear for kind in fleet.kinds),
        )
        tables = max(len(groups) - len(self.nonlinear), 1)
        self.responses = Responses(
            to_force=np.zeros((tables, size, size)),
            to_rest=np.zeros((tables, states, size)),
            gains=np.zeros((count, size * fleet.n_inputs)),
            shape=any_shape(self.dynamics, fleet.axes),
        )
        self._unrolled = unrolled_shape(self.dynamics, fleet.axes)
        self.bound_steps = fleet.costs.step[fleet.kind_of]
        for index, kind, members in groups:
            self._start_at_rest(index, kind, members)

    def _start_at_rest(self, index: int, kind: Kind, members: np.ndarray) -> None:
        fleet, dynamics, model = self.fleet, self.dynamics, self.dynamics.model_of[members[0]]
        self._store(kind, members[:1], *(matrix[None, None] for matrix in kind.at_rest))
        weight = fleet.costs.weight[index]
        free = free_response(dynamics.A[model, 0], dynamics.B[model, 0], weight, fleet.horizon)
        to_force, to_rest = ending_at_rest(free, dynamics.rest[model], fleet.width)
        if kind.model.is_linear:
            self.responses.to_force[model], self.responses.to_rest[model] = to_force, to_rest
        compliance = np.median(to_force.diagonal().reshape(fleet.horizon, -1), axis=0)
        moves = compliance > 1e-12 * compliance.max()
        suited = (self.bound_steps[members[0]] * compliance).clip(_LOOSEST, _STIFFEST)
        self.bound_steps[np.ix_(members, moves)] = suited[moves] / compliance[moves]

    def follow(self, plans: np.ndarray, rest_offset: np.ndarray) -> None:
        """Linearise the nonlinear models about their plans, and note how near rest these end."""
        for index, kind, members in self.nonlinear:
            states, inputs = self.fleet.unpack(kind, plans[members])
            self.along(index, members, states, inputs[:, 1:])
            rest_offset[members, : kind.model.n_states] = rest_residual(kind, states[:, -1])

    def along(self, index: int, robots: np.ndarray, states: np.ndarray, inputs: np.ndarray) -> None:
        """Linearise some robots of one kind about these states and inputs, in the model's order."""
        fleet, kind = self.fleet, self.fleet.kinds[index]
        resting = np.broadcast_to(kind.model.rest_input, inputs[:, :1].shape)
        self._store(kind, robots, *kind.model.linearize(states, np.hstack([inputs, resting])))
        weights = np.tile(fleet.costs.weight[index], fleet.horizon)
        blocks = np.zeros(fleet.horizon * fleet.axes**2)
        models, gains = self.dynamics.model_of[robots], self.responses.gains
        _factorise(models, self.dynamics, weights, blocks, gains, self._unrolled)

    def feedback_gains(self, kind: Kind, robots: np.ndarray) -> np.ndarray:
        """(robot, stage, input, state) in the model's order: back onto a plan, and so to rest."""
        fleet, models = self.fleet, self.dynamics.model_of[robots]
        gains = self.responses.gains[models].reshape(len(robots), fleet.horizon, -1, fleet.width)
        return gains[:, :, : kind.model.n_inputs, np.argsort(kind.order)]

    def _store(self, kind: Kind, robots: np.ndarray, A: np.ndarray, B: np.ndarray) -> None:
        """A and B run along the plan and then one step more, at rest; or have a single step."""
        horizon, dynamics, order = self.fleet.horizon, self.dynamics, kind.order
        models, (n, m) = dynamics.model_of[robots], B.shape[-2:]
        if (np.diff(order) < 0).any():
            A, B = A[..., order, :][..., order], B[..., order, :]
        dynamics.A[models, :, :n, :n] = A[:, :horizon]
        dynamics.B[models, :, :n, :m] = B[:, :horizon]
        dynamics.rest[models, :n, :n] = kind.coasting @ (A[:, -1] - np.eye(n))


@kernel
def _factorise(
    models: np.ndarray,
    dynamics: Dynamics,
    weights: np.ndarray,
    blocks: np.ndarray,
    gains: np.ndarray,
    shape: Shape,
) -> None:
    for model in models:
        A, B = flat(dynamics.A[model]), flat(dynamics.B[model])
        factorise(A, B, dynamics.rest[model], weights, blocks, gains[model], shape)
