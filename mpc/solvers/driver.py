"""The one loop that runs every method."""

import copy
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mpc.network.base import Network
from mpc.network.local import LocalNetwork
from mpc.solvers import catalogue
from mpc.solvers.entries import TAKEN_AS_THEY_ARE, name_of
from mpc.solvers.feasibility import Constraints
from mpc.solvers.forms import CoupledProblem, Problem
from mpc.solvers.functions import numbers
from mpc.solvers.method import Method, State
from mpc.solvers.multipliers import multipliers
from mpc.solvers.objective import objective
from mpc.solvers.reformulate import Reformulation, reformulate, unchanged
from mpc.solvers.solution import History, Solution, Status

# Iterates are compared this many rounds apart, so that a round of sleep is not taken for rest.
_WINDOW = 20
# An estimate that moves less than this in such a window may be stuck between contradictory limits.
_STUCK = 1e-6


def begin(method: Method, problem: Problem, posed: Reformulation, network: Network) -> State:
    """Start a method on a problem that has been brought into its form."""
    if posed.problem.form == "composite" and problem.form != "composite":
        # Solved in one place: every agent reports once and is answered once.
        agents = len(problem.unpack(problem.guess))
        network.traffic.count(2 * agents, 2 * problem.guess.size)
    elif posed.problem.form in ("coupled", "consensus") and not network.reliable:
        patient = catalogue.entry(name_of(type(method))).asynchronous
        method.expect(patient, "every message to arrive in its round; tripd copes without")
    return method.start(posed.problem, network)


def solve(
    problem: Problem,
    method: str = "tripd",
    *,
    rounds: int = 10_000,
    tolerance: float = 1e-8,
    seconds: float = np.inf,
    guess: Any = None,
    reference: Any = None,
    network: Network | None = None,
    **settings: Any,
) -> Solution:
    """Solve a problem of any form with the named method and its ``settings``.

    It stops when the iterates rest to within ``tolerance``; or, given a ``reference`` solution,
    when the relative error falls to it; or after ``rounds`` rounds or ``seconds`` seconds.
    ``reference`` may also be a function that gives the error of an estimate.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"{problem!r} is not a problem; build one of the four problem forms")
    if not isinstance(rounds, int | np.integer) or rounds < 1:
        raise ValueError(f"rounds is {rounds!r}; give a whole number of 1 or more")
    if not (tolerance >= 0 and seconds > 0):
        raise ValueError(f"tolerance {tolerance} and seconds {seconds} must not be negative")
    algorithm, form = catalogue.build(method, settings), catalogue.entry(method).form
    has_joint_cost = isinstance(problem, CoupledProblem) and problem.joint is not None
    if has_joint_cost and form != "composite" and not algorithm.takes_joint_cost:
        raise ValueError(f"{method} cannot handle a joint cost; try admm-majorized")
    network = network or LocalNetwork()
    before, started = copy.copy(network.traffic), time.perf_counter()
    as_it_is = (catalogue.entry(method).name, problem.form) in TAKEN_AS_THEY_ARE
    posed = unchanged(problem) if as_it_is else reformulate(problem, form)
    if guess is not None:
        posed = posed._replace(problem=copy.copy(posed.problem))
        posed.problem.guess = np.zeros_like(posed.problem.guess)
        posed.problem.guess.flat[posed.variables] = _flat(guess, "guess", problem)
    measure = _measure(reference, problem)
    x = posed.problem.guess.ravel()[posed.variables]
    state = begin(algorithm, problem, posed, network)
    constraints, earlier, earlier_x, log = Constraints(problem), np.empty(0), x, []
    status: Status = "unfinished"
    with np.errstate(over="ignore", invalid="ignore"):
        for count in range(1, rounds + 1):
            algorithm.step(posed.problem, state)
            last, x = x, state.x.ravel()[posed.variables]
            error = measure(x) if measure else relative_error(last, x)
            elapsed = time.perf_counter() - started
            log.append((error, network.traffic.messages - before.messages, elapsed))
            resting, stuck = getattr(state, "done", False), False
            if count % _WINDOW == 0:
                earlier, previous = _iterates(state), earlier
                slack = 1e-5 * tolerance if measure else tolerance
                resting |= len(earlier) == len(previous) and _near(earlier, previous, slack)
                stuck, earlier_x = _near(x, earlier_x, _STUCK), x
            if not np.abs(x).max() < 1e50:
                status = "diverged"
            elif measure and error <= tolerance:
                status = "converged"
            elif resting:
                allowed = max(1e3 * tolerance, 1e-6) * (1 + np.abs(x).max())
                broken = max(problem.violation(x), posed.problem.violation(state.x))
                solved = not measure and max(broken, constraints.breach(x)) <= allowed
                status = "converged" if solved else "inexact"
            is_last = status != "unfinished" or elapsed > seconds or count == rounds
            # A reference is a solution, so with one there is nothing to doubt.
            doubtful = (stuck or is_last) and status != "converged" and not measure
            if doubtful and constraints.contradict_each_other(x):
                status, is_last = "infeasible", True
            if is_last:
                break
        cost = objective(problem, x)
    return Solution(
        x=problem.unpack(x),
        status=status,
        rounds=count,
        messages=log[-1][1],
        bytes=network.traffic.bytes - before.bytes,
        seconds=elapsed,
        history=History(*np.array(log).T),
        objective=cost,
        _multipliers=partial(multipliers, problem, posed, x, getattr(state, "dual", None)),
    )


def _measure(reference: Any, problem: Problem) -> Callable[[np.ndarray], float] | None:
    if reference is None:
        return None
    if callable(reference):
        return lambda x: float(reference(problem.unpack(x)))
    answer = _flat(reference, "reference", problem)
    return lambda x: relative_error(x, answer)


def relative_error(x: np.ndarray, answer: np.ndarray) -> float:
    """‖x − answer‖ / ‖answer‖; absolute where the answer is zero."""
    gap, length = x - answer, np.sqrt(answer @ answer)
    return float(np.sqrt(gap @ gap) / (length if length > 1e-9 else 1.0))


def _iterates(state: State) -> np.ndarray:
    held = [value if isinstance(value, tuple) else (value,) for value in vars(state).values()]
    arrays = [value for values in held for value in values if isinstance(value, np.ndarray)]
    return np.concatenate([array.ravel() for array in arrays if array.dtype.kind == "f"])


def _near(new: np.ndarray, old: np.ndarray, tolerance: float) -> bool:
    return bool((np.abs(new - old) <= tolerance * (1 + np.abs(new))).all())


def _flat(values: Any, name: str, problem: Problem) -> np.ndarray:
    """A point given flat, or agent by agent, or once for all agents of a consensus problem."""
    parts = [values] if np.isscalar(values) else values
    flat = np.concatenate([numbers(part, name, 1).ravel() for part in parts])
    if problem.form == "consensus" and len(flat) == problem.guess[0].size:
        flat = np.tile(flat, len(problem.guess))
    if len(flat) != problem.guess.size:
        raise ValueError(f"{name} holds {len(flat)} numbers; the problem has {problem.guess.size}")
    return flat
