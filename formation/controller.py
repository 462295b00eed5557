"""The controller for a whole fleet, in anyone's loop: measured states in, inputs out."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formation.errors import FormationError
from formation.guidance.guide import Terrain
from formation.mission import Mission
from formation.pilot import Crew, Orders
from formation.scenario import Scenario
from formation.scenario.messages import shown
from formation.translation import (
    build_fleet,
    build_obstacles,
    disturbances_of,
    motion,
    start_states,
)
from formation.transports.local import local_pilot
from mpc.solvers.staged.problem import StagedProblem


class Controller:
    """Flies a scenario's formations in turn. Call `step` once every ``scenario.dt`` seconds.

    Rows are robots, in the scenario's order. In a mixed fleet they are as wide as the widest
    model: unused states are ignored, and unused inputs are 0.
    """

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise FormationError(
                f"expected a Scenario, not {shown(scenario)}; "
                "use load_scenario(path) or Scenario(**keys)"
            )
        self._scenario, self._steps = scenario, 0
        self._fleet = fleet = build_fleet(scenario)
        self._terrain = Terrain(scenario, fleet, build_obstacles(scenario.obstacles))
        self._starts = start_states(scenario, fleet)
        self._crew = self._hire()
        self._mission = Mission(scenario, fleet, self._terrain)
        self._noisy = any(disturbances_of(scenario))
        self._warned = np.zeros(len(fleet.ids), bool)

    def _hire(self) -> Crew:
        return local_pilot(self._scenario, self._fleet, self._terrain)

    @property
    def start_states(self) -> np.ndarray:
        """The robots at rest at their starts, as `step` takes them."""
        return np.nan_to_num(self._starts)

    @property
    def arrived(self) -> bool:
        """Whether, at the last step, the last formation had been reached and held."""
        return self._mission.done

    @property
    def slots(self) -> np.ndarray:
        """(robot, axis): where each robot is bound; NaN for one without a slot."""
        mission = self._mission
        return np.where(mission.placed[:, None], mission.slots[:, : self._fleet.axes], np.nan)

    @property
    def plans(self) -> np.ndarray:
        """(robot, horizon + 1, axis): the positions committed to, from the last step's on."""
        return self._crew.tracks[..., : self._fleet.axes].copy()

    def step(self, states: ArrayLike) -> np.ndarray:
        """From (robot, state) to the (robot, input) to hold for one period."""
        measured = self._checked(states)
        inputs = self._crew.step(self._steps, measured, self._orders(measured))
        self._steps += 1
        return inputs

    def set_formation(self, /, **keys: Any) -> None:
        """From the next step on, fly this formation instead of those that remain."""
        self._mission.fly(self._scenario._make_stage(**keys))

    def set_obstacles(self, obstacles: list[dict[str, Any]]) -> None:
        """Replace the obstacles. Moving ones are placed as they are at the next step."""
        self._scenario = self._scenario._with_obstacles(obstacles)
        pieces = build_obstacles(self._scenario.obstacles, self._steps * self._fleet.dt)
        self._terrain = self._mission.terrain = self._terrain.with_obstacles(pieces)
        self._crew.set_terrain(self._terrain)

    def _checked(self, states: ArrayLike) -> np.ndarray:
        try:
            measured = np.array(states, float, order="C")
        except (TypeError, ValueError) as error:
            raise FormationError(
                f"states must be an array of numbers, one row a robot: {error}"
            ) from None
        if measured.shape != self._starts.shape:
            widest = max(self._fleet.kinds, key=lambda kind: kind.model.n_states)
            names = ", ".join(widest.model.state_names)
            raise FormationError(
                f"states has the shape {measured.shape}; give {self._starts.shape}: "
                f"a row of {names} for each robot"
            )
        if not np.abs(measured).max() < 1e12:
            for robot, state in np.argwhere(~(np.abs(measured) < 1e12) & ~np.isnan(self._starts)):
                name = self._fleet.kinds[self._fleet.kind_of[robot]].model.state_names[state]
                raise FormationError(
                    f"robot {self._scenario.roster.names[robot]!r} has "
                    f"{name} = {measured[robot, state]}; "
                    "call step again with finite states"
                )
        return measured

    def _orders(self, states: np.ndarray) -> Orders:
        fleet, mission = self._fleet, self._mission
        positions, speeds = motion(fleet, states)
        tracks = self._crew.tracks if self._steps else positions[:, None].repeat(3, axis=1)
        if self._noisy or not fleet.costs.has_velocity.all():
            # Where a measured speed is missing or noisy, the plan knows better.
            planned = np.linalg.norm(tracks[:, 2 % tracks.shape[1]] - tracks[:, 0], axis=1) / (
                2 * fleet.dt
            )
            speeds = np.where(self._noisy | np.isnan(speeds), planned, speeds)
            positions = tracks[:, 1] if self._noisy else positions
        orders = mission.update(self._steps * fleet.dt, positions, speeds, tracks[:, -1])
        if (mission.stranded & ~self._warned).any():
            names = [
                self._scenario.roster.names[robot] for robot in np.flatnonzero(mission.stranded)
            ]
            warnings.warn(f"no path leads to the slots of the robots {shown(names)}", stacklevel=3)
        self._warned = mission.stranded
        return orders

    def _first_problem(self) -> StagedProblem:
        pilot = local_pilot(self._scenario, self._fleet, self._terrain)
        return pilot.problem(0, self._starts, self._orders(self._starts))
