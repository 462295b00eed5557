"""A nonlinear robot commits only what a rollout of its true model confirms.

A rollout that fails is corrected by Newton's method. Where that does not converge, the robot tries
a smaller share of its change, and starts from about that share in the next step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpc.commit.backlash import Backlash
from mpc.commit.one_pass import FIT_CORRIDOR, SHORTEN, CommitState
from mpc.plans.linearisation import Linearisation
from mpc.problem.terminal_constraint import rest_residual
from mpc.robots.fleet import Fleet

# A share shrinks and grows by these factors, and none is tried below the last.
_SHRINK, _GROW, _LEAST = 0.4, 1.5, 0.06
# The most corrections of one share. Each must leave at most this much of the rest residual.
_CORRECTIONS, _CONTRACTION = 3, 0.5

# One pass of the commit, in this mode and for these robots.
Pass = Callable[[int, np.ndarray], None]


class _Rollout(NamedTuple):
    """Of some robots, in their model's order."""

    states: np.ndarray
    inputs: np.ndarray
    change: np.ndarray  # (robot, stage, width): of the plan
    residual: np.ndarray  # (robot, state): of the terminal constraint, less what is tolerated


class Confirmation:
    """For the robots of one kind."""

    def __init__(self, fleet: Fleet, linearisation: Linearisation, group: int) -> None:
        self._fleet, self._models, self._group = fleet, linearisation, group
        self._kind, self._backlash = fleet.kinds[group], Backlash(fleet, group)
        self._shares = np.ones(len(fleet.ids))

    def run(
        self, robots: np.ndarray, state: CommitState, tolerated: np.ndarray, one_pass: Pass
    ) -> None:
        """Commit as much of these robots' ``state.moves`` as holds."""
        first, moving = state.plans[:, 1, self._fleet.n_states :], state.fraction[robots] > 0
        state.moves[robots[~moving]] = 0.0
        flickers = self._backlash.trifles(robots, first[robots]).any(axis=1)
        self._search(robots[moving | flickers], state, tolerated, one_pass)
        self._backlash.note(robots, first[robots])

    def _search(
        self, robots: np.ndarray, state: CommitState, tolerated: np.ndarray, one_pass: Pass
    ) -> None:
        proposals, shares = state.moves.copy(), self._shares
        # A plan that is not yet at rest may stay as far from it as it is.
        allowed = np.abs(state.rest_offset + tolerated).max(axis=1)
        allowed = np.maximum(allowed, self._fleet.limits.rest_tolerance[self._group])
        tries, last = np.zeros(len(shares), int), np.full(len(shares), np.inf)
        state.moves[robots] *= shares[robots, None]
        while len(robots):
            rollout, excess = self._roll_out(robots, state, tolerated)
            state.wanted[robots] = rollout.change.reshape(len(robots), -1)
            one_pass(SHORTEN, robots)
            good = (state.fraction[robots] == 1) & (excess <= allowed[robots])
            self._take(robots[good], _Rollout(*(part[good] for part in rollout)), state)
            shares[robots[good & (tries[robots] < _CORRECTIONS)]] *= _GROW
            converges = excess <= np.maximum(_CONTRACTION * last[robots], allowed[robots])
            corrected = ~good & converges & (tries[robots] < _CORRECTIONS)
            tries[robots], last[robots] = tries[robots] + 1, excess
            if corrected.any():
                failed = _Rollout(*(part[corrected] for part in rollout))
                self._correct(robots[corrected], failed, state, one_pass)
            shortened = robots[~good & ~corrected]
            shares[shortened] *= _SHRINK
            state.moves[shortened] = shares[shortened, None] * proposals[shortened]
            tries[shortened], last[shortened] = 0, np.inf
            robots = robots[~good & (shares[robots] >= _LEAST)]
        shares.clip(2.5 * _LEAST, 1.0, out=shares)

    def _roll_out(
        self, robots: np.ndarray, state: CommitState, tolerated: np.ndarray
    ) -> tuple[_Rollout, np.ndarray]:
        """Under feedback toward the moved plans. Also gives how far from rest each ends."""
        fleet, kind, old = self._fleet, self._kind, state.plans[robots]
        plans = old.copy()
        plans[:, 1:] += state.moves[robots].reshape(len(robots), fleet.horizon, -1)
        states, inputs = fleet.unpack(kind, plans)
        inputs[:, 1] *= ~self._backlash.trifles(robots, inputs[:, 1])
        gains, bounds = self._models.feedback_gains(kind, robots), fleet.input_bounds(self._group)
        states, inputs[:, 1:] = kind.model.rollout(states, inputs[:, 1:], gains, bounds)
        change = (fleet.pack(kind, states, inputs) - old)[:, 1:]
        residual = rest_residual(kind, states[:, -1])
        rollout = _Rollout(states, inputs, change, residual - tolerated[robots, : states.shape[2]])
        return rollout, np.abs(residual).max(axis=1)

    def _take(self, robots: np.ndarray, rollout: _Rollout, state: CommitState) -> None:
        axes, plans = self._fleet.axes, self._fleet.pack(self._kind, rollout.states, rollout.inputs)
        state.plans[robots], state.tracks[robots, :, :axes] = plans, plans[..., :axes]
        state.rest_offset[robots, : self._kind.model.n_states] = rollout.residual

    def _correct(
        self, robots: np.ndarray, rollout: _Rollout, state: CommitState, one_pass: Pass
    ) -> None:
        """Newton's step: linearise about the rollout, and bend that to the constraints."""
        dynamics, n = self._models.dynamics, self._kind.model.n_states
        self._models.along(self._group, robots, rollout.states, rollout.inputs[:, 1:])
        rest = dynamics.rest[dynamics.model_of[robots], :n, :n]
        explained = (rest @ rollout.change[:, -1, :n, None])[..., 0]
        usual = state.rest_offset[robots]
        state.rest_offset[robots, :n] = rollout.residual - explained
        one_pass(FIT_CORRIDOR, robots)
        state.rest_offset[robots] = usual
