"""Distributed TriPD (Latafat, Freris and Patrinos, Algorithm 3) for any functions with a prox."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mpc.network.base import Network
from mpc.solvers.forms import NetworkProblem
from mpc.solvers.forms.network import row_owners
from mpc.solvers.messaging import Alarm, Wire
from mpc.solvers.method import MARGIN, Method, State, Steps, chosen
from mpc.solvers.norms import row_weight
from mpc.solvers.separable import Separable


@dataclass(frozen=True)
class TriPD(Method):
    """Matrix steps: Γ⁻¹ lies just above LᵀΣL and f joins g, so any ``sigma`` and ``kappa`` work.

    ``sigma`` is the dual step on an agent's own rows, and ``kappa`` that on shared rows.
    """

    sigma: Steps = None
    kappa: float | None = None
    activation: float = 1.0
    seed: int = 0

    def _primal_step(self, problem: NetworkProblem, coupling: Any) -> Any:
        """The map from x and Lᵀ[ȳ; w̄] to x⁺."""
        metric = coupling / MARGIN + 1e-3 * problem.cost.scale * sparse.eye_array(problem.f.size)
        cost = Separable([agent.f + agent.g for agent in problem.agents], problem.f.sizes)
        minimise = cost.minimiser(metric)
        return lambda x, force: minimise(metric @ x - force)

    def start(self, problem: NetworkProblem, network: Network) -> State:
        agents, scale = len(problem.agents), problem.cost.scale
        sigma = chosen(self.sigma, np.full(agents, scale / row_weight(problem.own)))
        kappa = chosen(self.kappa, scale / row_weight(problem.shared))
        rows = sparse.vstack([problem.own, problem.shared], format="csr")
        steps = np.concatenate([problem.h.spread(sigma), problem.link_cost.spread(kappa)])
        return State(
            x=problem.guess,
            z=rows @ problem.guess,
            dual=problem.dual_guess,
            rows=rows,
            transpose=sparse.csr_array(rows.T),
            steps=steps,
            row_owner=np.concatenate([problem.h.owner, row_owners(problem)]),
            own_prox=problem.h.conjugate_prox(sigma),
            shared_prox=problem.link_cost.conjugate_prox(kappa / 2),
            primal=self._primal_step(problem, rows.T @ sparse.diags_array(steps) @ rows),
            wire=Wire(problem.graph, problem.link_cost.sizes, network),
            alarm=Alarm(agents, self.activation, self.seed, network),
            awake=np.ones(agents, bool),
        )

    def step(self, problem: NetworkProblem, s: State) -> None:
        ahead = s.dual + s.steps * s.z
        own, mine = ahead[: problem.h.size], ahead[problem.h.size :]
        theirs = s.wire.swap(mine, send=s.awake[problem.graph.owner])
        predicted = np.concatenate([s.own_prox(own), s.shared_prox((mine + theirs) / 2)])
        x = s.primal(s.x, s.transpose @ predicted)
        z = s.rows @ x
        corrected = predicted + s.steps * (z - s.z)
        s.awake = s.alarm()
        s.x = np.where(s.awake[problem.f.owner], x, s.x)
        s.z, s.dual = np.where(s.awake[s.row_owner], (z, corrected), (s.z, s.dual))


@dataclass(frozen=True)
class AsyncTriPD(TriPD):
    """Each agent wakes with the chance ``activation``; the others keep their values."""

    activation: float = 0.5


@dataclass(frozen=True)
class ScalarTriPD(TriPD):
    """As published: a gradient step on f, and one step size ``tau`` per agent."""

    tau: Steps = None

    def _primal_step(self, problem: NetworkProblem, coupling: Any) -> Any:
        bound = problem.f.lipschitz / 2 + problem.block_norms(coupling)
        tau = chosen(self.tau, MARGIN / np.where(bound > 0, bound, problem.cost.scale))
        self.expect(tau * bound < 1, "1/tau > β/2 + ‖sigma LᵀL + Σ kappa AᵀA‖ for every agent")
        prox, steps = problem.g.prox(tau), problem.f.spread(tau)
        return lambda x, force: prox(x - steps * (problem.f.gradient(x) + force))
