"""Faults in a scenario that show only once its models have been sampled."""

import numpy as np

from formation.errors import FormationError
from formation.scenario import Scenario
from formation.scenario.messages import shown_point
from formation.scenario.separation import find_unavoidable_overlap
from formation.scenario.stage import Stage
from mpc.geometry.bodies import BEND, FLATTEN, RADIUS
from mpc.robots.fleet import Fleet

# Robots that lack less than this share of the tolerance between their slots still arrive.
_HARMLESS = 0.5


def check_holdable(fleet: Fleet, points: np.ndarray, place: str) -> None:
    """Refuse a point at which the input that would hold a robot is beyond every robot's limits."""
    beyond = np.ones(len(points), bool)
    for kind in fleet.kinds:
        model, plant = kind.model, kind.model.plant
        if not plant.description.rests_by_place:
            return
        held = model.rest_states(points)[:, plant.n_states :]
        beyond &= ~((held >= plant.input_min) & (held <= plant.input_max)).all(axis=1)
    for point in np.flatnonzero(beyond)[:1]:
        raise FormationError(
            f"{place}: no input within the limits holds a robot at {shown_point(points[point])}, "
            f"which takes {shown_point(held[point])}; move that point, or widen max_input"
        )


def too_long_a_period(scenario: Scenario, fleet: Fleet, stage: Stage) -> str:
    """Why robots cannot come as close as these slots, or nothing."""
    bodies, slack = fleet.bodies, _HARMLESS * scenario.tolerance
    if 2 * (bodies[:, RADIUS] + bodies[:, BEND] - scenario.roster.radii).max() < slack:
        return ""
    slots, radii = stage.slots(len(bodies)), bodies[:, RADIUS] + bodies[:, BEND] - slack / 2
    if (overlap := find_unavoidable_overlap(slots, radii, 1 / bodies[:, FLATTEN])) is None:
        return ""
    noise = (bodies[:, RADIUS] - scenario.roster.radii).max() > bodies[:, BEND].max()
    cause, remedy = (
        ("the noise or the latency", "lower those")
        if noise
        else (f"how far a path bends within dt = {scenario.dt:g} s", "lower dt or the speed limit")
    )
    return (
        f"{stage.source.place}: slots lie {overlap.distance:.4g} m apart, but robots keep "
        f"{overlap.needed + slack:.4g} m to allow for {cause}; {remedy}, or spread the slots"
    )
