"""How long a horizon the task needs. Every plan ends at rest, so the horizon caps the speed."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formation.errors import FormationError
from formation.scenario import Scenario, limits
from mpc.robots.kinds import Kind

# Steps that a horizon may have: as a matter of course, and to cover a long way.
_USUAL_STEPS, _MOST_STEPS = 60, 200
# Braking for this share of the best time costs 6 % of the journey's.
_ENOUGH = 0.7
# A horizon brakes from this much more than a formation's speed, so that robots can catch up.
_TO_SPARE = 1.25
# One that drifts needs this many braking times: it can stop its slip only while it is under way.
_DRIFTING = 2.0
# The most that a path may bend between two samples, as a share of the radius.
_MOST_BEND = 0.1


class Demand(NamedTuple):
    distance: float  # the longest way along an axis
    speed: float  # the highest that a formation asks for

    def braking_time(self, acceleration: float, dt: float) -> float:
        """From the speed that the task calls for, as far as a horizon can hold it."""
        best = math.sqrt(self.distance / acceleration)
        for_distance = min(max(min(best, _USUAL_STEPS * dt), _ENOUGH * best), _MOST_STEPS * dt)
        return max(for_distance, min(_TO_SPARE * self.speed / acceleration, limits.HORIZON * dt))


def demand_of(scenario: Scenario) -> Demand:
    here, distance = scenario.roster.starts, 0.0
    for stage in scenario.stages:
        slots = stage.slots(len(scenario.roster.names))
        ends = [
            np.ptp([extreme(here, 0), extreme(slots, 0)], axis=0) for extreme in (np.min, np.max)
        ]
        across = np.ptp(np.vstack([here, slots]), axis=0) if stage.assign == "in_order" else ends
        distance, here = max(distance, float(np.max(across))), slots
    return Demand(distance, max(stage.fastest for stage in scenario.stages))


def _sized(kind: Kind, demand: Demand) -> Kind:
    """A model without a speed limit gets the speed that the task calls for."""
    model = kind.model
    if model.speed_is_limited:
        return kind
    seconds = demand.braking_time(model.acceleration, model.dt)
    while seconds > 1.1 * model.stopping_time:
        faster = model.stopping_within(seconds)
        # A vehicle's path bends more the faster it may go.
        if faster.bend <= max(1.5 * model.bend, _MOST_BEND * kind.radius):
            return replace(kind, model=faster)
        seconds *= _ENOUGH
    return kind


def size_kinds(scenario: Scenario) -> tuple[list[Kind], int]:
    """The kinds of robot, and the horizon."""
    dt, groups, demand = scenario.dt, scenario.roster.groups, demand_of(scenario)
    latest = max(group.latency for group in groups)
    kinds = [
        Kind(
            model=group.model.sampled(dt),
            radius=group.radius,
            downwash=group.downwash,
            most_bend=_MOST_BEND * group.radius,
            latency=latest,
            skew=abs(math.remainder(latest - group.latency, dt)),
        )
        for group in groups
    ]
    kinds = [_sized(kind, demand) for kind in kinds]
    shortest = max(-(-kind.model.plant.n_states // scenario.dimension) for kind in kinds)
    horizon = scenario.solver.horizon or max(_default_horizon(kinds, demand, dt), 2 * shortest)
    if horizon < shortest:
        raise FormationError(
            f"solver.horizon: {horizon} is too short to move and come to rest again; give at "
            f"least {shortest}, or leave it out"
        )
    if not scenario.solver.horizon:
        _warn_of_a_cap(kinds, demand, horizon * dt)
    return kinds, horizon


def _default_horizon(kinds: list[Kind], demand: Demand, dt: float) -> int:
    least = min(max(round(1.5 / dt), 8), 15)

    def seconds(kind: Kind) -> float:
        needed = demand.braking_time(kind.throttle * kind.model.acceleration, dt)
        braking = min(kind.model.braking_time / kind.throttle, max(needed, _USUAL_STEPS * dt))
        braking *= _DRIFTING if kind.model.steering and kind.model.steering.drifts else 1.0
        to_catch_up = _TO_SPARE * demand.speed / kind.model.cruise_speed * kind.model.braking_time
        if (
            demand.speed
            and kind.model.is_linear
            and kind.model.n_states > 2 * len(kind.axis_speeds)
        ):
            # It answers with a lag, and would run ahead of its slot if its plan's stop were near.
            to_catch_up += least * dt
        return max(braking, min(to_catch_up / kind.throttle, limits.HORIZON * dt))

    return max(math.ceil(max(map(seconds, kinds)) / dt - 1e-6), least)


def _warn_of_a_cap(kinds: list[Kind], demand: Demand, seconds: float) -> None:
    for kind in kinds:
        model, acceleration = kind.model, kind.throttle * kind.model.acceleration
        wanted = _ENOUGH * math.sqrt(demand.distance * acceleration)
        wanted = min(wanted, model.cruise_speed if model.speed_is_limited else np.inf)
        speed = min(model.cruise_speed, acceleration * seconds)
        if speed < 0.8 * wanted:
            remedy = (
                "raise dt or solver.horizon" if model.speed_is_limited else "give it a speed limit"
            )
            warnings.warn(
                f"a robot flies at up to {speed:.3g} m/s, since every plan must end at rest; "
                f"to go faster, {remedy}",
                stacklevel=2,
            )
