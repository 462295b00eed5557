"""A scenario's robots in the terms that `mpc` works with."""

import numpy as np

from formation.control.pace import horizon_for
from formation.control.sizing import size_kinds
from formation.coordinates import spatial
from formation.errors import FormationError
from formation.guidance.pieces import build_obstacles
from formation.scenario import Scenario
from formation.scenario.free_space import bounds_of
from formation.scenario.messages import blamed_on, suggestion
from mpc.geometry.obstacles import Obstacles, in_frame
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances, Kind
from mpc.robots.limits import Workspace
from mpc.robots.scales import Weights


def disturbances_of(scenario: Scenario) -> Disturbances:
    return Disturbances(scenario.noise.position, scenario.noise.velocity, scenario.noise.wind)


def _bounds(scenario: Scenario) -> Workspace:
    low, high = bounds_of(scenario.workspace, scenario.ground, scenario.dimension)
    return Workspace(low, high, grounded=scenario.ground is not None)


def _weights(scenario: Scenario, kinds: list[Kind]) -> Weights:
    keys = scenario.weights
    columns = {
        "states": [name for kind in kinds for name in kind.model.plant.state_names],
        "inputs": [name for kind in kinds for name in kind.model.input_names],
    }
    for table, names in columns.items():
        for name in getattr(keys, table).keys() - set(names):
            raise FormationError(
                f"weights.{table}: no robot has the column {name!r}; "
                f"{suggestion(name, list(dict.fromkeys(names)))}"
            )
    return Weights(keys.goal, keys.formation, keys.input, keys.input_rate, keys.states, keys.inputs)


def build_fleet(scenario: Scenario, ids: np.ndarray | None = None) -> Fleet:
    """The shard that holds the robots ``ids``, or all of them."""
    roster = scenario.roster
    ids = np.arange(len(roster.names)) if ids is None else ids
    kinds, horizon = size_kinds(scenario)
    weights = _weights(scenario, kinds)

    def with_horizon(steps: int) -> Fleet:
        with blamed_on("noise"):
            return Fleet(
                kinds,
                roster.group_of[ids],
                ids,
                steps,
                weights,
                scenario.tolerance,
                disturbances_of(scenario),
                _bounds(scenario),
            )

    fleet = with_horizon(horizon)
    # Only now is it known how much of their acceleration the noise leaves to plans.
    needed = horizon_for(fleet, max(stage.fastest for stage in scenario.stages))
    return fleet if scenario.solver.horizon or needed <= horizon else with_horizon(needed)


def planned_obstacles(scenario: Scenario, time: float = 0.0) -> Obstacles:
    """In the frame that cruises, on a clock that leads by the latency. They are as at ``time``."""
    latency = max(group.latency for group in scenario.roster.groups)
    obstacles = build_obstacles(scenario.obstacles, time)
    if not (scenario.cruise or latency):
        return obstacles
    return in_frame(obstacles, spatial(scenario.cruise or [0.0]), latency)


def start_states(scenario: Scenario, fleet: Fleet) -> np.ndarray:
    """The shard's robots at rest at their starts, padded with NaN to the widest model."""
    states = np.full((len(fleet.ids), fleet.n_states), np.nan)
    for _, kind, members in fleet.groups():
        ids = fleet.ids[members]
        at_rest = kind.model.rest_states(scenario.roster.starts[ids], scenario.roster.headings[ids])
        states[members, : kind.model.n_states] = at_rest
    return states


def headings(fleet: Fleet, states: np.ndarray) -> np.ndarray:
    """In radians; NaN where a model has none."""
    angles = np.full(len(states), np.nan)
    for _, kind, members in fleet.groups():
        if kind.model.heading is not None:
            angles[members] = states[members, kind.model.heading]
    return angles


def motion(fleet: Fleet, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions in three coordinates, and speeds: NaN where a model's states hold no velocity."""
    positions, speeds = np.zeros((len(states), 3)), np.full(len(states), np.nan)
    for _, kind, members in fleet.groups():
        rows = slice(None) if len(members) == len(states) else members
        ordered = states[rows].take(kind.order, axis=1)
        positions[rows, : fleet.axes] = ordered[:, : fleet.axes]
        if kind.model.velocity is not None:
            velocities = ordered[:, fleet.axes : 2 * fleet.axes]
            speeds[rows] = np.sqrt(np.vecdot(velocities, velocities))
    return positions, speeds
