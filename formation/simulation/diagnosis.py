"""Why robots that are late get no nearer their slots."""

import numpy as np

from formation.control.feasibility import too_long_a_period
from formation.guidance.sight import room_between
from formation.mission.core import Mission
from formation.nearby import nearest
from formation.supervisor import Supervisor


def diagnose(supervisor: Supervisor, positions: np.ndarray, late: np.ndarray) -> str:
    """The likeliest cause, with its remedy."""
    scenario, fleet, mission = supervisor.scenario, supervisor.fleet, supervisor.mission
    if cause := too_long_a_period(scenario, fleet, mission.stage):
        return cause
    room = _room(supervisor, positions)
    blocked = supervisor.traffic.explain(positions, late)
    blocked += "; " * bool(blocked)
    for _, kind, members in fleet.groups():
        model, stuck = kind.model, members[late[members]]
        if not len(stuck):
            continue
        if model.steering and (room[stuck] < 2.5 * model.steering.radius).any():
            backing = "" if model.steering.backward else " and cannot reverse"
            return (
                f"{blocked}this model cannot turn so tightly: it needs a radius of "
                f"{model.steering.radius:.3g} m{backing}; leave it more room, or raise tolerance"
            )
        if not model.steering and not model.moves_every_way:
            return (
                "this model cannot set off in every direction, and has no state that is known "
                "to be its heading; name that state with heading=..."
            )
    if scenario.network.loss or scenario.network.activation < 1:
        return (
            f"{blocked}too few messages arrive; lower network.loss, leave more room, or raise "
            "tolerance"
        )
    if scenario.budget:
        return f"{blocked}the budget may leave them too little to move with; raise it"
    if not blocked and (room[late] > 2 * fleet.scales.length).all():
        name = scenario.solver.name
        other = "" if name == "tripd-osqp" else ", try --solver tripd-osqp"
        return (
            f"nothing is in their way, so the solver {name} did not converge; raise solver.rounds"
            f"{other}, or raise tolerance"
        )
    return f"{blocked}leave more room, or raise tolerance"


def drifted_out(mission: Mission) -> np.ndarray:
    """(robot,): its slot has left the workspace, at a velocity that will never bring it back."""
    travel, slots = mission.stage.travel, mission.lineup.slots
    if travel is None or travel.velocity is None:
        return np.zeros(len(slots), bool)
    low, high = mission.terrain.bounds + mission.scenario.tolerance * np.array([[-1], [1]])
    gone = np.where(travel.velocity > 0, slots > high, (slots < low) & (travel.velocity < 0))
    return gone.any(axis=1) & mission.lineup.placed


def _room(supervisor: Supervisor, positions: np.ndarray) -> np.ndarray:
    """From each robot's body to the nearest other, obstacle or side of the workspace."""
    terrain, radii = supervisor.terrain, supervisor.scenario.roster.radii
    room = room_between(terrain.obstacles, positions, positions, 1e6) - radii
    room = np.minimum(room, np.abs(positions[:, None] - terrain.bounds).min(axis=(1, 2)))
    if len(positions) > 1:
        distances, others = (column[:, 0] for column in nearest(positions))
        room = np.minimum(room, distances - radii - radii[others])
    return room
