"""A shard's robots in stacked arrays, with each kind padded to the widest model.

A plan is an array (horizon + 1, state + input). Row k holds the state k steps from now and the
input that leads to it, so rows 1 and up are the stages of the robot's horizon problem.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from mpc.robots import scales as tuning
from mpc.robots.kinds import NONLINEAR_REST, Disturbances, Kind
from mpc.robots.limits import Limits, Workspace, plannable, plannable_speed, rest_tolerance
from mpc.robots.scales import Weights
from mpc.robots.tube import design_tube
from mpc.robots.weights import tune_costs


class Fleet:
    """``ids`` are the shard's robots, ascending. ``kinds`` lists those of the whole fleet."""

    def __init__(
        self,
        kinds: Sequence[Kind],
        kind_of: np.ndarray,
        ids: np.ndarray,
        horizon: int,
        weights: Weights,
        tolerance: float,
        disturbances: Disturbances,
        workspace: Workspace,
    ) -> None:
        self.kinds, self.ids, self.horizon = list(kinds), np.asarray(ids, np.int64), horizon
        self.kind_of = np.asarray(kind_of, np.int64)
        self.n_states = max(kind.model.n_states for kind in kinds)
        self.n_inputs = max(kind.model.n_inputs for kind in kinds)
        self.width = self.n_states + self.n_inputs
        self.scales = tuning.derive(kinds, horizon, weights, tolerance)
        self.axes, self.dt = self.scales.axes, self.scales.dt
        self.tubes = [design_tube(kind, disturbances, self.scales.length) for kind in kinds]
        self.limits = self._limits(workspace)
        self.costs = tune_costs(
            kinds, self.pack, self.limits.span[:, : self.width], horizon, weights, self.scales
        )
        # By kind, grown for disturbances and for being out of time with the others.
        self.radii = [
            kind.radius + tube.position + kind.skew * kind.model.top_speed
            for kind, tube in zip(kinds, self.tubes, strict=True)
        ]
        self.bodies = np.array([self._body(*pair) for pair in zip(kinds, self.radii, strict=True)])[
            self.kind_of
        ]
        self._members = [np.flatnonzero(self.kind_of == index) for index in range(len(kinds))]

    @cached_property
    def beat(self) -> float:
        """Seconds in which the slowest robot moves by about its own size, from rest to rest."""
        slowest = max(kind.travel_time(self.scales.length, self.horizon) for kind in self.kinds)
        return max(slowest, self.horizon * self.dt / 2)

    def groups(self) -> Iterator[tuple[int, Kind, np.ndarray]]:
        """Each kind in this shard: its index, itself, and the indices of its robots."""
        for index, (kind, members) in enumerate(zip(self.kinds, self._members, strict=True)):
            if len(members):
                yield index, kind, members

    def pack(self, kind: Kind, states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """A model's states and inputs as rows of a plan."""
        rows = np.zeros((*states.shape[:-1], self.width))
        rows[..., : kind.model.n_states] = states[..., kind.order]
        rows[..., self.n_states : self.n_states + kind.model.n_inputs] = inputs
        return rows

    def unpack(self, kind: Kind, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs = rows[..., self.n_states : self.n_states + kind.model.n_inputs]
        return rows[..., np.argsort(kind.order)], inputs

    def input_bounds(self, group: int) -> np.ndarray:
        """(2, input): what the plans of one kind may use."""
        inputs = slice(self.n_states, self.n_states + self.kinds[group].model.n_inputs)
        return np.array([self.limits.lower[group, inputs], self.limits.upper[group, inputs]])

    def _body(self, kind: Kind, radius: float) -> tuple[float, float, float]:
        model = kind.model
        bend = kind.throttle * model.bend + 1e-6
        if not model.is_linear:
            bend += rest_tolerance(kind, self.scales.length) / NONLINEAR_REST
        return radius, 1 / kind.downwash, bend

    def _limits(self, workspace: Workspace) -> Limits:
        rows = [
            [
                self.pack(kind, *np.split(part, [kind.model.n_states]))
                for part in plannable(kind, tube, workspace)
            ]
            for kind, tube in zip(self.kinds, self.tubes, strict=True)
        ]
        lower, upper, span, below, above = np.tile(np.swapaxes(rows, 0, 1), self.horizon).copy()
        unused = (lower == 0) & (upper == 0)
        lower[unused], upper[unused] = -np.inf, np.inf
        speeds = [
            plannable_speed(kind, tube) for kind, tube in zip(self.kinds, self.tubes, strict=True)
        ]
        return Limits(
            kind_of=self.kind_of,
            lower=lower,
            upper=upper,
            span=span,
            below=below,
            above=above,
            max_speed=np.array(speeds),
            linear=np.array([kind.model.is_linear for kind in self.kinds]),
            rest_tolerance=np.array(
                [rest_tolerance(kind, self.scales.length) for kind in self.kinds]
            ),
        )
