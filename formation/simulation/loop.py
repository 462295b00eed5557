"""The closed loop, and the verdict on it."""

import time as clock
import warnings
from collections.abc import Callable
from typing import Literal, NamedTuple, overload

import numpy as np

from formation.controller import Controller
from formation.errors import FormationError
from formation.run import Run, StepTimes, Summary
from formation.scenario import Scenario
from formation.simulation.patience import Patience, most_steps
from formation.simulation.plant import Plant
from formation.simulation.recorder import Recorder, Sample
from formation.simulation.referee import BREACH, Referee
from formation.translation import motion
from formation.transports import TRANSPORTS, Zenoh
from mpc.compiled import on_compile

# Called each step with the time, the most time there is, and the share of robots in place.
Progress = Callable[[float, float, float], object]
# Seconds that robots without a path to their slots are given, once all others are in place.
_LAST_CHANCE = 3.0


class Ending(NamedTuple):
    status: str
    reason: str
    culprits: np.ndarray


class Flight:
    """One run in progress."""

    def __init__(self, controller: Controller) -> None:
        self.controller, self.mission = controller, controller._mission
        self.scenario, self.fleet = scenario, fleet = controller._scenario, controller._fleet
        self.plant, self.recorder = Plant(scenario, fleet), Recorder(scenario, fleet)
        self.referee = Referee(scenario, controller._terrain.obstacles)
        self.patience, self.last_step = Patience(fleet), most_steps(scenario, fleet)
        self.least, self.first_breach = np.full(len(fleet.ids), np.inf), np.inf
        self.seconds: list[float] = []
        self.settled_since: float | None = None
        self.error = np.nan

    def _timed_step(self) -> np.ndarray:
        measured, compiled = self.plant.measure(), [not self.recorder.samples]
        with on_compile(lambda: compiled.append(True)):
            started = clock.perf_counter()
            inputs = self.controller.step(measured)
            seconds = clock.perf_counter() - started
        if not any(compiled):
            self.seconds.append(seconds)
        return inputs

    def step(self, progress: Progress | None) -> Ending | None:
        recorder, mission, crew = self.recorder, self.mission, self.controller._crew
        step, states, tolerance = len(recorder.samples), self.plant.states, self.scenario.tolerance
        time, inputs = step * self.fleet.dt, self._timed_step()
        recorder.note_targets(self.controller.slots, mission.edges)
        if recorder.wants_plans():
            recorder.note_plans(crew.tracks)

        positions, speeds = motion(self.fleet, states)
        errors = np.linalg.norm(positions - mission.slots, axis=1) * mission.placed
        late = (
            (errors > tolerance)
            | (speeds >= tolerance) & (mission.failed_at == np.inf)
            | ~mission.in_place
        )
        self.error = float(errors.max())
        if late.any() or mission.formed_since is None:
            self.settled_since = None
        elif self.settled_since is None:
            self.settled_since = time
        if progress:
            progress(time, self.last_step * self.fleet.dt, 1 - float(late.mean()))
        if ending := self._ending(step, late, self.patience.idle_for(time, mission, positions)):
            return ending

        clearances = self.referee.clearances(self.plant.advance(inputs), time)
        np.minimum(self.least, clearances, out=self.least)
        if clearances.min() < BREACH:
            self.first_breach = min(self.first_breach, time)
        recorder.samples.append(
            Sample(states, inputs, self.error, float(clearances.min()), crew.residual)
        )
        return None

    def _ending(self, step: int, late: np.ndarray, idle: float) -> Ending | None:
        mission, time = self.mission, step * self.fleet.dt
        if np.isfinite(mission.failed_at).all():
            # Their plans end within a horizon.
            at_rest = time >= mission.failed_at.max() + self.fleet.horizon * self.fleet.dt
            failed = Ending("stalled", "every robot has failed", np.ones_like(late))
            return failed if at_rest or step >= self.last_step else None
        if mission.done and not late.any():
            return Ending("arrived", "", late)
        if mission.stranded.any() and not (late & ~mission.stranded).any() and idle >= _LAST_CHANCE:
            reason = "their slots cannot be reached: the obstacles leave no way wide enough"
            return Ending("stalled", reason, mission.stranded & late)
        if (
            mission.done
            and time - (mission.formed_since or 0.0) > self.patience.seconds + mission.stage.hold
        ):
            reason = "disturbances keep robots from settling; raise tolerance, or lower the noise"
            return Ending("stalled", reason, late)
        if idle >= self.patience.seconds:
            radio = "lower network.loss, " if self.scenario.network.loss else ""
            reason = f"no progress for {idle:.0f} s; {radio}leave more room, or raise tolerance"
            return Ending("stalled", reason, late)
        if step >= self.last_step:
            return Ending(
                "timeout", f"the formation was not complete after {time:g} s; raise duration", late
            )
        return None

    def finish(self, ending: Ending) -> Run:
        recorder, states = self.recorder, self.plant.states
        steps, crew = len(recorder.samples), self.controller._crew
        if ending.status == "interrupted" and steps:
            # The plant may have been stopped between moving and being recorded.
            states, steps = recorder.samples.pop().states, steps - 1
        clearances = np.full(len(states), np.inf)
        if steps or ending.status != "interrupted":
            still = motion(self.fleet, states)[0][:, None].repeat(2, axis=1)
            clearances = self.referee.clearances(still, steps * self.fleet.dt, at_once=True)
        recorder.samples.append(Sample(states, None, self.error, float(clearances.min()), 0.0))
        least = np.minimum(self.least, clearances)
        arrival = self.settled_since if ending.status == "arrived" else None
        if least.min() < BREACH:
            first = min(self.first_breach, steps * self.fleet.dt)
            reason = (
                f"robots came up to {-least.min():.4f} m too near each other or an obstacle, "
                f"first at {first:g} s"
            )
            ending = Ending("unsafe", reason, least < BREACH)
        milliseconds = 1e3 * np.array(self.seconds or [0.0])
        names, traffic = self.scenario.roster.names, (crew.traffic, self.mission.network.traffic)
        summary = Summary(
            status=ending.status,
            robots=len(names),
            steps=steps,
            solver=self.scenario.solver.name,
            arrival_time=None if arrival is None else round(arrival, 9),
            min_clearance=float(least.min()),
            formation_error=self.error,
            messages=sum(part.messages for part in traffic),
            bytes=sum(part.bytes for part in traffic),
            step_ms=StepTimes(float(milliseconds.mean()), float(np.percentile(milliseconds, 99))),
            reason=ending.reason,
            culprits=[names[robot] for robot in np.flatnonzero(ending.culprits)],
        )
        return recorder.finish(self.mission, summary)


def fly(controller: Controller, progress: Progress | None = None) -> Run:
    flight, ending = Flight(controller), None
    with warnings.catch_warnings():
        # The summary reports these.
        warnings.filterwarnings("ignore", "no path leads")
        try:
            while ending is None:
                ending = flight.step(progress)
        except KeyboardInterrupt:
            ending = Ending("interrupted", "stopped by the user", np.zeros(0, bool))
    return flight.finish(ending)


@overload
def simulate(
    scenario: Scenario,
    *,
    transport: Literal["local", "zenoh"] | Zenoh = "local",
    progress: Progress | None = None,
) -> Run: ...


@overload
def simulate(
    scenario: Scenario, *, transport: str | Zenoh, progress: Progress | None = None
) -> Run | None: ...


def simulate(
    scenario: Scenario, *, transport: str | Zenoh = "local", progress: Progress | None = None
) -> Run | None:
    """Fly a scenario until it arrives, stalls, runs out of time or is interrupted by Ctrl-C.

    ``transport`` is "local", "zenoh" or "mpi". Only under MPI, on ranks other than 0, is the
    result None.
    """
    if transport == "local":
        return fly(Controller(scenario), progress)
    if transport == "mpi":
        from formation.transports import mpi

        return mpi.simulate(scenario, progress)
    if transport == "zenoh" or isinstance(transport, Zenoh):
        from formation.transports.zenoh import launch

        return launch.simulate(
            scenario, Zenoh() if isinstance(transport, str) else transport, progress
        )
    raise FormationError(
        f"there is no transport {transport!r}; choose from {', '.join(TRANSPORTS)}"
    )
