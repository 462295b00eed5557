"""Section V of Alaviani and Kelkar, "A Fully Parallel Primal-Dual Algorithm for Centralized and
Distributed Optimization": three blocks on which the direct extension of ADMM diverges."""

import warnings

import numpy as np

import mpc

MATRICES = [np.ones((3, 2)), np.array([[1.0], [1], [2]]), np.array([[1.0], [2], [2]])]


def example() -> mpc.CoupledProblem:
    """Minimise x₁²/2. The only solution is 0."""
    costs = [mpc.Quadratic([1.0, 0.0]), mpc.Quadratic(0.0), mpc.Quadratic(0.0)]
    return mpc.CoupledProblem(costs, MATRICES, target=0.0)


def experiment(rounds: int = 8000) -> dict:
    start = np.random.default_rng(0).normal(size=4)
    common = {"guess": start, "reference": np.zeros(4), "tolerance": 1e-6, "rounds": rounds}
    with warnings.catch_warnings(action="ignore", category=mpc.ConvergenceWarning):
        direct = mpc.solve(example(), "admm-gauss-seidel", penalty=1.0, **common | {"rounds": 1000})
    return {
        "padpd, ρ = 1": mpc.solve(example(), "padpd", penalty=1.0, step_size=1 / 50, **common),
        "padpd, ρ = 0": mpc.solve(example(), "padpd", penalty=0.0, step_size=0.1, **common),
        "admm-gauss-seidel": direct,
    }


def operator_norms() -> list[float]:
    """‖M₁‖ and ‖M₀‖, which bound the step size."""
    A = np.hstack(MATRICES)
    return [
        np.linalg.norm(np.block([[rho * A.T @ A, A.T], [-A, np.zeros((3, 3))]]), 2)
        for rho in (1, 0)
    ]


if __name__ == "__main__":
    from figures import panels, plot_errors

    print("‖M₁‖ = {:.4f}, ‖M₀‖ = {:.4f}".format(*operator_norms()))
    runs = experiment(rounds=50_000)
    direct = {"admm-gauss-seidel": runs.pop("admm-gauss-seidel")}
    with panels("padpd", "PADPD: distance from the solution", 2) as axes:
        plot_errors(axes[0], "PADPD converges", runs)
        plot_errors(axes[1], "Three-block ADMM diverges", direct)
