"""A shard's robots in stacked arrays, with each kind padded to the widest model.

A plan is an array (horizon + 1, state + input). Row k holds the state k steps from now and the
input that leads to it, so rows 1 and up are the stages of the robot's horizon problem.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpc.robots import scales as tuning
from mpc.robots.kinds import Disturbances, Kind
from mpc.robots.scales import Weights
from mpc.robots.tube import design_tube
from mpc.robots.weights import tune_costs

# The most of a limit that plans leave to the feedback.
_MOST_RESERVED = 0.8


class Limits(NamedTuple):
    """What plans must obey: the model's limits, less what feedback needs. Stages lie end to end."""

    kind_of: np.ndarray  # (robot,)
    lower: np.ndarray  # (kind, entry)
    upper: np.ndarray
    span: np.ndarray  # from rest to the nearer limit; 0 on positions, and where there is none
    max_speed: np.ndarray  # (kind,)
    linear: np.ndarray  # (kind,)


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
        workspace: tuple[np.ndarray, np.ndarray] | None = None,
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
        resting = [self.pack(k, np.zeros(k.model.n_states), k.model.rest_input) for k in kinds]
        spans = self.limits.span[:, : self.width]
        self.costs = tune_costs(kinds, np.array(resting), spans, horizon, weights, self.scales)
        self.bound_steps = self.costs.step[self.kind_of]
        bodies = [
            (kind.radius + tube.position, 1 / kind.downwash, kind.throttle * kind.model.bend + 1e-6)
            for kind, tube in zip(kinds, self.tubes, strict=True)
        ]
        self.bodies = np.array(bodies)[self.kind_of]
        self._members = [np.flatnonzero(self.kind_of == index) for index in range(len(kinds))]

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

    def _limits(self, workspace: tuple[np.ndarray, np.ndarray] | None) -> Limits:
        lower, upper = np.full((2, len(self.kinds), self.width), np.inf) * [[[-1]], [[1]]]
        for index, (kind, tube) in enumerate(zip(self.kinds, self.tubes, strict=True)):
            model = kind.model
            low, high = model.state_min.copy(), model.state_max.copy()
            if workspace is not None:
                place = list(model.position)
                low[place] = np.maximum(low[place], workspace[0])
                high[place] = np.minimum(high[place], workspace[1])
            used = self.pack(kind, np.ones(model.n_states), np.ones(model.n_inputs)) > 0
            reserve = self.pack(kind, tube.states, tube.inputs)
            most = _MOST_RESERVED * self.pack(kind, (high - low) / 2, kind.input_range)
            too_much = (reserve > most)[
                self.axes :
            ].any() or tube.speed > _MOST_RESERVED * model.max_speed
            if model.is_linear and too_much:
                raise ValueError(
                    "the feedback that holds a robot against this noise would need over "
                    f"{_MOST_RESERVED:.0%} of a limit; lower the noise, or raise the limits"
                )
            reserve = np.minimum(reserve, most)
            resting = self.pack(kind, np.zeros(model.n_states), model.rest_input)
            lower[index, used] = (self.pack(kind, low, model.input_min) + reserve)[used]
            upper[index, used] = (self.pack(kind, high, model.input_max) - reserve)[used]
            for side in (lower[index], upper[index]):
                throttled = resting + kind.throttle * (side - resting)
                side[self.n_states :] = throttled[self.n_states :]
        # The commit's tolerance fits inside this, so that true limits hold to the last digit.
        lower[:, self.axes :] += 1e-7
        upper[:, self.axes :] -= 1e-7
        speeds = [
            max(
                kind.model.max_speed - tube.speed - 1e-7,
                (1 - _MOST_RESERVED) * kind.model.max_speed,
            )
            if kind.model.velocity
            else np.inf
            for kind, tube in zip(self.kinds, self.tubes, strict=True)
        ]
        linear = np.array([kind.model.is_linear for kind in self.kinds])
        rest = [
            self.pack(kind, kind.model.rest_states(np.zeros(self.axes)), kind.model.rest_input)
            for kind in self.kinds
        ]
        span = np.minimum(upper - rest, rest - lower)
        span[:, : self.axes] = span[np.isinf(span) | (span < 0)] = 0.0
        tiled = (np.tile(each, self.horizon) for each in (lower, upper, span))
        return Limits(self.kind_of, next(tiled), next(tiled), next(tiled), np.array(speeds), linear)
