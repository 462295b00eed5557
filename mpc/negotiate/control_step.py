"""Lets any method solve a control step: staged problem → network form → the method's form."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from mpc.network.base import Network
from mpc.solvers.driver import begin
from mpc.solvers.forms import Agent, Edge, NetworkProblem
from mpc.solvers.functions import Box, Function
from mpc.solvers.method import ConvergenceWarning, Method
from mpc.solvers.reformulate import reformulate
from mpc.solvers.separable import Separable, block_diagonal
from mpc.staged.condensed import Condensed, condense
from mpc.staged.problem import Outcome, StagedProblem

_MOST_ENTRIES = 30_000_000
# Combinations of inequality rows with a squared length below this are not lengthened any further.
_SHORTEST = 1e-4


class ControlStep(NamedTuple):
    """A staged problem in network form, scaled so that a penalty near 1 suits it.

    Agent i's inputs are ``bases[i] @ x_i``. Entry m of multipliers @ ``mixing`` is the multiplier
    of ``place[m]``: a staged row, or past those, a bound. ``unmixing`` is the inverse.
    """

    problem: NetworkProblem
    bases: np.ndarray
    place: np.ndarray
    mixing: sparse.csr_array
    unmixing: sparse.csr_array
    bounds: list[int]

    def inputs(self, x: np.ndarray) -> np.ndarray:
        """Each agent's inputs, one flat row per agent."""
        return np.einsum("aij,aj->ai", self.bases, np.reshape(x, self.bases.shape[:2]))


def _whiten(part: Condensed, stiffness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The basis in which an agent's own curvature is diagonal and, with its formation edges, 1."""
    whole = part.hessian + part.rows.T @ (stiffness[:, None] * part.rows)
    floor = 1e-9 * (whole.diagonal().max() or 1.0) * np.eye(len(whole))
    curvature, basis = eigh(part.hessian, whole + floor)
    return curvature.clip(0), basis


def _unit_scale(rows: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(rows, axis=1)
    return 1 / np.where(length > 1e-9, length, 1.0)


class _MixedRows(NamedTuple):
    """Rows replaced by ``mixing @ rows``, and their cost without the offset."""

    mixing: np.ndarray
    unmixing: np.ndarray
    cost: Function


def _mixed(rows: np.ndarray, offset: np.ndarray, stiffness: np.ndarray, price: float) -> _MixedRows:
    """Penalties get a curvature of 1, and inequalities are made about orthonormal.

    Those of neighbouring samples are nearly parallel, and no scaling of single rows would let a
    method share a force out among them. After mixing, the prox of their cost does that exactly.
    """
    penalty = stiffness > 0
    scale = np.where(penalty, np.sqrt(stiffness), _unit_scale(rows))
    cost = Function(penalty, penalty * scale * offset)
    mixing, unmixing = np.diag(scale), np.diag(1 / scale)
    if not penalty.all():
        block, unit = np.ix_(~penalty, ~penalty), (scale[:, None] * rows)[~penalty]
        squares, axes = eigh(unit @ unit.T + _SHORTEST * np.eye(len(unit)))
        mixing[block] = axes / squares**0.5 @ axes.T @ mixing[block]
        unmixing[block] = unmixing[block] @ (axes * squares**0.5 @ axes.T)
        cost += Box(-offset[~penalty], price=price).compose(unmixing[~penalty])
    return _MixedRows(mixing, unmixing, cost)


def _agent(
    part: Condensed, curvature: np.ndarray, basis: np.ndarray, rows: np.ndarray, alone: _MixedRows
) -> tuple[Agent, np.ndarray]:
    """The agent, whose rows under h are its bounds and then those given; and the bounds' scales."""
    bounded = part.bounded @ basis
    unit = _unit_scale(bounded)
    limits = Box(unit * part.lower, unit * part.upper)
    h = Separable([limits, alone.cost], [len(unit), len(rows)]).joined()
    matrix = np.vstack([unit[:, None] * bounded, alone.mixing @ rows])
    return Agent(len(basis), Function(curvature, part.gradient @ basis), h=h, matrix=matrix), unit


def check_size(staged: StagedProblem, form: str) -> None:
    """Refuse a step whose dense matrices, in this form, would crowd the memory."""
    agents, rows = len(staged.ids), len(staged.rows.stage)
    inputs = staged.dynamics.B[0, :, 0].size
    entries = (rows + 4 * agents * inputs) * inputs
    if form == "coupled":
        entries += rows // 2 * (agents * inputs + rows // 2)
    elif form == "consensus":
        entries = agents * (entries + (agents * inputs) ** 2)
    if entries > _MOST_ENTRIES:
        raise ValueError(
            f"{agents} robots with {inputs} inputs each and {rows // 2} shared rows are too many "
            "for this solver; use tripd or admm, a shorter horizon or a sparser graph"
        )


def as_network(staged: StagedProblem) -> ControlStep:
    links, rows = staged.links, staged.rows
    if not np.isin(links.other[rows.shared], staged.ids).all():
        raise ValueError("this solver needs the whole fleet in one process; use tripd or admm")
    is_shared = np.repeat(rows.shared, np.diff(links.start))
    parts = [condense(staged, agent) for agent in range(len(staged.ids))]
    whitened = np.empty((len(is_shared), len(parts[0].gradient)))
    agents, bases, places, mixings, unmixings = [], [], [], [], []
    next_place = len(is_shared)
    for part in parts:
        curvature, basis = _whiten(part, rows.stiffness[part.span])
        whitened[part.span] = part.rows @ basis
        alone = part.span.start + np.flatnonzero(~is_shared[part.span])
        own = _mixed(whitened[alone], rows.offset[alone], rows.stiffness[alone], staged.price)
        agent, unit = _agent(part, curvature, basis, whitened[alone], own)
        agents.append(agent)
        bases.append(basis)
        places += [next_place + np.arange(len(unit)), alone]
        mixings += [np.diag(unit), own.mixing]
        unmixings += [np.diag(1 / unit), own.unmixing]
        next_place += len(unit)

    ends = np.searchsorted(staged.ids, np.column_stack([links.owner, links.other])).tolist()
    spans = {
        tuple(ends[link]): np.arange(*links.start[link : link + 2])
        for link in np.flatnonzero(rows.shared & (np.diff(links.start) > 0))
    }
    edges, of_link = [], {}
    for (i, j), mine in spans.items():
        if i < j:
            theirs = spans[j, i]
            both = np.hstack([whitened[mine], whitened[theirs]])
            offset = rows.offset[mine] + rows.offset[theirs]
            mixed = _mixed(both, offset, rows.stiffness[mine], staged.price)
            of_link[i, j] = of_link[j, i] = mixed
            on_i, on_j = np.hsplit(mixed.mixing @ both, 2)
            edges.append(Edge(i, j, on_i, on_j, cost=mixed.cost))
    return ControlStep(
        NetworkProblem(agents, edges),
        np.array(bases),
        np.concatenate([*places, np.flatnonzero(is_shared)]),
        block_diagonal([*mixings, *(of_link[link].mixing for link in spans)]),
        block_diagonal([*unmixings, *(of_link[link].unmixing for link in spans)]),
        [len(part.lower) for part in parts],
    )


class Adapter:
    """Negotiates control steps with a general method, carrying its multipliers over."""

    def __init__(self, method: Method, form: str) -> None:
        self._method, self._form = method, form
        self._memory: np.ndarray | None = None
        self._bounds: list[int] = []
        self._warned = False

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        if not self._bounds:
            check_size(problem, self._form)
        step = as_network(problem)
        posed = reformulate(step.problem, self._form)
        place, kept = step.place[posed.duals], np.ix_(posed.duals, posed.duals)
        if self._memory is not None and len(place):
            last = self._memory[..., self._before(problem, step)[place]]
            posed.problem.dual_guess = last @ step.unmixing[kept]
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", ConvergenceWarning)
            state = begin(self._method, step.problem, posed, network)
        if raised and not self._warned:
            # Once is enough: the same warning would come at every step.
            self._warned = True
            warnings.warn(raised[0].message, stacklevel=2)
        x = before = step.problem.guess
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(rounds):
                self._method.step(posed.problem, state)
                before, x = x, state.x.ravel()[posed.variables]

        self._memory, self._bounds = None, step.bounds
        shape = (*problem.agents.gradient.shape[:2], -1)
        if not np.abs(x).max() < 1e12:
            # It diverged, so every agent keeps the plan that it has.
            return Outcome(np.zeros_like(problem.agents.gradient), problem.length, rounds)
        if len(place) and hasattr(state, "dual"):
            # The spare last entry is the zero from which new rows start.
            self._memory = np.zeros((*state.dual.shape[:-1], len(step.place) + 1))
            self._memory[..., place] = state.dual @ step.mixing[kept]
        stages, earlier = (problem.rollout(step.inputs(at).reshape(shape)) for at in (x, before))
        return Outcome(stages, float(np.abs(stages - earlier)[..., : problem.axes].max()), rounds)

    def _before(self, problem: StagedProblem, step: ControlStep) -> np.ndarray:
        """For each place, where its multiplier was kept one step ago, or -1."""
        assert self._memory is not None
        first = self._memory.shape[-1] - 1 - sum(self._bounds)
        found = [np.where(problem.rows.previous < first, problem.rows.previous, -1)]
        if step.bounds != self._bounds:
            return np.concatenate([*found, np.full(sum(step.bounds), -1)])
        limited = np.isfinite(problem.agents.lower) | np.isfinite(problem.agents.upper)
        for count, stages in zip(step.bounds, limited, strict=True):
            # Bounds are listed stage by stage and move up by one; the rows for rest stay.
            index = np.arange(count)
            later = index + stages[0].sum()
            moves = later < min(stages.sum(), count)
            found.append(first + np.where(moves, later, index))
            first += count
        return np.concatenate(found)
