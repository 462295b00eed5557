"""The distributed MPC of Hou's (2.8) to (2.11), in closed loop: carts in a row, joined by springs.

The springs couple the carts' dynamics, so no cart can predict its own motion alone. Each holds
z_i = (x_i(1) … x_i(N), u_i(0) … u_i(N − 1)) within its own limits, and the dynamics of all are
the coupling A z = b. The thesis gives no numbers for this; these are ours.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import cont2discrete

import mpc

CARTS, HORIZON, DT = 4, 6, 0.4
STIFFNESS, MOST_FORCE, MOST_SPEED = 1.0, 0.5, 0.6
POSITION_WEIGHT, SPEED_WEIGHT, FORCE_WEIGHT, FINAL_FACTOR = 1.0, 0.5, 0.3, 4.0
# Each cart's distance from its place, and its speed.
START = np.array([[1.0, 0.0], [0.0, 0.0], [0.2, 0.0], [-0.8, 0.0]])
CHAIN = list(pairwise(range(CARTS)))


def dynamics() -> tuple[np.ndarray, np.ndarray]:
    """A_d and B_d of (2.9), for unit masses."""
    stretches = np.diff(np.eye(CARTS), axis=0)
    A = np.kron(np.eye(CARTS), [[0, 1], [0, 0]])
    A -= STIFFNESS * np.kron(stretches.T @ stretches, [[0, 0], [1, 0]])
    B = np.kron(np.eye(CARTS), [[0], [1]])
    return cont2discrete((A, B, np.eye(len(A)), 0 * B), DT)[:2]


def horizon_problem(states: np.ndarray) -> mpc.CoupledProblem:
    A, B = dynamics()
    weights = np.tile([POSITION_WEIGHT, SPEED_WEIGHT], (HORIZON, 1))
    weights[-1] *= FINAL_FACTOR
    limit = np.append(np.tile([np.inf, MOST_SPEED], HORIZON), np.full(HORIZON, MOST_FORCE))
    cost = mpc.Quadratic(np.append(weights, np.full(HORIZON, FORCE_WEIGHT))) + mpc.Box(
        -limit, limit
    )
    # The rows are x(t + 1) − A_d x(t) − B_d u(t), and cart i owns the columns of its x_i and u_i.
    now, before = np.eye(HORIZON), np.eye(HORIZON, k=-1)
    columns = [
        np.hstack([np.kron(now, own) - np.kron(before, A @ own), -np.kron(now, B[:, [i]])])
        for i, own in enumerate(np.hsplit(np.eye(len(A)), CARTS))
    ]
    target = np.kron(now[0], A @ states.ravel())
    return mpc.CoupledProblem([cost] * CARTS, columns, target, edges=CHAIN)


def _shifted(plan: np.ndarray) -> np.ndarray:
    states, forces = plan[:-HORIZON], plan[-HORIZON:]
    return np.concatenate([states[2:], states[-2:], forces[1:], [0.0]])


class Ride(NamedTuple):
    states: np.ndarray  # (step + 1, cart, position and speed)
    forces: np.ndarray  # (step, cart)
    messages: int


def ride(method: str, steps: int, rounds: int = 1) -> Ride:
    """At each step: solve from the measured state, and apply each cart's first force."""
    (A, B), states, forces, guess, messages = dynamics(), [START], [], None, 0
    for _ in range(steps):
        solution = mpc.solve(horizon_problem(states[-1]), method, rounds=rounds, guess=guess)
        forces.append([plan[-HORIZON] for plan in solution.x])
        states.append((A @ states[-1].ravel() + B @ forces[-1]).reshape(CARTS, 2))
        guess, messages = list(map(_shifted, solution.x)), messages + solution.messages
    return Ride(np.array(states), np.array(forces), messages)


if __name__ == "__main__":
    from figures import panels

    steps, method = 30, "dual-consensus-incidence"
    best = ride("centralized", steps)
    rides = {rounds: ride(method, steps, rounds) for rounds in (10, 30, 100, 300)}
    gaps = {n: np.abs(each.states - best.states)[1:, :, 0].max(axis=1) for n, each in rides.items()}
    for rounds, each in rides.items():
        print(
            f"{rounds:3} rounds a step: within {gaps[rounds].max():.1e} m of the centralised ride, "
            f"top speed {np.abs(each.states[..., 1]).max():.3f} m/s, {each.messages:,} messages"
        )
    times, shown = DT * np.arange(steps + 1), rides[300]
    with panels("springs", "Carts joined by springs, under Hou's Algorithm 5", 3) as axes:
        axes[0].plot(times, shown.states[..., 0])
        axes[0].plot(times, best.states[..., 0], "k:", linewidth=1)
        axes[0].set(title="300 rounds a step; dotted: centralised", ylabel="distance from place, m")
        axes[1].step(times[:-1], shown.forces, where="post")
        axes[1].set(title=f"Forces, within ±{MOST_FORCE} N", ylabel="N")
        for rounds, gap in gaps.items():
            axes[2].semilogy(times[1:], gap, label=f"{rounds} rounds")
        axes[2].set(title="Distance from the centralised ride", ylabel="m")
        axes[2].legend(fontsize=8)
        for panel in axes:
            panel.set_xlabel("time, s")
            panel.grid(alpha=0.3)
