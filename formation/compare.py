"""Several methods on the same control step, measured against its centralised solution."""

import copy
import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from formation.control.local import local_pilot, radio_for
from formation.control.translation import start_states
from formation.scenario import Scenario
from formation.supervisor import Supervisor
from mpc.negotiate.choice import closed_loop
from mpc.negotiate.control_step import ControlStep, as_network, check_size
from mpc.network.base import Network
from mpc.network.local import LocalNetwork
from mpc.solvers import catalogue
from mpc.solvers.driver import History, relative_error, solve

_EXACT = {"tolerance": 1e-9}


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
    robots' inputs is within ``tolerance``, or its ``rounds`` or ``seconds`` are spent."""

    scenario: Scenario
    tolerance: float = 1e-4
    rounds: int = 20_000
    seconds: float = 4.0

    def __post_init__(self) -> None:
        for name in ("tolerance", "rounds", "seconds"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} is {getattr(self, name)}; give a number above 0")
        # The step itself is posed from plans that all arrived.
        perfect = {"loss": 0.0, "delay": 0, "activation": 1.0, "range": None}
        clean = copy.copy(self.scenario)
        clean.network = clean.network.model_copy(update=perfect)
        supervisor = Supervisor(clean)
        pilot = local_pilot(clean, supervisor.fleet, supervisor.terrain)
        states = start_states(clean, supervisor.fleet)
        self.problem = pilot.problem(0, states, supervisor.orders(states))
        self._answer = self._inputs("centralized", _EXACT, 1, LocalNetwork())

    def _network(self, name: str) -> Network:
        keys = self.scenario.network
        if not (keys.loss or keys.delay or keys.activation < 1):
            return LocalNetwork()
        return radio_for(self.scenario, name)

    @property
    def shared_rows(self) -> int:
        return int(np.diff(self.problem.links.start)[self.problem.rows.shared].sum()) // 2

    def run(self, name: str) -> Trial:
        """The scenario's solver settings apply to the method that it names."""
        form, chosen = catalogue.entry(name).form, self.scenario.solver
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

    def _inputs(self, name: str, settings: dict, rounds: int, network: Network) -> np.ndarray:
        negotiator = closed_loop(name, settings, len(self.problem.ids))
        stages = negotiator.negotiate(self.problem, network, rounds).stages
        return stages[..., self.problem.dynamics.A.shape[-1] :].flatten()

    def _run_staged(self, name: str, settings: dict[str, Any]) -> Trial:
        """These solvers do not pause between rounds, so each count is a run of its own."""
        # A solver's own tolerance must not stop it short; OSQP would pay dearly for a finer one.
        finer = self.tolerance / (100 if name == "admm" or settings.get("local") == "osqp" else 1e5)
        own = {"tolerance": min(max(finer, 1e-14), 1e-3)}
        settings = _EXACT if name == "centralized" else settings | own
        runs: dict[int, tuple[float, int, float]] = {}
        sent: dict[int, int] = {}

        def reaches(rounds: int) -> bool:
            network, started = self._network(name), time.perf_counter()
            error = relative_error(self._inputs(name, settings, rounds, network), self._answer)
            runs[rounds] = error, network.traffic.messages, time.perf_counter() - started
            sent[rounds] = network.traffic.bytes
            return error <= self.tolerance

        reaches(1)  # Compiles, outside the time measured.
        most = 1 if name == "centralized" else self.rounds
        short, enough = 0, 1
        while not (reached := reaches(enough)) and enough < most:
            if runs[enough][2] > self.seconds:
                break
            short, enough = enough, min(2 * enough, most)
        while reached and enough - short > max(1, enough // 10):
            middle = (short + enough) // 2
            short, enough = (short, middle) if reaches(middle) else (middle, enough)
        history = History(*np.array([runs[count] for count in sorted(runs) if count <= enough]).T)
        return Trial(name, "converged" if reached else "unfinished", enough, sent[enough], history)
