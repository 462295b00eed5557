"""Follows tripd's flight, so that other solvers can be given the very same control steps."""

import copy
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import formation
from benchmarks import flights, scenarios
from formation.supervisor import Supervisor
from mpc.network.broadcast import LocalFleetNetwork
from mpc.staged.problem import Negotiator, Outcome, StagedProblem

# The first step of a window only gives a solver its warm start.
WINDOW = 3
PHASE_SECONDS = 2.0
Visitor = Callable[[int, StagedProblem], object]


def keep_to_one_core() -> None:
    """OSQP and IPOPT use one core, so tripd gets no more. Call it first in a fresh process."""
    os.environ["FORMATION_THREADS"] = "1"


def warm_up(solver: str = "tripd") -> None:
    """Load the kernels and the lazy imports, so that no timed step pays for them."""
    keys = scenarios.planar(12) | {"solver": solver, "duration": 3.0 if solver == "tripd" else 0.3}
    formation.simulate(formation.Scenario(**keys))


class _Follower:
    def __init__(self, negotiator: Negotiator, visit: Visitor) -> None:
        self.negotiator, self.visit = negotiator, visit
        self.seconds: list[float] = []

    def negotiate(self, problem: StagedProblem, network: Any, rounds: int) -> Outcome:
        self.visit(len(self.seconds), problem)
        started = time.perf_counter()
        outcome = self.negotiator.negotiate(problem, network, rounds)
        self.seconds.append(time.perf_counter() - started)
        return outcome


def follow(
    keys: scenarios.Keys, visit: Visitor = lambda step, problem: None
) -> tuple[flights.Flight, np.ndarray]:
    """The flight, and the seconds of each step that went to the solver."""
    supervisor = Supervisor(formation.Scenario(**keys))
    planner = supervisor.pilots.planner
    planner.negotiator = follower = _Follower(planner.negotiator, visit)
    return flights.fly(keys, supervisor.step), np.array(follower.seconds)


def busiest(seconds: np.ndarray) -> float:
    """The mean step of the phase of a flight in which steps take longest."""
    steps = min(round(PHASE_SECONDS / scenarios.DT), len(seconds))
    return float(np.convolve(seconds, np.ones(steps) / steps, "valid").max())


def windows(steps: int, count: int) -> np.ndarray:
    """(window, step): consecutive steps in the middle of each of ``count`` parts of a flight."""
    middles = ((np.arange(count) + 0.5) * steps / count).astype(int)
    return middles[:, None] + np.arange(WINDOW) - WINDOW // 2


def problems_at(keys: scenarios.Keys, steps: np.ndarray) -> list[list[StagedProblem]]:
    """The problems of those windows."""
    kept = {}

    def keep(step: int, problem: StagedProblem) -> None:
        if step in steps:
            kept[step] = copy.deepcopy(problem)

    follow(keys, keep)
    return [[kept[step] for step in window] for window in steps.tolist()]


def timed_solve(solver: Negotiator, problem: StagedProblem, rounds: int) -> tuple[float, Outcome]:
    network, started = LocalFleetNetwork(), time.perf_counter()
    outcome = solver.negotiate(problem, network, rounds)
    return time.perf_counter() - started, outcome
