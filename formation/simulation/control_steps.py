"""Takes the problem of one control step out of a flight, for solvers to be compared on."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formation.errors import FormationError
from formation.scenario import Scenario
from formation.simulation.loop import ClosedLoop, Progress
from formation.supervisor import Supervisor
from mpc.negotiate.choice import staged_solver
from mpc.negotiate.sparse_form import whole_rows
from mpc.network.base import Network
from mpc.network.broadcast import LocalFleetNetwork
from mpc.staged.problem import Negotiator, Outcome, StagedProblem

# A flight's few rounds tell only roughly which rows bind, so this many steps are solved again.
_CANDIDATES, _ROUNDS = 12, 1000
# A row binds if it has less than this share of the problem's length to spare.
_TOUCHING = 1e-4


class PosedStep(NamedTuple):
    number: int
    problem: StagedProblem


class RowCount(NamedTuple):
    """Of the rows that two robots share. Only collision rows can bind."""

    binding: int
    shared: int


def count_rows(problem: StagedProblem, stages: np.ndarray) -> RowCount:
    rows = whole_rows(problem)
    touching = rows.values(stages) < _TOUCHING * problem.length
    binding = rows.shared & (problem.rows.stiffness[rows.side] == 0) & touching
    return RowCount(int(binding.sum()), int(rows.shared.sum()))


class _Watched(NamedTuple):
    negotiator: Negotiator
    watch: Callable[[StagedProblem, Outcome], None]

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        outcome = self.negotiator.negotiate(problem, network, rounds)
        self.watch(problem, outcome)
        return outcome


def _on_a_perfect_network(scenario: Scenario) -> Scenario:
    """With tripd as its solver too, so that a step is the same whichever method is studied."""
    clean, solver = copy.copy(scenario), scenario.solver
    perfect = {"loss": 0.0, "delay": 0, "activation": 1.0, "range": None}
    clean.network = scenario.network.model_copy(update=perfect)
    if solver.name != "tripd":
        clean.solver = type(solver)().model_copy(update={"horizon": solver.horizon})
    return clean


def control_step(scenario: Scenario, number: int | None, progress: Progress | None) -> PosedStep:
    """The step of that number; by default, the one at which most shared rows bind."""
    supervisor = Supervisor(_on_a_perfect_network(scenario))
    kept: list[tuple[RowCount, PosedStep]] = []

    def watch(problem: StagedProblem, outcome: Outcome) -> None:
        if number in (None, supervisor.steps):
            count = count_rows(problem, outcome.stages)
            if len(kept) < _CANDIDATES or count > kept[-1][0]:
                kept.append((count, PosedStep(supervisor.steps, copy.deepcopy(problem))))
                kept.sort(key=lambda entry: entry[0], reverse=True)
                del kept[_CANDIDATES:]

    planner = supervisor.pilots.planner  # type: ignore[attr-defined]
    planner.negotiator = _Watched(planner.negotiator, watch)
    loop, ending = ClosedLoop(supervisor), None
    while ending is None and not (kept and number is not None):
        ending = loop.step(progress)
    if not kept:
        last = supervisor.steps - 1
        raise FormationError(
            f"step is {number}, but the flight ends at step {last}; give 0 to {last}"
        )
    steps = [step for _, step in kept]
    return steps[0] if len(steps) == 1 else max(steps, key=_interest)


def _interest(step: PosedStep) -> tuple[RowCount, int]:
    """Of steps that are alike, the earliest has the most left to do."""
    solver = staged_solver("tripd", {"tolerance": 1e-7})
    stages = solver.negotiate(step.problem, LocalFleetNetwork(), _ROUNDS).stages
    return count_rows(step.problem, stages), -step.number
