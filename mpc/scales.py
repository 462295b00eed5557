"""The controller's constants, derived from the fleet so that one tuning serves every scale."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpc.kinds import Kind
from mpc.tune import T


class Weights(NamedTuple):
    """Factors on the tuned costs."""

    goal: float = 1.0
    formation: float = 1.0
    input: float = 1.0


class Scales(NamedTuple):
    """The same for every robot of a fleet. Costs count a squared metre of position error as 1."""

    dt: float
    axes: int
    length: float  # about a robot's diameter, and more for fast small robots
    cap: float  # how far a plan's positions may move in one step
    near: float  # robots with less than this to spare get collision rows
    margin: float  # what those rows keep beyond the separation
    turn: float  # radians by which their normals are turned
    chord: float
    price: float  # the most that a wall pushes back
    wall_step: float
    idle_step: float
    idle_gap: float
    early: float
    ball: float
    ball_eps: float
    gate: float  # bonds hold when two robots are this near their offset
    springs: int  # formation rows on each bond
    stiffness: float
    spring_step: float
    lookout: float  # seconds by which a moving obstacle's path is avoided in advance


def default_horizon(kinds: Sequence[Kind], dt: float) -> int:
    """Long enough to brake from full speed: every plan ends at rest, which caps the speed."""
    braking = max(kind.model.braking_time / kind.throttle for kind in kinds)
    shortest = min(max(round(1.5 / dt), 8), 15)
    return min(max(math.ceil(braking / dt - 1e-6), shortest), 60)


def derive(kinds: Sequence[Kind], horizon: int, weights: Weights) -> Scales:
    dt, axes = kinds[0].model.dt, len(kinds[0].model.position)
    stride = max(kind.speed_within(horizon * dt) for kind in kinds) * dt
    diameter = sum(2 * kind.radius for kind in kinds) / len(kinds)
    length = max(diameter, 0.075 * stride * horizon, stride)
    cap = max(T("cap", 2.5) * stride, min(length, 0.5 * stride * horizon))
    samples = min(horizon, int(T("samples", 4)))
    return Scales(
        dt=dt,
        axes=axes,
        length=length,
        cap=cap,
        near=min(T("near", 1.3) * length, cap),
        margin=min(T("margin", 0.1) * diameter, 0.5 * cap),
        turn=T("turn", 0.15),
        chord=T("chord", 0.25),
        price=T("price", 100) * length * max(weights.goal, 1.0),
        wall_step=T("kappa", 60) * weights.goal,
        idle_step=T("idle", 0.15),
        idle_gap=T("igap", 0.2) * length,
        early=T("early", 2.0),
        ball=T("ball", 1.25),
        ball_eps=T("beps", 0.3),
        gate=2 * length,
        springs=samples * axes if weights.formation > 0 else 0,
        stiffness=T("lam", 0.5) * weights.formation * horizon / samples,
        spring_step=T("sstep", 1.0),
        lookout=max(1.5, horizon * dt),
    )
