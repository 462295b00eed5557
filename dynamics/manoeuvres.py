"""Cruising and braking of a linear (or linearised) model, as small linear programs."""

from math import ceil

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dynamics.arguments import Array
from dynamics.discrete import Discrete
from dynamics.trials import near_rest

FASTEST = 1e4  # m/s; keeps the programs bounded


class Manoeuvres:
    """Works in deviations from rest, without the position, on which nothing else depends."""

    def __init__(self, sampled: Discrete) -> None:
        model = sampled.description
        A, B = near_rest(sampled)
        internal, position = model.internal, list(model.position)
        carried = model.translation[internal]
        self.dt, self._follows_place = sampled.dt, carried.any(axis=1)
        # Over one step: the change of position, and the next internal state.
        self.travel = np.hstack([A[position][:, internal], B[position]])
        self.advance = np.hstack([A[internal][:, internal], B[internal]]) - carried @ self.travel
        self.rest = np.r_[model.rest_state[internal], sampled.rest_input]
        self.low = np.r_[sampled.state_min[internal], sampled.input_min] - self.rest
        self.high = np.r_[sampled.state_max[internal], sampled.input_max] - self.rest

    def cruise(self, direction: Array, stop_within: int | None = None) -> tuple[float, Array]:
        """The highest steady speed along ``direction``, with its internal state and input.

        With ``stop_within``, the highest from which it can be at rest after that many steps.
        """
        n, size = self.advance.shape
        state = np.eye(n, size)
        # The unknowns: the speed, the cruise's state and input, then those of each braking step.
        stages = 1 if stop_within is None else stop_within + 2
        first = sparse.eye(1, stages)
        rows = [sparse.kron(first, np.vstack([self.travel / self.dt, self.advance - state]))]
        if stop_within is not None and n:
            now, then = (sparse.eye(stop_within + 1, stages, k) for k in (0, 1))
            rows.append(sparse.kron(now, self.advance) - sparse.kron(then, state))
            rows.append(sparse.kron(sparse.eye(1, stages, stages - 1), state))
        motion = sparse.vstack(rows)
        speed = np.r_[-direction, np.zeros(motion.shape[0] - len(direction))]
        result = linprog(
            -np.eye(1, 1 + stages * size)[0],
            A_eq=sparse.hstack([sparse.coo_matrix(speed[:, None]), motion]),
            b_eq=np.zeros(len(speed)),
            bounds=np.c_[
                np.r_[0, np.tile(self.low, stages)], np.r_[FASTEST, np.tile(self.high, stages)]
            ],
        )
        if result.x is None:
            return 0.0, np.zeros(size)
        return float(result.x[0]), result.x[1 : 1 + size]

    def is_state_limited(self, point: Array) -> bool:
        """Whether a cruise's ``point`` presses on a limit of a state."""
        pressed = np.isclose(point, self.low) | np.isclose(point, self.high)
        return bool(((pressed & (point != 0))[: len(self.advance)] & ~self._follows_place).any())

    def braking_steps(self, direction: Array, speed: float, least: int, most: int) -> int | None:
        """The fewest steps, from ``least`` up, to rest from ``speed``; None if over ``most``."""
        speed *= 1 - 1e-6
        low, high = least - 1, least
        while (stoppable := self.cruise(direction, high)[0]) < speed:
            if high >= most:
                return None
            # Long programs are slow, so aim: stoppable speed grows about in step with time.
            aim = ceil(high * speed / stoppable) if stoppable > 0 else 0
            low, high = high, min(most, 8 * high + 8, max(aim, high + 1) if aim else most)
        middle = high - 1  # the aim is often exact
        while high - low > 1:
            enough = self.cruise(direction, middle)[0] >= speed
            low, high = (low, middle) if enough else (middle, high)
            middle = (low + high) // 2
        return high
