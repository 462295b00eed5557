"""Section VI of Latafat, Freris and Patrinos, "A New Randomized Block-Coordinate Primal-Dual
Proximal Algorithm for Distributed Optimization": robots go from a polygon to an arrow.

The structure is the paper's and the numbers are ours. It takes a few minutes, nearly all of them
in dual decomposition.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

import mpc

HORIZON, DRAG_TIME, STIFFNESS = 3, 5.0, 10.0
STATES, OWN = 4 * HORIZON, 6 * HORIZON
POSITIONS = np.kron(np.eye(HORIZON), np.eye(2, 4))
_FLOW = np.kron([[0, 1, 0], [0, -1 / DRAG_TIME, 1], [0, 0, 0]], np.eye(2))
A, B = np.hsplit(expm(_FLOW)[:4], [4])
DYNAMICS = np.hstack(
    [np.eye(STATES) - np.kron(np.eye(HORIZON, k=-1), A), np.kron(-np.eye(HORIZON), B)]
)
LOWER = np.concatenate([np.tile([0, 0, -15, -15], HORIZON), np.full(2 * HORIZON, -15)])
UPPER = np.concatenate([np.tile([20, 20, 15, 15], HORIZON), np.full(2 * HORIZON, 15)])


def polygon(robots: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(robots) / robots
    return np.column_stack(
        [10 + 8 * np.cos(angles), 10 + 8 * np.sin(angles), np.zeros((robots, 2))]
    )


def arrow(robots: int) -> np.ndarray:
    along = np.linspace(-4, 4, robots)
    return np.column_stack([-np.abs(along), along])


def input_weights(robots: int) -> np.ndarray:
    return np.where(np.arange(robots) < robots / 2, 1.0, 4.0)


def _agent(state: np.ndarray, weight: float, copies: int, springs: list) -> mpc.Agent:
    """Its variables are its states, its inputs, and its copies of neighbours' states."""
    size = OWN + STATES * copies
    own = np.concatenate([np.full(STATES, 0.01), np.full(OWN - STATES, weight)])
    f = sum(springs, mpc.Quadratic(np.pad(own, (0, size - OWN))))
    start = np.pad(A @ state, (0, STATES - 4))
    g = mpc.Box(start, start).compose(DYNAMICS @ np.eye(OWN, size))
    # The copies obey the limits too, or dual decomposition's subproblems would be unbounded.
    lower, upper = (np.concatenate([end, np.tile(end[:STATES], copies)]) for end in (LOWER, UPPER))
    return mpc.Agent(size, f, g, mpc.Box(lower, upper))


def _spring(offset: np.ndarray, stiffness: float) -> mpc.Quadratic:
    return mpc.Quadratic(stiffness, -stiffness * np.tile(offset, HORIZON))


def with_copies(states: np.ndarray) -> mpc.NetworkProblem:
    """The paper's form: each robot copies its neighbours' states, and edges make them agree."""
    robots, slots = len(states), arrow(len(states))
    agents, pick = [], {}
    for i, weight in enumerate(input_weights(robots)):
        neighbours = [j for j in (i - 1, i + 1) if 0 <= j < robots]
        size = OWN + STATES * len(neighbours)
        pick[i, i] = np.eye(STATES, size)
        pick |= {(i, j): np.eye(STATES, size, OWN + STATES * k) for k, j in enumerate(neighbours)}
        springs = [
            _spring(slots[i] - slots[j], STIFFNESS).compose(POSITIONS @ (pick[i, i] - pick[i, j]))
            for j in neighbours
        ]
        agents.append(_agent(states[i], weight, len(neighbours), springs))
    edges = [
        mpc.Edge(i, j, np.vstack([pick[i, i], -pick[i, j]]), np.vstack([-pick[j, i], pick[j, j]]))
        for i, j in zip(range(robots - 1), range(1, robots), strict=True)
    ]
    return mpc.NetworkProblem(agents, edges)


def with_shared_rows(states: np.ndarray) -> mpc.NetworkProblem:
    """The same problem as a control step poses it: no copies, and the springs on the edges."""
    robots, slots = len(states), arrow(len(states))
    agents = [_agent(*pair, 0, []) for pair in zip(states, input_weights(robots), strict=True)]
    rows = POSITIONS @ np.eye(STATES, OWN)
    edges = [
        mpc.Edge(i, i + 1, rows, -rows, cost=_spring(slots[i] - slots[i + 1], 2 * STIFFNESS))
        for i in range(robots - 1)
    ]
    return mpc.NetworkProblem(agents, edges)


def published_steps(robots: int) -> dict:
    degree = np.array([1, *[2] * (robots - 2), 1])
    beta = np.maximum(0.01 + STIFFNESS * (degree + 1), input_weights(robots))
    return {"kappa": 1.0, "sigma": beta / 4, "tau": 0.99 / (beta / 2 + beta / 4 + degree)}


def error_from_central(states: np.ndarray) -> Callable:
    """The relative error of the robots' own states and inputs."""
    best = np.array(mpc.solve(with_shared_rows(states), "centralized").x)
    return lambda x: np.linalg.norm([own[:OWN] for own in x] - best) / np.linalg.norm(best)


def against_dual_decomposition(robots: int, tolerance: float, dual_rounds: int) -> dict:
    states, steps = polygon(robots), published_steps(robots)
    problem = with_copies(states)
    until = {"reference": error_from_central(states), "tolerance": tolerance}
    return {
        "synchronous": mpc.solve(problem, "tripd-scalar", rounds=50_000, **until, **steps),
        "asynchronous": mpc.solve(
            problem, "tripd-scalar", rounds=50_000, activation=0.5, **until, **steps
        ),
        "dual decomposition": mpc.solve(
            problem, "dual-decomposition", rounds=dual_rounds, step_size=10.0, decay=1.0, **until
        ),
    }


def matrix_against_scalar_steps(robots: int) -> dict:
    states = polygon(robots)
    copies, shared = with_copies(states), with_shared_rows(states)
    until = {"reference": error_from_central(states), "tolerance": 1e-6, "rounds": 50_000}
    return {
        "tripd-scalar, published steps": mpc.solve(
            copies, "tripd-scalar", **until, **published_steps(robots)
        ),
        "tripd-scalar, tuned steps": mpc.solve(
            copies, "tripd-scalar", sigma=0.1, kappa=1.0, **until
        ),
        "tripd, default steps": mpc.solve(copies, "tripd", **until),
        "tripd, tuned steps": mpc.solve(copies, "tripd", sigma=0.3, kappa=1.0, **until),
        "tripd, default steps, no copies": mpc.solve(shared, "tripd", **until),
    }


def fly(robots: int, steps: int) -> np.ndarray:
    """Positions (step, robot, axis) in closed loop."""
    track = [polygon(robots)]
    for _ in range(steps):
        plans = np.array(mpc.solve(with_shared_rows(track[-1]), "tripd", tolerance=1e-4).x)
        track.append(track[-1] @ A.T + plans[:, STATES : STATES + 2] @ B.T)
    return np.array(track)[..., :2]


if __name__ == "__main__":
    from figures import panels, plot_errors

    with panels("tripd", "TriPD: from a polygon to an arrow", 4) as axes:
        for panel, count in zip(axes, (5, 50), strict=False):
            runs = against_dual_decomposition(count, 1e-6, dual_rounds=3000)
            plot_errors(panel, f"{count} robots", runs, by_messages=True)
        plot_errors(axes[2], "Matrix and scalar steps, 5 robots", matrix_against_scalar_steps(5))
        paths = fly(5, 12)
        axes[3].plot(paths[..., 0], paths[..., 1], linewidth=1)
        axes[3].plot(*paths[0].T, "o", color="grey")
        axes[3].plot(*paths[-1].T, "ko-")
        axes[3].set(title="Closed loop, 5 robots", aspect="equal", xlabel="x (m)", ylabel="y (m)")
