"""A scenario's robots and obstacles in the terms that `mpc` works with."""

import math
from collections.abc import Sequence

import numpy as np

from formation.errors import FormationError
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from formation.scenario.schema import Obstacle
from mpc.fleet import Fleet
from mpc.kinds import Disturbances, Kind
from mpc.obstacles import Obstacles, Piece, stack
from mpc.scales import Weights, default_horizon

# The most that a path may bend between two samples, as a share of the radius.
_MOST_BEND = 0.1


def spatial(points: np.ndarray | Sequence[float]) -> np.ndarray:
    """With three coordinates; z is 0 in the plane."""
    points = np.asarray(points, float)
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded


def disturbances_of(scenario: Scenario) -> Disturbances:
    return Disturbances(scenario.noise.position, scenario.noise.velocity, scenario.noise.wind)


def build_fleet(scenario: Scenario, ids: np.ndarray | None = None) -> Fleet:
    """The shard that holds the robots ``ids``, or all of them."""
    roster, bounds = scenario.roster, scenario.workspace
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
            None if bounds is None else (np.array(bounds.min), np.array(bounds.max)),
        )


def start_states(scenario: Scenario, fleet: Fleet) -> np.ndarray:
    """The shard's robots at rest at their starts, padded with NaN to the widest model."""
    states = np.full((len(fleet.ids), fleet.n_states), np.nan)
    for _, kind, members in fleet.groups():
        ids = fleet.ids[members]
        at_rest = kind.model.rest_states(scenario.roster.starts[ids], scenario.roster.headings[ids])
        states[members, : kind.model.n_states] = at_rest
    return states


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


def _pieces(obstacle: Obstacle) -> list[Piece]:
    velocity = spatial(obstacle.velocity or [0.0])
    if obstacle.points is not None:
        corners = np.array(obstacle.points)
        sides = np.roll(corners, -1, axis=0) - corners
        following = np.roll(sides, -1, axis=0)
        turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
        if (turns >= 0).all() or (turns <= 0).all():
            outlines = [corners if turns.sum() > 0 else corners[::-1]]
        else:
            # A robot starts outside, so the walls alone keep it out.
            outlines = list(np.stack([corners, corners + sides], axis=1))
        return [Piece(outline, -math.inf, math.inf, 0.0, velocity) for outline in outlines]
    center = np.array(obstacle.center)
    half = np.zeros(len(center)) if obstacle.size is None else np.divide(obstacle.size, 2)
    heights = (center[2] - half[2], center[2] + half[2]) if len(center) == 3 else (-np.inf, np.inf)
    signs = [[0, 0]] if obstacle.size is None else [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    return [
        Piece(
            center[:2] + half[:2] * signs, heights[0], heights[1], obstacle.radius or 0.0, velocity
        )
    ]


def build_obstacles(obstacles: Sequence[Obstacle], time: float = 0.0) -> Obstacles:
    """``obstacles`` are placed as they are at ``time``."""
    pieces = []
    for piece in (piece for obstacle in obstacles for piece in _pieces(obstacle)):
        back = -time * piece.velocity
        outline, bottom, top = piece.outline + back[:2], piece.bottom + back[2], piece.top + back[2]
        pieces.append(piece._replace(outline=outline, bottom=bottom, top=top))
    return stack(pieces)
