"""The operator's side of a control step: from the mission to orders, and on to the pilots.

`Controller`, the simulator and the commands all drive a fleet through this.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from formation.control.feasibility import check_holdable, too_long_a_period
from formation.control.interface import Interface
from formation.control.local import local_pilot
from formation.control.orders import Orders
from formation.control.pilot import Pilots
from formation.control.translation import build_fleet, disturbances_of, motion, planned_obstacles
from formation.guidance.terrain import Terrain
from formation.mission.core import Mission, Sighting
from formation.mission.ground import Ground
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from formation.traffic.dispatcher import Dispatcher
from formation.traffic.standstill import Standstill
from mpc.robots.fleet import Fleet

# Sets up whoever computes the inputs.
Placement = Callable[[Scenario, Fleet, Terrain], Pilots]


class Supervisor:
    def __init__(self, scenario: Scenario, placement: Placement = local_pilot) -> None:
        self.scenario, self.steps = scenario, 0
        self.fleet = build_fleet(scenario)
        self.interface = Interface(scenario, self.fleet)
        check_holdable(self.fleet, scenario.roster.starts, "robots.start")
        for stage in scenario.stages:
            self._check_holdable(stage)
            if cause := too_long_a_period(scenario, self.fleet, stage):
                warnings.warn(cause, stacklevel=3)
        self.terrain = Terrain(scenario, self.fleet, planned_obstacles(scenario))
        self.pilots = placement(scenario, self.fleet, self.terrain)
        self.mission = Mission(scenario, self.fleet, self.terrain)
        floor = scenario.ground
        self.ground = None if floor is None else Ground(scenario, self.fleet, floor)
        self.traffic, self._standstill = Dispatcher(self.mission), Standstill(self.mission)
        self._noisy = any(disturbances_of(scenario))
        # In a simulation, given the step and the states, it fills in a leader's inputs.
        self.driver: Callable[[int, np.ndarray, np.ndarray], None] | None = None

    @property
    def time(self) -> float:
        """Of the next step."""
        return self.steps * self.fleet.dt

    @property
    def slots(self) -> np.ndarray:
        """(robot, axis): where each robot is bound; NaN for one without a slot."""
        mission = self.mission
        slots = np.where(
            mission.lineup.placed[:, None], mission.lineup.slots[:, : self.fleet.axes], np.nan
        )
        return slots + self.interface.cruise * max(self.time - self.fleet.dt, 0.0)

    @property
    def plans(self) -> np.ndarray:
        """(robot, horizon + 1, axis): from when the last step's inputs begin to act."""
        fleet = self.fleet
        steps = max(self.steps - 1, 0) + np.arange(fleet.horizon + 1)[:, None]
        cruised = (steps * fleet.dt + fleet.kinds[0].latency) * self.interface.cruise
        return self.pilots.tracks[..., : fleet.axes] + cruised

    def step(self, states: np.ndarray) -> np.ndarray:
        """From the measured (robot, state) to the (robot, input) to hold for one period."""
        states = self.interface.measured(states, self.time)
        inputs = self.pilots.step(self.steps, states, self.orders(states))
        if self.driver:
            self.driver(self.steps, states, inputs)
        inputs = self.interface.applied(inputs, states, self.pilots.tracks)
        if self.mission.leader is not None and not self.driver:
            inputs[self.mission.leader] = 0.0
        self.steps += 1
        return inputs

    def orders(self, states: np.ndarray) -> Orders:
        """Take the mission on to this step."""
        fleet = self.fleet
        positions, speeds = motion(fleet, states)
        tracks = self.pilots.tracks if self.steps else positions[:, None].repeat(3, axis=1)
        if self._noisy or not fleet.costs.has_velocity.all():
            # Where a measured speed is missing or noisy, the plan knows better.
            planned = np.linalg.norm(tracks[:, 2 % tracks.shape[1]] - tracks[:, 0], axis=1) / (
                2 * fleet.dt
            )
            speeds = np.where(self._noisy | np.isnan(speeds), planned, speeds)
            positions = tracks[:, 1] if self._noisy else positions
        seen = Sighting(states, positions, speeds, ends=tracks[:, -1])
        orders = self.mission.update(self.time, seen)
        held = None
        if self.ground is not None:
            orders = self.ground.guide(orders, positions, tracks, self.terrain)
            held = self.ground.held
        orders = self.traffic.direct(self.steps, orders, positions, tracks, held)
        return self._standstill.direct(self.steps, orders, seen, held)

    def set_formation(self, /, **keys: Any) -> None:
        stage = self.scenario._make_stage(**keys)
        self._check_holdable(stage)
        self.mission.fly(stage)

    def _check_holdable(self, stage: Stage) -> None:
        if not stage.floating:
            check_holdable(self.fleet, stage.slots(len(self.fleet.ids)), stage.source.place)

    def set_obstacles(self, obstacles: list[dict[str, Any]]) -> None:
        self.scenario = self.scenario._with_obstacles(obstacles)
        pieces = planned_obstacles(self.scenario, self.time)
        self.terrain = self.mission.terrain = self.terrain.with_obstacles(pieces)
        self.pilots.set_terrain(self.terrain)
