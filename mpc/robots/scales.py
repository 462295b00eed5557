"""The controller's constants, derived from the fleet so that one tuning serves every scale."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mpc.robots.kinds import Kind

# Formation rows act at this many samples of the horizon, each standing in for those around it.
_FORMATION_SAMPLES = 3


class Weights(NamedTuple):
    """Factors on the tuned costs; and by column name, weights in place of the tuned ones."""

    goal: float = 1.0
    formation: float = 1.0
    input: float = 1.0
    input_rate: float = 1.0
    states: Mapping[str, float] = {}
    inputs: Mapping[str, float] = {}


class Scales(NamedTuple):
    """The same for every robot of a fleet. Costs count a squared metre of position error as 1."""

    dt: float
    axes: int
    length: float  # about a robot's diameter, and more for fast small robots
    precision: float  # what solvers' tolerances are relative to
    cap: float  # how far a plan's positions may move in one step
    near: float  # robots with less than this to spare get collision rows
    margin: float  # what those rows keep beyond the separation
    price: float  # the most that a collision constraint pushes back
    collision_step: float  # its dual step κ
    gate: float  # edges hold when two robots are this near their offset
    formation_rows: int  # formation rows on each edge
    stiffness: float
    formation_step: float  # their largest κ


def derive(kinds: Sequence[Kind], horizon: int, weights: Weights, tolerance: float) -> Scales:
    dt, axes = kinds[0].model.dt, len(kinds[0].model.position)
    stride = max(kind.speed_within(horizon * dt) for kind in kinds) * dt
    diameter = sum(2 * kind.radius for kind in kinds) / len(kinds)
    length = max(diameter, 0.075 * stride * horizon, stride)
    # At full speed, a plan's end must move on by a stride in every step, along each axis.
    cap = max(1.6 * stride, min(length, 0.5 * stride * horizon))
    samples = min(horizon, _FORMATION_SAMPLES)
    return Scales(
        dt=dt,
        axes=axes,
        length=length,
        precision=min(length, 6 * tolerance),
        cap=cap,
        near=min(0.8 * length, cap),
        margin=min(0.1 * diameter, 0.5 * cap),
        price=100 * length * max(weights.goal, 1.0),
        collision_step=20.0 * weights.goal,
        gate=2 * length,
        formation_rows=samples * axes if weights.formation > 0 else 0,
        stiffness=0.3 * weights.formation * horizon / samples,
        formation_step=8 * max(weights.formation, 1.0) ** 0.5,
    )
