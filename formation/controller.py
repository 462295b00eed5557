"""The controller for a whole fleet, in anyone's loop: measured states in, inputs out."""

import importlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formation.control.interface import plant_starts
from formation.control.local import local_pilot
from formation.control.pilot import Pilot
from formation.errors import FormationError
from formation.guidance.terrain import Terrain
from formation.rehearsal import compile_side_by_side
from formation.scenario import Scenario
from formation.scenario.messages import shown
from formation.supervisor import Supervisor
from mpc.robots.fleet import Fleet


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise FormationError(
            f"expected a Scenario, not {shown(scenario)}; "
            "use load_scenario(path) or Scenario(**keys)"
        )


def _ready_pilot(scenario: Scenario, fleet: Fleet, terrain: Terrain) -> Pilot:
    """Real robots have errors, so what deals with those is set up before any is in the air."""
    pilot = local_pilot(scenario, fleet, terrain)
    pilot.planner.tracker.feedback.engage()
    for module in ("mpc.plans.braking", "osqp"):
        importlib.import_module(module)
    return pilot


class Controller:
    """Flies a scenario's formations in turn. Call `step` once every ``scenario.dt`` seconds.

    Rows are robots, in the scenario's order. In a mixed fleet they are as wide as the widest
    model: unused states are ignored, and unused inputs are 0.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_scenario(scenario)
        compile_side_by_side(scenario)
        self._supervisor = Supervisor(scenario, _ready_pilot)
        self._fleet, self._names = self._supervisor.fleet, scenario.roster.names
        self._starts = plant_starts(scenario, self._fleet)
        self._warned = np.zeros(len(self._names), bool)

    @property
    def start_states(self) -> np.ndarray:
        """The robots at their starts, at rest or at the scenario's cruise, as `step` takes them."""
        return np.nan_to_num(self._starts)

    @property
    def arrived(self) -> bool:
        """Whether, at the last step, the last formation had been reached and held."""
        return self._supervisor.mission.done

    @property
    def slots(self) -> np.ndarray:
        """(robot, axis): where each robot is bound; NaN for one without a slot."""
        return self._supervisor.slots

    @property
    def plans(self) -> np.ndarray:
        """(robot, horizon + 1, axis): the positions committed to, from the last step's on."""
        return self._supervisor.plans

    def step(self, states: ArrayLike) -> np.ndarray:
        """From (robot, state) to the (robot, input) to hold for one period."""
        inputs = self._supervisor.step(self._checked(states))
        self._warn_of_stranded()
        return inputs

    def set_formation(self, /, **keys: Any) -> None:
        """From the next step on, fly this formation instead of those that remain."""
        self._supervisor.set_formation(**keys)

    def set_obstacles(self, obstacles: list[dict[str, Any]]) -> None:
        """Replace the obstacles. Moving ones are placed as they are at the next step."""
        self._supervisor.set_obstacles(obstacles)

    def _checked(self, states: ArrayLike) -> np.ndarray:
        try:
            measured = np.array(states, float, order="C")
        except (TypeError, ValueError) as error:
            raise FormationError(
                f"states must be an array of numbers, one row a robot: {error}"
            ) from None
        if measured.shape != self._starts.shape:
            widest = max(self._fleet.kinds, key=lambda kind: kind.model.plant.n_states)
            names = ", ".join(widest.model.plant.state_names)
            raise FormationError(
                f"states has the shape {measured.shape}; give {self._starts.shape}: "
                f"a row of {names} for each robot"
            )
        if not np.abs(measured).max() < 1e12:
            for robot, state in np.argwhere(~(np.abs(measured) < 1e12) & ~np.isnan(self._starts)):
                name = self._fleet.kinds[self._fleet.kind_of[robot]].model.state_names[state]
                raise FormationError(
                    f"robot {self._names[robot]!r} has "
                    f"{name} = {measured[robot, state]}; "
                    "call step again with finite states"
                )
        return measured

    def _warn_of_stranded(self) -> None:
        stranded = self._supervisor.mission.stranded
        if (stranded & ~self._warned).any():
            names = [self._names[robot] for robot in np.flatnonzero(stranded)]
            warnings.warn(f"no path leads to the slots of the robots {shown(names)}", stacklevel=3)
        self._warned = stranded
