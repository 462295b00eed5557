"""The first rounds of the solvers of a control step, against their equations in dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from support.known_problems import HORIZON, PRICE, slsqp, staged_step

from mpc.negotiate import exact_step
from mpc.negotiate.local_qp import ADMM, TriPDWithOSQP
from mpc.negotiate.tripd import TriPD
from mpc.network.broadcast import LocalFleetNetwork
from mpc.network.local import LocalNetwork

SIGMA, KAPPA_OF_PENALTIES, KAPPA_OF_INEQUALITIES = 2.0, 0.8, 3.0
# The compiled round takes this share of σ on a bound that was not active one step ago, and sets
# Γ⁻¹ this far above LᵀΣL.
COLD, ABOVE = 0.3, 1.001
ALWAYS = np.ones((6, 3), bool)
IN_TURNS = np.array([[1, 0, 1], [0, 1, 1], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1]], bool)


class Scripted(LocalNetwork):
    def __init__(self, waking):
        super().__init__()
        self.waking = iter(waking)

    def awake(self, agents):
        return next(self.waking)


class Dense:
    """Agent i has the stages T u_i, and its side of the rows has the values L[i] u_i + offset."""

    def __init__(self):
        made = staged_step()
        self.kappa = np.where(made.rows.stiffness > 0, KAPPA_OF_PENALTIES, KAPPA_OF_INEQUALITIES)
        self.agents = made.agents._replace(step=SIGMA * made.agents.step)
        self.rows = rows = made.rows._replace(step=self.kappa)
        self.problem = replace(made, agents=self.agents, rows=rows)
        A, B = made.dynamics.A[0, 0], made.dynamics.B[0, 0]
        T = np.zeros((HORIZON, 6, HORIZON, 2))
        for k in range(HORIZON):
            T[k, 4:, k] = np.eye(2)
            for earlier in range(k + 1):
                T[k, :4, earlier] = np.linalg.matrix_power(A, k - earlier) @ B
        T = T.reshape(HORIZON, 6, -1)
        self.T, self.final_speed = T.reshape(6 * HORIZON, -1), T[-1, 2:4]
        self.L = np.einsum("ra,rau->ru", rows.normal[:, :2], T[rows.stage, :2])
        self.owner = made.links.owner.repeat(3 * HORIZON)
        self.partner = np.arange(len(self.owner)).reshape(4, -1)[[1, 0, 3, 2]].ravel()
        self.limit = self.agents.upper[0, 0, -1]

    def values(self, u):
        return (self.L * u[self.owner]).sum(1) + self.rows.offset

    def cost(self, i):
        H, q = np.diag(self.agents.hessian[i].ravel()), self.agents.gradient[i].ravel()
        return self.T.T @ H @ self.T, self.T.T @ q

    def prox_of_phi(self, t, step):
        stiffness = self.rows.stiffness
        return np.where(stiffness > 0, t / (1 + step * stiffness), t + (-t).clip(0, step * PRICE))

    def w_bar(self, w, u):
        """By Moreau's identity, with the step κ/2 on the sum of both sides."""
        half, values = self.kappa / 2, self.values(u)
        ahead = (w + w[self.partner]) / 2 + half * (values + values[self.partner])
        return ahead - half * self.prox_of_phi(ahead / half, 1 / half)

    def whole_qp(self, i, force, anchor):
        """Least own cost + forceᵀ(row values) + ½‖row values − anchor‖²_κ within own limits."""
        (H, q), own = self.cost(i), self.owner == i

        def cost(u):
            values = self.L[own] @ u + self.rows.offset[own]
            drawn = self.kappa[own] @ (values - anchor[own]) ** 2 / 2
            return u @ H @ u / 2 + q @ u + force[own] @ values + drawn

        bounds = [(-self.limit, self.limit)] * len(q)
        return slsqp(cost, len(q), lambda u: self.final_speed @ u, bounds=bounds)


def tripd(step, waking):
    u, y, w = np.zeros((3, 2 * HORIZON)), np.zeros((3, 2 * HORIZON)), np.zeros(len(step.owner))
    sigma, E = COLD * SIGMA, step.final_speed
    for awake in waking:
        w_bar = step.w_bar(w, u)
        for i in np.flatnonzero(awake):
            (H, q), own = step.cost(i), step.owner == i
            L, kappa = step.L[own], step.kappa[own]
            y_bar = (
                y[i] + sigma * u[i] - sigma * (y[i] / sigma + u[i]).clip(-step.limit, step.limit)
            )
            metric = ABOVE * (sigma * np.eye(len(q)) + L.T @ (kappa[:, None] * L))
            conditions = np.block([[H + metric, E.T], [E, np.zeros((2, 2))]])
            pull = metric @ u[i] - q - y_bar - L.T @ w_bar[own]
            change = np.linalg.solve(conditions, [*pull, 0, 0])[:-2] - u[i]
            u[i], y[i] = u[i] + change, y_bar + sigma * change
            w[own] = w_bar[own] + kappa * (L @ change)
        yield u


def tripd_with_whole_qps(step, waking):
    u, w = np.zeros((3, 2 * HORIZON)), np.zeros(len(step.owner))
    for awake in waking:
        w_bar, before = step.w_bar(w, u), step.values(u)
        for i in np.flatnonzero(awake):
            u[i] = step.whole_qp(i, w_bar, before)
        w = np.where(awake[step.owner], w_bar + step.kappa * (step.values(u) - before), w)
        yield u


def admm(step, waking):
    """The second block is a copy of each side's value, and the copies' sum bears φ."""
    u, w = np.zeros((3, 2 * HORIZON)), np.zeros(len(step.owner))
    for _ in waking:
        target = step.values(u) + w / step.kappa
        both = target + target[step.partner]
        copies = target + (step.prox_of_phi(both, 2 / step.kappa) - both) / 2
        w = w + step.kappa * (step.values(u) - copies)
        u = np.array([step.whole_qp(i, w, copies) for i in range(3)])
        yield u


@pytest.mark.parametrize(
    ("solver", "transcription", "waking"),
    [
        (TriPD, tripd, ALWAYS),
        (TriPD, tripd, IN_TURNS),
        (TriPDWithOSQP, tripd_with_whole_qps, ALWAYS),
        (TriPDWithOSQP, tripd_with_whole_qps, IN_TURNS),
        (ADMM, admm, ALWAYS),
    ],
)
def test_first_rounds(solver, transcription, waking, monkeypatch):
    monkeypatch.setattr(exact_step, "BREACH", np.inf)  # the paper's rounds alone
    step = Dense()
    for rounds, expected in enumerate(transcription(step, waking), 1):
        network = LocalFleetNetwork() if waking.all() else Scripted(waking)
        negotiator = solver(tolerance=1e-12, asynchronous=not waking.all())
        stages = negotiator.negotiate(step.problem, network, rounds).stages
        assert stages[..., 4:].reshape(3, -1) == pytest.approx(expected, abs=2e-6)


def test_the_exact_step_agrees_with_osqp(monkeypatch):
    monkeypatch.setattr(exact_step, "BREACH", -1.0)
    problem = Dense().problem
    by_active_set = TriPD().negotiate(problem, LocalFleetNetwork(), 2)
    monkeypatch.setattr(exact_step, "spread", lambda *arguments: None)
    by_osqp = TriPD().negotiate(problem, LocalFleetNetwork(), 2)
    assert (by_active_set.osqp_solves, by_osqp.osqp_solves) == (0, 3)
    # The active set meets a bound with 2 % to spare.
    spare = 0.02 * np.abs(by_osqp.stages).max()
    assert by_active_set.stages == pytest.approx(by_osqp.stages, abs=2 * spare)
