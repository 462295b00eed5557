"""Agreeing on where to form up: a consensus problem, solved between neighbours."""

from typing import Any

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem
from mpc.solvers.functions import Function, numbers
from mpc.solvers.graph import Graph
from mpc.solvers.methods.consensus import EdgeConsensus
from mpc.solvers.separable import Separable


def agree_on_point(
    positions: np.ndarray, edges: Any, network: Network, tolerance: float = 1e-3
) -> np.ndarray:
    """Each robot's estimate of the point with the least summed squared distance to all robots.

    It ends when neighbours' estimates differ, and move, by so little that all lie within about
    ``tolerance`` of the point; or, on a network too poor for that, after a bounded effort.
    """
    positions = numbers(positions, "positions", 2)
    robots, axes = positions.shape
    cost = Separable(Function(1.0, -positions.ravel()), np.full(robots, axes))
    graph = Graph(robots, edges)
    problem = ConsensusProblem(cost, axes, graph.edges)
    problem.guess = positions
    # Each edge's state is set from its last message, so losing one delays but does not bias.
    method = EdgeConsensus(activation=1.0)
    state = method.start(problem, network)
    settling = 1 / np.sqrt(problem.graph.connectivity / graph.degree.clip(1).mean())
    for _ in range(int(100 + 30 * settling)):
        before = state.x
        for _ in range(10):
            method.step(problem, state)
        unrest = np.concatenate([state.x - before, state.x[graph.owner] - state.x[graph.other]])
        if np.abs(unrest).max() * settling <= tolerance:
            break
    return state.x
