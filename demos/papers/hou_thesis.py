"""Chapter 8 of Hou, "Distributed Solutions for a Class of Multi-agent Optimization Problems":
20 agents with 50 variables each. The thesis's random data is not published; this is ours."""

import warnings
from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import brentq

import mpc

AGENTS, SIZE, MEASUREMENTS, RESOURCE = 20, 50, 20, 360.0
GRAPHS = {
    "complete": list(combinations(range(AGENTS), 2)),
    "star": [(0, i) for i in range(1, AGENTS)],
    "ring": [(i, (i + 1) % AGENTS) for i in range(AGENTS)],
}

_random = np.random.default_rng(0)
C = _random.normal(size=(AGENTS, MEASUREMENTS, SIZE))
_exact = _random.normal(size=(AGENTS, SIZE))
D = np.einsum("amn,an->am", C, _exact - _exact.mean(0))


def misfit(x: list) -> float:
    return float(np.square(np.einsum("amn,an->am", C, x) - D).sum())


def exchange(sparsity: float = 0.0, edges: list | None = None) -> mpc.CoupledProblem:
    """Minimise Σ ‖C_i x_i − d_i‖² + sparsity ‖x_i‖₁ subject to Σ x_i = 0."""
    costs: list = [mpc.Quadratic(2 * c.T @ c, -2 * d @ c) for c, d in zip(C, D, strict=True)]
    if sparsity:
        costs = [cost + mpc.L1(sparsity) for cost in costs]
    return mpc.CoupledProblem(costs, [np.eye(SIZE)] * AGENTS, target=0.0, edges=edges)


def _weighted(graph: str) -> tuple[float, np.ndarray]:
    """The edge weight that makes the mean weighted degree 1, and the weighted degrees."""
    degree = np.bincount(np.ravel(GRAPHS[graph]))
    return 1 / degree.mean(), degree / degree.mean()


def plain_exchange(rounds: int = 800) -> dict:
    """Section 8.1. The optimal cost is 0, so the error is the cost plus the imbalance."""
    until = {
        "reference": lambda x: misfit(x) + np.linalg.norm(np.sum(x, axis=0)),
        "tolerance": 1e-8,
        "rounds": rounds,
    }
    runs = {}
    with warnings.catch_warnings(action="ignore", category=mpc.ConvergenceWarning):
        for label, phi in (("φ = 20", 20.0), ("φ = 20ρ", 100.0)):
            runs[f"proximal-parallel-admm, {label}"] = mpc.solve(
                exchange(), "proximal-parallel-admm", penalty=5.0, phi=phi, **until
            )
    for name in ("dual-averaging", "dual-averaging-swapped"):
        runs[name] = mpc.solve(exchange(), name, alpha=0.5, beta=10.0, **until)
    return runs


def sparse_exchange(rounds: int = 800) -> dict:
    """Section 8.2, with Algorithm 6. The error is the distance from the centralised solution."""
    best, runs = mpc.solve(exchange(1.0), "centralized").x, {}
    for graph, edges in GRAPHS.items():
        weight, degree = _weighted(graph)
        steps = {
            "weight": weight,
            "v": 10.0,
            "sigma": 1 / (1.05 * degree),
            "gamma": 1 / (1.05 * degree),
        }
        runs[graph] = mpc.solve(
            exchange(1.0, edges), "dual-consensus-splitting", reference=best, rounds=rounds, **steps
        )
    return runs


@cache
def _spectrum(agent: int) -> tuple[np.ndarray, np.ndarray]:
    left, values, _ = np.linalg.svd(C[agent], full_matrices=False)
    return values**2, (values * (left.T @ (D[agent] - C[agent].sum(1)))) ** 2


def demand(agent: int, price: float) -> float:
    """‖x − 1‖² for the x that minimises ‖Cx − d‖² + price ‖x − 1‖²."""
    squares, weights = _spectrum(agent)
    return weights @ (squares + price) ** -2


def _cost_of_share(agent: int) -> mpc.Custom:
    """The least misfit with ‖x − 1‖² ≤ y, as a function of the share y alone."""

    def prox(offer: np.ndarray, step: float) -> np.ndarray:
        def shortfall(price: float) -> float:
            return demand(agent, price) - offer[0] - step * price

        top = shortfall(0.0) / step
        return offer + step * brentq(shortfall, 0.0, 1.01 * top) if top > 0 else offer

    return mpc.Custom(prox)


def resource_allocation(method: str, rounds: int = 300) -> dict:
    """Section 8.3, with Algorithm 4 or 5. The answer comes from the one price that clears."""
    price = brentq(lambda at: sum(demand(i, at) for i in range(AGENTS)) - RESOURCE, 0.0, 1e6)
    best, runs = [demand(i, price) for i in range(AGENTS)], {}
    costs = [_cost_of_share(i) for i in range(AGENTS)]
    by_edges = method == "dual-consensus-incidence"
    for graph in ("star", "ring") if by_edges else GRAPHS:
        weight, degree = _weighted(graph)
        sigma = 1 / (2.1 * degree)
        steps = {
            "weight": weight,
            "v": 1.0,
            "sigma": sigma,
            "gamma": 0.45 / weight if by_edges else sigma,
        }
        problem = mpc.CoupledProblem(costs, [[[1.0]]] * AGENTS, RESOURCE, edges=GRAPHS[graph])
        runs[graph] = mpc.solve(problem, method, reference=best, rounds=rounds, **steps)
    return runs


if __name__ == "__main__":
    from figures import panels, plot_errors

    with panels("thesis", "Exchange and resource allocation among 20 agents", 4) as axes:
        plot_errors(axes[0], "Exchange", plain_exchange())
        plot_errors(axes[1], "ℓ1 exchange, Algorithm 6", sparse_exchange(3000))
        plot_errors(
            axes[2], "Allocation, Algorithm 4", resource_allocation("dual-consensus-laplacian")
        )
        plot_errors(
            axes[3], "Allocation, Algorithm 5", resource_allocation("dual-consensus-incidence")
        )
