"""From any problem form to any other, by way of the network form (Hou, section 2.2)."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mpc.solvers.forms import (
    Agent,
    CompositeProblem,
    ConsensusProblem,
    CoupledProblem,
    Edge,
    NetworkProblem,
    Problem,
)
from mpc.solvers.functions import Box, Function
from mpc.solvers.separable import Separable

_NONE = np.empty(0, int)


class Reformulation(NamedTuple):
    """An equivalent problem. The original's flat variables are ``x.ravel()[variables]``.

    By way of the network form, ``duals`` says which of its multipliers each new one stands for.
    """

    problem: Any
    variables: np.ndarray
    duals: np.ndarray = _NONE


def unchanged(problem: Problem) -> Reformulation:
    duals = np.arange(np.size(getattr(problem, "dual_guess", _NONE)))
    return Reformulation(problem, np.arange(problem.guess.size), duals)


def reformulate(problem: Problem, form: str) -> Reformulation:
    """The problem in the given form; a coupled one with equalities only."""
    if isinstance(problem, CoupledProblem):
        if form == "composite":
            return _coupled_to_composite(problem)
        if form == "coupled" and problem.inequality:
            return _with_slack(problem)
    if problem.form == form:
        return unchanged(problem)
    first = _TO_NETWORK.get(problem.form, unchanged)(problem)
    if form == "network":
        return first
    second = _FROM_NETWORK[form](first.problem)
    return second._replace(variables=second.variables[first.variables])


def _leading(sizes: Any, new_sizes: Any) -> np.ndarray:
    """Where the old variables lie once each agent has appended some of its own."""
    starts = np.cumsum([0, *new_sizes])
    return np.concatenate([start + np.arange(n) for start, n in zip(starts, sizes, strict=False)])


def _placed(function: Function, start: int, size: int, total: int) -> Function:
    """The function, applied to a stretch of a longer vector."""
    return function if size == total else function.compose(np.eye(size, total, start))


def _with_slack(problem: CoupledProblem) -> Reformulation:
    """The last agent also holds what is left of the target."""
    size, rows, total = problem.cost.sizes[-1], problem.rows, problem.cost.size
    parts = Separable([problem.cost.functions[-1], Box(lower=0.0)], [size, rows])
    costs = [*problem.cost.functions[:-1], parts.joined()]
    matrices = [*problem.matrices[:-1], np.hstack([problem.matrices[-1], np.eye(rows)])]
    joint = problem.joint and _placed(problem.joint, 0, total, total + rows)
    slack = CoupledProblem(costs, matrices, problem.target, False, problem.graph.edges, joint)
    return Reformulation(slack, np.arange(total))


def _coupled_to_composite(problem: CoupledProblem) -> Reformulation:
    smooth = problem.cost.smooth
    if problem.joint:
        smooth = Separable([smooth.joined() + problem.joint], [smooth.size])
    limit = Box(-np.inf if problem.inequality else problem.target, problem.target)
    composite = CompositeProblem.of_blocks(
        smooth,
        problem.cost.nonsmooth,
        Separable([limit], [problem.rows]),
        np.hstack(list(problem.matrices)),
    )
    return Reformulation(composite, np.arange(smooth.size))


def _composite_to_network(problem: CompositeProblem) -> Reformulation:
    f, g, h = problem.f.joined(), problem.g.joined(), problem.h.joined()
    alone = NetworkProblem([Agent(problem.g.size, f, g, h, problem.matrix)])
    return Reformulation(alone, np.arange(problem.g.size))


def _consensus_to_network(problem: ConsensusProblem) -> Reformulation:
    """Neighbours' estimates must be equal."""
    agents = [Agent(problem.size, cost.smooth, cost.nonsmooth) for cost in problem.cost.functions]
    same = np.eye(problem.size)
    edges = [Edge(i, j, same, -same) for i, j in problem.graph.edges]
    return unchanged(NetworkProblem(agents, edges))


def _coupled_to_network(problem: CoupledProblem) -> Reformulation:
    """Each agent meets its share of the target, helped by flows to and from its neighbours."""
    graph, rows, share = problem.graph, problem.rows, problem.target / problem.agents
    limit = Box(-np.inf if problem.inequality else share, share)
    agents = []
    flows: dict[tuple[int, int], np.ndarray] = {}
    for i, (cost, matrix) in enumerate(zip(problem.cost.functions, problem.matrices, strict=True)):
        size, neighbours = matrix.shape[1], graph.other[graph.owner == i]
        total = size + rows * len(neighbours)
        own = _placed(cost, 0, size, total)
        balance = np.hstack([matrix, *[np.eye(rows)] * len(neighbours)])
        agents.append(Agent(total, own.smooth, own.nonsmooth, limit, balance))
        flows |= {(i, j): np.eye(rows, total, size + rows * k) for k, j in enumerate(neighbours)}
    edges = [Edge(i, j, flows[i, j], flows[j, i]) for i, j in graph.edges]
    variables = _leading(problem.cost.sizes, [agent.size for agent in agents])
    return Reformulation(NetworkProblem(agents, edges), variables)


def _edge_rows(problem: NetworkProblem) -> np.ndarray:
    """The links' rows, taking each edge from its lower end only."""
    return np.flatnonzero(np.arange(len(problem.partner)) < problem.partner)


def _ordered(problem: NetworkProblem) -> list[Edge]:
    """The edges in the order of ``_edge_rows``."""
    return sorted(problem.edges, key=lambda edge: sorted((edge.i, edge.j)))


def _to_composite(problem: NetworkProblem) -> Reformulation:
    rows, edges = _edge_rows(problem), _ordered(problem)
    sums = problem.shared[rows] + problem.shared[problem.partner[rows]]
    outer = Separable(
        [*problem.h.functions, *(edge.function for edge in edges)],
        [*problem.h.sizes, *(edge.size for edge in edges)],
    )
    matrix = sparse.vstack([problem.own, sums])
    composite = CompositeProblem.of_blocks(problem.f, problem.g, outer, matrix)
    duals = np.concatenate([np.arange(problem.h.size), problem.h.size + rows])
    return Reformulation(composite, np.arange(problem.f.size), duals)


def _to_coupled(problem: NetworkProblem) -> Reformulation:
    """All shared rows form the coupling. Rows with a cost equal a variable that one end holds."""
    rows = _edge_rows(problem)
    target = np.zeros(len(rows))
    costs = [[cost] for cost in problem.cost.functions]
    columns = [[np.zeros((len(rows), size))] for size in problem.f.sizes]
    start = 0
    for edge in _ordered(problem):
        here = slice(start, start + edge.size)
        columns[edge.i][0][here], columns[edge.j][0][here] = edge.matrix_i, edge.matrix_j
        if edge.cost is None:
            target[here] = edge.target
        else:
            holder = min(edge.i, edge.j, key=lambda agent: len(costs[agent]))
            costs[holder].append(edge.cost)
            columns[holder].append(-np.eye(len(rows), edge.size, -start))
        start = here.stop
    joined = [
        Separable(parts, [block.shape[1] for block in blocks]).joined()
        for parts, blocks in zip(costs, columns, strict=True)
    ]
    matrices = [np.hstack(blocks) for blocks in columns]
    coupled = CoupledProblem(joined, matrices, target, edges=problem.graph.connected().edges)
    variables = _leading(problem.f.sizes, coupled.cost.sizes)
    return Reformulation(coupled, variables, problem.h.size + rows)


def _to_consensus(problem: NetworkProblem) -> Reformulation:
    """Every agent estimates all variables, and bears its own cost and half of its edges'."""
    total, blocks = problem.f.size, problem.f.slices
    costs = [
        _placed(cost, block.start, block.stop - block.start, total)
        for cost, block in zip(problem.cost.functions, blocks, strict=True)
    ]
    for edge in problem.edges:
        rows = np.zeros((edge.size, total))
        rows[:, blocks[edge.i]], rows[:, blocks[edge.j]] = edge.matrix_i, edge.matrix_j
        half = (edge.function / 2).compose(rows)
        costs[edge.i] += half
        costs[edge.j] += half
    consensus = ConsensusProblem(costs, total, problem.graph.connected().edges)
    # Each agent answers for its own variables.
    return Reformulation(consensus, problem.f.owner * total + np.arange(total))


_TO_NETWORK: dict[str, Any] = {
    "composite": _composite_to_network,
    "consensus": _consensus_to_network,
    "coupled": _coupled_to_network,
}
_FROM_NETWORK = {"composite": _to_composite, "coupled": _to_coupled, "consensus": _to_consensus}
