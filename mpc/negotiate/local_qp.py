"""Methods whose primal step is each agent's whole constrained QP, solved by its own OSQP."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from mpc.negotiate.step_schedule import restated, stretches
from mpc.network.base import Network
from mpc.solvers.qp import PRESCALED, QP
from mpc.staged.condensed import condense
from mpc.staged.problem import Outcome, StagedProblem, carried_over


class _Agent:
    """An agent's QP plus ½‖row values − anchor‖²_κ: set up for each κ, warm-started every round."""

    def __init__(self, problem: StagedProblem, index: int, tolerance: float) -> None:
        self.part, self.tolerance = condense(problem, index), tolerance
        self.inputs, self.duals = np.zeros(len(self.part.gradient)), np.zeros(len(self.part.lower))
        self.solves = 0

    def weigh_rows(self, kappa: np.ndarray) -> None:
        part = self.part
        self.weighted = part.rows.T * kappa[part.span]
        hessian = part.hessian + self.weighted @ part.rows
        self.qp = QP(hessian, part.bounded, max(0.3 * self.tolerance, 1e-10), **PRESCALED)
        self.qp.warm_start(self.inputs, self.duals)
        self.anchor: np.ndarray | None = None

    def values_near(self, anchor: np.ndarray) -> np.ndarray:
        part = self.part
        if self.anchor is None or (np.abs(anchor - self.anchor) > self.tolerance).any():
            self.anchor, self.solves = anchor, self.solves + 1
            linear = part.gradient + self.weighted @ (part.offset - anchor)
            inputs = self.qp.solve(linear, part.lower, part.upper)
            if inputs is not None:
                self.inputs, self.duals = inputs, self.qp.dual
        return part.rows @ self.inputs + part.offset


def _shared_duals(problem: StagedProblem, outbox: np.ndarray, inbox: np.ndarray) -> np.ndarray:
    """The prox of φ* at the mean of what the two sides of each row sent."""
    rows = problem.rows
    shared = np.repeat(rows.shared, np.diff(problem.links.start))
    mean = np.where(shared, (outbox + inbox) / 2, outbox)
    penalty = mean * rows.stiffness / (rows.stiffness + np.where(shared, rows.step / 2, rows.step))
    return np.where(rows.stiffness > 0, penalty, mean.clip(-problem.price, 0))


@dataclass
class _LocalQP(ABC):
    """Each round, a side sends s = w + κ·value for every row, and solves its QP again."""

    tolerance: float = 1e-3
    asynchronous: bool = False
    _last_w: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)

    @abstractmethod
    def anchor(self, values: np.ndarray, w: np.ndarray, w_bar: np.ndarray) -> np.ndarray:
        """Where the primal step draws the row values. Multipliers come divided by κ."""

    @abstractmethod
    def multiplier(self, w_bar: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The next w / κ, after the primal step has changed the row values."""

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        rows, kappa, count = problem.rows, problem.rows.step, len(problem.ids)
        agents = [_Agent(problem, i, self.tolerance * problem.length) for i in range(count)]
        with_rows = rows.shared & (np.diff(problem.links.start) > 0)
        w, values = carried_over(self._last_w, rows) / kappa, rows.offset.copy()
        inbox = kappa * (w + values) * np.where(rows.stiffness > 0, -1, 1)
        awake, residual = np.ones(count, bool), 0.0
        for numbers, steps in stretches(rows, rounds):
            inbox, w, kappa = restated(inbox, kappa * w, steps / kappa), w * (kappa / steps), steps
            channel = network.open(problem.links)
            for agent in agents:
                agent.weigh_rows(kappa)
            for _ in numbers:
                outbox = kappa * (w + values)
                channel.exchange(outbox, inbox, with_rows & awake.repeat(np.diff(rows.first_link)))
                w_bar = _shared_duals(problem, outbox, inbox) / kappa
                anchor = self.anchor(values, w, w_bar)
                residual = float(np.abs(w_bar - w).max(initial=0.0))
                if self.asynchronous:
                    awake = network.awake(problem.ids)
                for i in np.flatnonzero(awake):
                    own = agents[i].part.span
                    fresh = agents[i].values_near(anchor[own])
                    w[own], values[own] = self.multiplier(w_bar[own], fresh - values[own]), fresh
        self._last_w = kappa * w
        inputs = np.array([agent.inputs for agent in agents])
        stages = problem.rollout(inputs.reshape(count, problem.dynamics.B.shape[1], -1))
        return Outcome(stages, residual, rounds, sum(agent.solves for agent in agents))


class ADMM(_LocalQP):
    """Classic distributed MPC: two-block ADMM between the agents and their links."""

    def anchor(self, values: np.ndarray, w: np.ndarray, w_bar: np.ndarray) -> np.ndarray:
        agreed = values + w - w_bar
        return agreed - w_bar

    def multiplier(self, w_bar: np.ndarray, change: np.ndarray) -> np.ndarray:
        return w_bar


class TriPDWithOSQP(_LocalQP):
    """TriPD with the agent's own constraints moved into g."""

    def anchor(self, values: np.ndarray, w: np.ndarray, w_bar: np.ndarray) -> np.ndarray:
        return values - w_bar

    def multiplier(self, w_bar: np.ndarray, change: np.ndarray) -> np.ndarray:
        return w_bar + change
