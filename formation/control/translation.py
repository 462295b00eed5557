"""A scenario's robots in the terms that `mpc` works with."""

import numpy as np

from formation.errors import FormationError
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances, Kind
from mpc.robots.scales import Weights, default_horizon

# The most that a path may bend between two samples, as a share of the radius.
_MOST_BEND = 0.1


def disturbances_of(scenario: Scenario) -> Disturbances:
    return Disturbances(scenario.noise.position, scenario.noise.velocity, scenario.noise.wind)


def _bounds(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """On robots' centres: the workspace and the ground."""
    low, high = np.full((2, scenario.dimension), np.inf) * [[-1], [1]]
    if scenario.workspace is not None:
        low[:], high[:] = scenario.workspace.min, scenario.workspace.max
    if scenario.ground is not None:
        low[-1] = max(low[-1], scenario.ground)
    return low, high


def build_fleet(scenario: Scenario, ids: np.ndarray | None = None) -> Fleet:
    """The shard that holds the robots ``ids``, or all of them."""
    roster = scenario.roster
    ids = np.arange(len(roster.names)) if ids is None else ids
    kinds = [
        Kind(
            group.model.sampled(scenario.dt),
            group.radius,
            group.downwash,
            _MOST_BEND * group.radius,
        )
        for group in roster.groups
    ]
    horizon = scenario.solver.horizon or default_horizon(kinds, scenario.dt)
    shortest = max(-(-kind.model.n_states // scenario.dimension) for kind in kinds)
    if horizon < shortest:
        raise FormationError(
            f"solver.horizon: {horizon} is too short to move and come to rest again; give at "
            f"least {shortest}, or leave it out"
        )
    with blamed_on("noise"):
        return Fleet(
            kinds,
            roster.group_of[ids],
            ids,
            horizon,
            Weights(scenario.weights.goal, scenario.weights.formation, scenario.weights.input),
            scenario.tolerance,
            disturbances_of(scenario),
            _bounds(scenario),
        )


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
