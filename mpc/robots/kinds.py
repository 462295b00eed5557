"""A kind of robot: a model, a body, and the disturbances that it has to allow for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynamics.sampled import Sampled

# Rest counts as lying on a limit if it is within this share of half the range from it.
_ON_A_LIMIT = 0.2
_SOON = 3  # steps
# A nonlinear model's terminal constraint weighs this much less: near rest, some of its states can
# hardly be steered, and a hard constraint on them would throw the whole plan.
NONLINEAR_REST = 0.1


def span_of(low: np.ndarray, rest: np.ndarray, high: np.ndarray) -> np.ndarray:
    """From rest to the nearer limit; or half the range, where rest is on a limit."""
    nearer, half = np.minimum(high - rest, rest - low), (high - low) / 2
    on_a_limit = np.where(np.isfinite(half), nearer < _ON_A_LIMIT * half, nearer <= 0)
    return np.where(on_a_limit, half, nearer)


class Disturbances(NamedTuple):
    """Standard deviations of measured position and velocity; a bound on a gust's acceleration."""

    position: float = 0.0
    velocity: float = 0.0
    wind: float = 0.0


@dataclass(frozen=True, eq=False)
class Kind:
    model: Sampled
    radius: float
    downwash: float = 1.0
    most_bend: float = math.inf
    latency: float = 0.0
    skew: float = 0.0  # seconds by which its steps are out of time with the fleet's

    @cached_property
    def throttle(self) -> float:
        """The share of its inputs that plans use.

        With a long period, a path bends so far from its chord that neighbours could not come
        close. Where the inputs alone set that bend, using less of them bounds it.
        """
        model = self.model
        second_order = model.is_linear and model.n_states == 2 * len(model.velocity or ())
        if not second_order or model.bend <= self.most_bend:
            return 1.0
        drag = np.abs(model.A - np.eye(model.n_states))[list(model.velocity or ())].max()
        return self.most_bend / model.bend if drag < 1e-12 and not model.drift.any() else 1.0

    @cached_property
    def order(self) -> np.ndarray:
        """The model's states as plans store them: positions, velocities, and then the others."""
        leading = [*self.model.position, *(self.model.velocity or ())]
        return np.array(leading + [j for j in range(self.model.n_states) if j not in leading])

    @property
    def heading_entry(self) -> int:
        """Where a plan stores its heading, or -1."""
        return -1 if self.model.heading is None else list(self.order).index(self.model.heading)

    @cached_property
    def steering_inputs(self) -> np.ndarray:
        """Whether each input turns it, when it is under way."""
        model, ahead = self.model, self.model.description.rest_state.copy()
        held = model.rest_input.copy()
        if model.steering:
            under_way = model.steering.feedforward[:, 0] * model.steering.forward / 2
            ahead, held = ahead + under_way[: len(ahead)], held + under_way[len(ahead) :]
        A, B = model.linearize(ahead, held)
        turns = np.abs((np.linalg.matrix_power(A, 3) @ B)[model.heading]) * self.input_range
        return turns > 0.1 * turns.max()

    @cached_property
    def input_range(self) -> np.ndarray:
        """How far each input can go from rest."""
        return span_of(self.model.input_min, self.model.rest_input, self.model.input_max)

    @cached_property
    def at_rest(self) -> tuple[np.ndarray, np.ndarray]:
        """A and B there."""
        return self.model.linearize(self.model.description.rest_state, self.model.rest_input)

    @cached_property
    def reach(self) -> float:
        """About how far a plan leads."""
        model = self.model
        return model.cruise_speed * max(model.braking_time, 15 * model.dt)

    @cached_property
    def state_sizes(self) -> np.ndarray:
        """How far each state leaves rest: to its limits, or as far as the inputs soon drive it."""
        model, (A, response) = self.model, self.at_rest
        driven = np.zeros(model.n_states)
        for _ in range(max(model.n_states // model.n_inputs + 1, 4)):
            driven, response = driven + np.abs(response) @ self.input_range, A @ response
        driven[list(model.velocity or ())] = model.cruise_speed
        spans = span_of(model.state_min, model.description.rest_state, model.state_max)
        sizes = np.where(np.isfinite(spans), spans, np.where(driven > 1e-9, driven, 1.0))
        carried = self.reach * np.abs(model.description.translation).max(axis=1)
        sizes = np.maximum(np.where(carried > 0, np.minimum(sizes, driven), sizes), carried)
        sizes[list(model.position)] = self.reach
        if model.heading is not None:
            sizes[model.heading] = 1.0
        return sizes

    @cached_property
    def useful_sizes(self) -> np.ndarray:
        """As `state_sizes`, but no more than soon drives another state to its own."""
        sizes, effects = (
            self.state_sizes,
            np.abs(self.at_rest[0]) * (1 - np.eye(self.model.n_states)),
        )
        with np.errstate(divide="ignore"):
            return np.minimum(sizes, (sizes[:, None] / (_SOON * effects)).min(axis=0))

    @cached_property
    def coasting(self) -> np.ndarray:
        """From what one step under the rest input changes, to about how many metres it would coast.

        This puts every row of the terminal constraint in one unit, whatever the states' own.
        """
        model, units = self.model, self.state_sizes / self.reach
        rates = (self.at_rest[0] - np.eye(model.n_states)) * units / units[:, None]
        if model.is_linear:
            matrix = np.linalg.pinv(rates, 1e-9)
            matrix[np.abs(matrix) < 1e-13 * np.abs(matrix).max(initial=0)] = 0.0
        else:
            # Which rows matter turns with its heading, so each is scaled alone.
            slowest = model.cruise_speed * model.dt / self.reach
            matrix = np.diag(NONLINEAR_REST / np.linalg.norm(rates, axis=1).clip(slowest))
        return (matrix / units)[np.ix_(self.order, self.order)]

    @cached_property
    def axis_speeds(self) -> np.ndarray:
        """The speed that it can hold along each axis."""
        model = self.model
        speeds = np.full(len(model.position), np.inf)
        if model.velocity is not None:
            speeds = np.minimum(model.state_max, -model.state_min)[list(model.velocity)]
        elif model.is_linear:
            speeds = np.abs(model.B[list(model.position)]) @ self.input_range / model.dt
        speeds = np.where(np.isfinite(speeds), speeds, model.cruise_speed)
        return np.clip(speeds, model.cruise_speed, max(model.top_speed, model.cruise_speed))

    @cached_property
    def axis_accelerations(self) -> np.ndarray:
        model = self.model
        direct = np.zeros(len(model.position))
        if model.is_linear and model.velocity is not None:
            direct = np.abs(model.B[list(model.velocity)]) @ self.input_range / model.dt
            # Not on an axis whose acceleration is a state, such as a tilt, with limits of its own.
            others = self.order[2 * len(direct) :]
            direct *= ~model.A[np.ix_(np.array(model.velocity), others)].any(axis=1)
        return self.throttle * np.maximum(direct, model.acceleration)

    def speed_within(self, seconds: float) -> float:
        """The highest speed along an axis from which it can stop in that time."""
        return float(np.minimum(self.axis_speeds, self.axis_accelerations * seconds).max())

    def travel_time(self, distance: float, horizon: int) -> float:
        """Roughly how long it needs, unhindered and from rest to rest."""
        model = self.model
        acceleration = self.throttle * model.acceleration
        speed = min(model.cruise_speed, 0.8 * acceleration * horizon * model.dt)
        ramps = min(distance, speed**2 / acceleration)
        return (distance - ramps) / speed + 2 * math.sqrt(ramps / acceleration)
