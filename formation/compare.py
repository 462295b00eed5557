"""Several methods on the same control step, measured against its centralised solution."""

import time
import warnings
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from formation.control.local import radio_for
from formation.scenario import Scenario
from formation.simulation.control_steps import control_step, count_rows
from formation.simulation.loop import Progress
from mpc.negotiate.centralized import Centralized
from mpc.negotiate.choice import closed_loop
from mpc.negotiate.control_step import ControlStep, as_network, check_size
from mpc.network.base import Network
from mpc.network.local import LocalNetwork
from mpc.solvers import catalogue
from mpc.solvers.driver import relative_error, solve
from mpc.solvers.solution import History

# The error of OSQP's inputs can be several hundred times its tolerance.
_REFERENCE_FINER = 1e-4
_UNSURE = "OSQP stopped short of the centralised solution, so small errors here mean little"


class Trial(NamedTuple):
    """How one method fared. ``status`` is a solution's, or ``skipped``; ``note`` says why."""

    name: str
    status: str
    rounds: int
    bytes: int
    history: History
    note: str = ""

    def summary(self) -> dict[str, Any]:
        """Plain values for JSON, which has no infinity: an unbounded error is None."""
        error, messages, seconds = (float(column[-1]) for column in self.history)
        return {
            "name": self.name,
            "error": error if np.isfinite(error) else None,
            "rounds": self.rounds,
            "messages": int(messages),
            "bytes": self.bytes,
            "seconds": seconds,
            "converged": self.status == "converged",
            "status": self.status,
            "note": self.note,
        }


@dataclass
class Comparison:
    """Each method starts cold, on the scenario's radio. It runs until the relative error of all
    robots' inputs is within ``tolerance``, or its ``rounds`` or ``seconds`` are spent.

    ``step`` is the control step of tripd's flight; by default, that at which most shared rows bind.
    """

    scenario: Scenario
    tolerance: float = 1e-4
    rounds: int = 20_000
    seconds: float = 4.0
    _: KW_ONLY
    step: int | None = None
    progress: Progress | None = None  # of the flight to that step

    def __post_init__(self) -> None:
        for name in ("tolerance", "rounds", "seconds"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} is {getattr(self, name)}; give a number above 0")
        if self.step is not None and not (isinstance(self.step, Integral) and self.step >= 0):
            raise ValueError(f"step is {self.step!r}; give a whole number of 0 or more")
        self.step, self.problem = control_step(self.scenario, self.step, self.progress)
        reference = Centralized(min(max(_REFERENCE_FINER * self.tolerance, 1e-10), 1e-6))
        network, started = LocalNetwork(), time.perf_counter()
        stages = reference.negotiate(self.problem, network, 1).stages
        seconds = time.perf_counter() - started
        history = History(*np.array([[0], [network.traffic.messages], [seconds]]))
        self._reference = Trial("centralized", "converged", 1, network.traffic.bytes, history)
        self._answer, self._rows = self._inputs(stages), count_rows(self.problem, stages)
        self.notes = [] if reference.converged else [_UNSURE]

    def _network(self, name: str) -> Network:
        keys = self.scenario.network
        if not (keys.loss or keys.delay or keys.activation < 1):
            return LocalNetwork()
        return radio_for(self.scenario, name)

    @property
    def shared_rows(self) -> int:
        return self._rows.shared

    @property
    def binding_rows(self) -> int:
        """The collision rows between robots that bind at the centralised solution."""
        return self._rows.binding

    def run(self, name: str) -> Trial:
        """The scenario's solver settings apply to the method that it names."""
        known, chosen = catalogue.entry(name), self.scenario.solver
        name, form = known.name, known.form
        if name == "centralized":
            return self._reference
        try:
            catalogue.check_fleet(name, len(self.problem.ids))
            if name not in catalogue.STAGED:
                check_size(self.problem, form)
        except ValueError as error:
            nothing = History(*np.array([[np.nan], [0], [0]]))
            return Trial(name, "skipped", 0, 0, nothing, str(error))
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            run = self._run_staged if name in catalogue.STAGED else self._run_general
            trial = run(name, chosen.settings if name == chosen.name else {})
        return trial._replace(note="; ".join(dict.fromkeys(str(w.message) for w in raised)))

    @cached_property
    def _step(self) -> ControlStep:
        return as_network(self.problem)

    def _run_general(self, name: str, settings: dict[str, Any]) -> Trial:
        solution = solve(
            self._step.problem,
            name,
            reference=lambda x: relative_error(self._step.inputs(x).ravel(), self._answer),
            tolerance=self.tolerance,
            rounds=self.rounds,
            seconds=self.seconds,
            network=self._network(name),
            **settings,
        )
        return Trial(name, solution.status, solution.rounds, solution.bytes, solution.history)

    def _inputs(self, stages: np.ndarray) -> np.ndarray:
        return stages[..., self.problem.dynamics.A.shape[-1] :].flatten()

    def _run_staged(self, name: str, settings: dict[str, Any]) -> Trial:
        """These solvers do not pause between rounds, so each count is a run of its own."""
        # A solver's own tolerance must not stop it short; OSQP would pay dearly for a finer one.
        by_osqp = name in ("admm", "tripd-osqp") or settings.get("local") == "osqp"
        finer = self.tolerance / (1e3 if by_osqp else 1e5)
        settings = settings | {"tolerance": min(max(finer, 1e-14), 1e-3)}
        runs: dict[int, tuple[float, int, float]] = {}
        sent: dict[int, int] = {}

        def reaches(rounds: int) -> bool:
            network, started = self._network(name), time.perf_counter()
            solver = closed_loop(name, settings, len(self.problem.ids))
            stages = solver.negotiate(self.problem, network, rounds).stages
            error = relative_error(self._inputs(stages), self._answer)
            runs[rounds] = error, network.traffic.messages, time.perf_counter() - started
            sent[rounds] = network.traffic.bytes
            return error <= self.tolerance

        reaches(1)  # Compiles, outside the time measured.
        short, enough = 0, 1
        while not (reached := reaches(enough)) and enough < self.rounds:
            if runs[enough][2] > self.seconds:
                break
            short, enough = enough, min(2 * enough, self.rounds)
        while reached and enough - short > max(1, enough // 10):
            middle = (short + enough) // 2
            short, enough = (short, middle) if reaches(middle) else (middle, enough)
        history = History(*np.array([runs[count] for count in sorted(runs) if count <= enough]).T)
        return Trial(name, "converged" if reached else "unfinished", enough, sent[enough], history)
