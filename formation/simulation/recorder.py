"""Collects what happens, step by step, into a `Run`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formation.mission.core import Mission
from formation.results.shape_error import shape_error
from formation.run import GroupRecord, Keyframes, Run, Summary
from formation.scenario import Scenario
from formation.simulation.lights import Lights
from formation.supervisor import Supervisor
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind

# Plans are only for pictures, so they are thinned out to this many numbers.
_PLAN_NUMBERS, _PLAN_POINTS = 4_000_000, 5


class Sample(NamedTuple):
    states: np.ndarray
    inputs: np.ndarray  # for the last, from which nothing was applied, those that hold it
    error: float
    clearance: float
    residual: float


def _group_record(kind: Kind) -> GroupRecord:
    model, unlimited = kind.model, np.full(len(kind.model.position), np.inf)
    limited = (
        model.velocity is not None and np.isfinite(model.state_max[list(model.velocity)]).all()
    )
    return GroupRecord(
        state_names=model.plant.state_names,
        input_names=model.input_names,
        velocity=model.velocity,
        heading=model.plant.heading,
        max_velocity=kind.axis_speeds if limited or model.velocity is None else unlimited,
        max_acceleration=kind.axis_accelerations / kind.throttle if model.velocity else unlimited,
        max_speed=float(model.max_speed),
    )


class Recorder:
    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self.scenario, self.fleet = scenario, fleet
        self.samples: list[Sample] = []
        self._slots: list[tuple[int, np.ndarray]] = []
        self._edges: list[tuple[int, np.ndarray]] = []
        self._plans: list[tuple[int, np.ndarray]] = []
        self._shapes: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._remaining: list[float] = []
        self._leaders: list[int] = []
        self._lights = Lights(scenario)
        self._plan_stride = 1
        self._plan_points = np.unique(
            np.linspace(0, fleet.horizon, _PLAN_POINTS + 1).round().astype(int)
        )

    def note_intentions(self, supervisor: Supervisor) -> None:
        """The slots, shape, colours, edges and plans of the step just controlled."""
        step, slots, mission = len(self.samples), supervisor.slots, supervisor.mission
        edges = mission.lineup.edges
        self._lights.note(step, mission)
        self._remaining.append(mission.remaining)
        self._leaders.append(-1 if mission.leader is None else mission.leader)
        if not self._shapes or mission.lineup.shape is not self._shapes[-1][1]:
            self._shapes.append((step, mission.lineup.shape, mission.lineup.placed))
        if not self._slots or not np.array_equal(slots, self._slots[-1][1], equal_nan=True):
            self._slots.append((step, slots))
        if not self._edges or edges is not self._edges[-1][1]:
            self._edges.append((step, edges))
        if step % self._plan_stride == 0:
            self._note_plans(supervisor.pilots.tracks)

    def _note_plans(self, tracks: np.ndarray) -> None:
        points = tracks[:, self._plan_points, : self.fleet.axes]
        self._plans.append((len(self.samples), (points - points[:, :1]).astype(np.float32)))
        if len(self._plans) * points.size > _PLAN_NUMBERS and len(self._plans) > 16:
            self._plans, self._plan_stride = self._plans[::2], 2 * self._plan_stride

    def _keyframes(self, frames: list[tuple[int, np.ndarray]], *shape: int) -> Keyframes:
        frames = [frame for frame in frames if frame[0] < len(self.samples)]
        values = (
            np.array([value for _, value in frames])
            if frames
            else np.zeros((0, *shape), np.float32)
        )
        return Keyframes(np.array([step for step, _ in frames], int), values)

    def _shape_errors(self, positions: np.ndarray) -> np.ndarray:
        errors = np.full(len(positions), np.nan)
        ends = [step for step, *_ in self._shapes[1:]] + [len(positions)]
        for (step, shape, placed), end in zip(self._shapes, ends, strict=False):
            wanted = shape[placed, : self.fleet.axes]
            errors[step:end] = shape_error(positions[step:end, placed], wanted)
        return errors

    def _distances_to_go(self, positions: np.ndarray, slots: Keyframes) -> np.ndarray:
        """From the fleet's centre to that of its slots, and on along the rest of their way."""
        distances = np.full(len(positions), np.nan)
        for step, remaining in enumerate(self._remaining[: len(positions)]):
            offsets = positions[step] - slots.values[slots.index(step)]
            offsets = offsets[~np.isnan(offsets[:, 0])]
            distances[step] = remaining + np.linalg.norm(offsets.sum(axis=0)) / max(len(offsets), 1)
        return distances

    def finish(self, mission: Mission, summary: Summary) -> Run:
        fleet, roster, samples = self.fleet, self.scenario.roster, self.samples
        count = len(fleet.ids)
        states = np.array([sample.states for sample in samples])
        inputs = np.array([sample.inputs for sample in samples])
        positions = np.empty((len(samples), count, fleet.axes))
        for _, kind, members in fleet.groups():
            inputs[:, members, kind.model.n_inputs :] = np.nan
            for axis, state in enumerate(kind.model.position):
                positions[:, members, axis] = states[:, members, state]
        colors, lights = self._lights.finish(len(samples) - 1)
        slots = self._keyframes(self._slots, count, fleet.axes)
        errors, distances = self._shape_errors(positions), self._distances_to_go(positions, slots)
        leader = np.array([*self._leaders, -1][: len(samples)])
        return Run(
            scenario_keys=self.scenario.to_dict() | {"tolerance": self.scenario.tolerance},
            names=roster.names,
            times=np.round(np.arange(len(samples)) * fleet.dt, 12),
            states=states,
            inputs=inputs,
            positions=positions,
            group_of=roster.group_of,
            groups=[_group_record(kind) for kind in fleet.kinds],
            radii=roster.radii,
            downwash=roster.downwash,
            colors=colors,
            slots=slots,
            edges=[frame for frame in self._edges if frame[0] < len(samples)],
            plans=self._keyframes(self._plans, count, len(self._plan_points), fleet.axes),
            failed_at=mission.attendance.failed_at,
            formation_error=np.array([sample.error for sample in samples]),
            clearance=np.array([sample.clearance for sample in samples]),
            residuals=np.array([sample.residual for sample in samples]),
            summary=replace(
                summary, shape_error=float(errors[-1]), distance_to_go=float(distances[-1])
            ),
            lights=lights,
            shape_error=errors,
            distance_to_go=distances,
            leader=leader if leader.max() >= 0 else None,
        )
