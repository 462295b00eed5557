"""The closed loop: measure, control, move the plant, and record."""

import time as clock
from collections.abc import Callable

import numpy as np

from formation.guidance.pieces import build_obstacles
from formation.run import Run, StepTimes, Summary
from formation.simulation.driver import Driver
from formation.simulation.plant import Plant
from formation.simulation.recorder import Recorder, Sample
from formation.simulation.referee import BREACH, Referee
from formation.simulation.verdict import Ending, Verdict
from formation.stops import stops
from formation.supervisor import Supervisor
from mpc.kernels.compiled import on_compile

# Called each step with the time, the most time there is, and the share of robots in place.
Progress = Callable[[float, float, float], object]


class ClosedLoop:
    """One run in progress."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.supervisor, self.mission = supervisor, supervisor.mission
        self.scenario, self.fleet = scenario, fleet = supervisor.scenario, supervisor.fleet
        self.plant, self.recorder = Plant(scenario, fleet), Recorder(scenario, fleet)
        self.referee = Referee(scenario, build_obstacles(scenario.obstacles))
        self.verdict, supervisor.driver = Verdict(supervisor), Driver(self.mission)
        self.least, self.first_breach = np.full(len(fleet.ids), np.inf), np.inf
        self.seconds: list[float] = []

    def step(self, progress: Progress | None) -> Ending | None:
        step, verdict, dt = len(self.recorder.samples), self.verdict, self.fleet.dt
        inputs = self._control()
        self.recorder.note_intentions(self.supervisor)
        ending = verdict.judge(step, self.plant.states)
        if progress:
            progress(step * dt, verdict.last_step * dt, 1 - float(verdict.late.mean()))
        if ending is None:
            self._advance(inputs, step * dt)
        return ending

    def _control(self) -> np.ndarray:
        measured, compiled = self.plant.measure(), [not self.recorder.samples]
        with on_compile(lambda: compiled.append(True)):
            started = clock.perf_counter()
            inputs = self.supervisor.step(measured)
            seconds = clock.perf_counter() - started
        if not any(compiled):
            self.seconds.append(seconds)
        return inputs

    def _advance(self, inputs: np.ndarray, time: float) -> None:
        states = self.plant.states
        clearances = self.referee.clearances(self.plant.advance(inputs), time)
        np.minimum(self.least, clearances, out=self.least)
        if (clearance := float(clearances.min())) < BREACH:
            self.first_breach = min(self.first_breach, time)
        residual = self.supervisor.pilots.residual
        self.recorder.samples.append(
            Sample(states, self.plant.inputs, self.verdict.error, clearance, residual)
        )

    def finish(self, ending: Ending) -> Run:
        recorder, states = self.recorder, self.plant.states
        steps, pilots = len(recorder.samples), self.supervisor.pilots
        if ending.status == "interrupted" and steps:
            # The plant may have been stopped between moving and being recorded.
            states, steps = recorder.samples.pop().states, steps - 1
        clearances = np.full(len(states), np.inf)
        if steps or ending.status != "interrupted":
            still = self.plant.positions(states)[:, None].repeat(2, axis=1)
            clearances = self.referee.clearances(still, steps * self.fleet.dt, at_once=True)
        recorder.samples.append(
            Sample(
                states,
                self.plant.steady_inputs(states),
                self.verdict.error,
                float(clearances.min()),
                0.0,
            )
        )
        least = np.minimum(self.least, clearances)
        arrival = self.verdict.settled_since if ending.status == "arrived" else None
        if least.min() < BREACH:
            first = min(self.first_breach, steps * self.fleet.dt)
            reason = (
                f"robots came up to {-least.min():.4f} m too near each other or an obstacle, "
                f"first at {first:g} s"
            )
            ending = Ending("unsafe", reason, least < BREACH)
        milliseconds = 1e3 * np.array(self.seconds or [0.0])
        names, traffic = self.scenario.roster.names, (pilots.traffic, self.mission.network.traffic)
        summary = Summary(
            status=ending.status,
            robots=len(names),
            steps=steps,
            solver=self.scenario.solver.name,
            arrival_time=None if arrival is None else round(arrival, 9),
            min_clearance=float(least.min()),
            formation_error=self.verdict.error,
            messages=sum(part.messages for part in traffic),
            bytes=sum(part.bytes for part in traffic),
            step_ms=StepTimes(float(milliseconds.mean()), float(np.percentile(milliseconds, 99))),
            reason=ending.reason,
            osqp_solves=pilots.osqp_solves,
            culprits=[names[robot] for robot in np.flatnonzero(ending.culprits)],
        )
        return recorder.finish(self.mission, summary)


def fly(supervisor: Supervisor, progress: Progress | None = None) -> Run:
    loop, ending = ClosedLoop(supervisor), None
    try:
        while ending is None:
            ending = loop.step(progress)
    except KeyboardInterrupt:
        ending = Ending("interrupted", "stopped by the user", np.zeros(0, bool))
    finally:
        stops.hold()
    return loop.finish(ending)
