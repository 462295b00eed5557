"""Yang, Guan, Jia, Yu, Xu and Spanos, "A Survey of ADMM Variants for Distributed Optimization".

The survey has no experiments. This runs each of its families on one problem, and the two-level
method on true distance constraints.
"""

import warnings
from itertools import combinations

import numpy as np

import mpc
from mpc.solvers.catalogue import describe

WAYPOINTS, SEPARATION = 9, 0.5
STARTS = np.array([[1.0, 0.1], [0.0, 1.0], [-1.0, 0.05], [0.1, -1.0]])
GOALS = np.array([[-1.0, 0.2], [0.15, -1.0], [1.0, -0.1], [-0.1, 1.0]])


def spacing_along_a_line() -> mpc.NetworkProblem:
    """Six agents near their wishes, within limits, and each at least 1 ahead of the last."""
    wishes = np.random.default_rng(0).normal(size=(6, 4)) + np.arange(6)[:, None] / 2
    agents = [mpc.Agent(4, mpc.Quadratic(1.0, -wish), mpc.Box(-1.5, 4.0)) for wish in wishes]
    ahead = mpc.Box(lower=1.0) + mpc.Quadratic(0.1)
    edges = [mpc.Edge(i, i + 1, -np.eye(4), np.eye(4), cost=ahead) for i in range(5)]
    return mpc.NetworkProblem(agents, edges)


def family(sections: tuple[str, ...]) -> dict:
    problem = spacing_along_a_line()
    until = {"reference": mpc.solve(problem, "centralized").x, "tolerance": 1e-6, "rounds": 1000}
    places = tuple(f"Yang et al., {section}" for section in sections)
    names = [method["name"] for method in describe() if method["source"].startswith(places)]
    with warnings.catch_warnings(action="ignore", category=mpc.ConvergenceWarning):
        return {name: mpc.solve(problem, name, **until) for name in names}


def push_apart(offsets: np.ndarray, step: float) -> np.ndarray:
    """The nearest offsets that are all at least the separation long: a nonconvex projection."""
    pairs = offsets.reshape(-1, 2)
    lengths = np.linalg.norm(pairs, axis=1, keepdims=True)
    return (pairs * np.maximum(1, SEPARATION / lengths.clip(1e-12))).ravel()


def crossing() -> mpc.Solution:
    """Four robots cross on the shortest paths whose waypoints keep their true distances."""
    size = 2 * WAYPOINTS
    bending = np.kron(
        2 * np.eye(WAYPOINTS) - np.eye(WAYPOINTS, k=1) - np.eye(WAYPOINTS, k=-1), np.eye(2)
    )
    agents = [
        mpc.Agent(size, mpc.Quadratic(bending, -np.concatenate([start, np.zeros(size - 4), goal])))
        for start, goal in zip(STARTS, GOALS, strict=True)
    ]
    edges = [
        mpc.Edge(i, j, np.eye(size), -np.eye(size), cost=mpc.Custom(push_apart))
        for i, j in combinations(range(len(STARTS)), 2)
    ]
    straight = np.linspace(STARTS, GOALS, WAYPOINTS + 2, axis=1)[:, 1:-1]
    problem = mpc.NetworkProblem(agents, edges)
    return mpc.solve(
        problem, "admm-two-level", guess=straight.ravel(), rounds=50_000, tolerance=1e-7
    )


if __name__ == "__main__":
    from figures import panels, plot_errors

    with panels("survey", "The ADMM variants", 5) as axes:
        plot_errors(axes[0], "Two blocks", family(("section III", "IV-A")))
        plot_errors(axes[1], "Many blocks", family(("IV-B",)))
        plot_errors(axes[2], "Joint cost", family(("IV-C",)))
        plot_errors(axes[3], "Consensus", family(("IV-D",)))
        solution = crossing()
        print(f"Two-level ADMM: {solution.status} after {solution.rounds:,} rounds")
        for start, path, goal in zip(STARTS, solution.x, GOALS, strict=True):
            axes[4].plot(*np.vstack([start, path.reshape(-1, 2), goal]).T, ".-")
        axes[4].set(title=f"Two-level: waypoints {SEPARATION} m apart", aspect="equal")
