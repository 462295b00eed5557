"""The multipliers of a problem's coupling rows, from a method that solved it in any form."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from mpc.network.local import LocalNetwork
from mpc.solvers.forms import CompositeProblem, ConsensusProblem, NetworkProblem, Problem
from mpc.solvers.functions import Function
from mpc.solvers.methods.centralized import Centralized, is_piecewise_quadratic
from mpc.solvers.methods.composite import CentralTriPD
from mpc.solvers.reformulate import Reformulation, reformulate
from mpc.solvers.separable import Separable

_MOST_ROUNDS = 50_000


def multipliers(problem: Problem, posed: Reformulation, x: np.ndarray, dual: Any) -> Any:
    """The method's own ``dual`` where it has one for those rows; else those that explain x."""
    form, has_edges = posed.problem.form, problem.form in ("network", "consensus")
    # Edges keep their rows in every form but one; other rows, only in their own and the composite.
    rows_survive = form != "consensus" if has_edges else form in (problem.form, "composite")
    if dual is None or not rows_survive:
        if isinstance(problem, ConsensusProblem):
            # Any connected graph gives the same, and a chain has the fewest edges.
            chain = list(pairwise(range(problem.agents)))
            problem = ConsensusProblem(problem.cost, problem.size, chain)
        posed = reformulate(problem, "composite")
        dual = _explaining(posed.problem, x)
    # Where each agent holds a copy, they are the rows.
    dual = np.atleast_2d(dual).mean(axis=0)
    if not has_edges:
        return dual
    network: NetworkProblem = reformulate(problem, "network").problem
    every = np.full(len(network.dual_guess), np.nan)
    every[posed.duals] = dual
    ends = np.array([every[network.h.size :], every[network.h.size :][network.partner]])
    on_links = np.where(np.isnan(ends), ends[::-1], ends).mean(axis=0)
    if problem.form == "consensus":
        return problem.unpack(network.shared.T @ on_links)
    links = zip(network.graph.owner.tolist(), network.graph.other.tolist(), strict=True)
    rows_of = dict(zip(links, network.link_cost.slices, strict=True))
    return [on_links[rows_of[edge.i, edge.j]] for edge in network.edges]


def _explaining(problem: CompositeProblem, x: np.ndarray) -> np.ndarray:
    """The multipliers of one proximal step from x, which are exact where x is the solution."""
    unknown, weight, f = np.full(problem.h.size, np.nan), problem.f.scale, problem.f
    if not np.isfinite(x).all():
        return unknown
    held = [
        own + Function(weight, -weight * at)
        for own, at in zip(f.functions, f.split(x), strict=True)
    ]
    near = CompositeProblem.of_blocks(
        Separable(held, f.sizes), problem.g, problem.h, problem.matrix
    )
    near.guess = x
    with suppress(ValueError):  # an infeasible problem has no multipliers
        method = Centralized() if is_piecewise_quadratic(near) else CentralTriPD()
        state, before = method.start(near, LocalNetwork()), np.append(x, unknown)
        for _ in range(_MOST_ROUNDS):
            method.step(near, state)
            now = np.append(state.x, state.dual)
            if hasattr(state, "done") or np.allclose(before, now, rtol=1e-11, atol=1e-11):
                return state.dual
            before = now
    return unknown
