"""What `formation check` can prove of slots that no path leads to."""

import numpy as np

from formation.coordinates import spatial
from formation.errors import FormationError
from formation.mission import allocation
from formation.scenario import Scenario
from formation.scenario.messages import shown
from formation.supervisor import Supervisor

_REMEDY = "or leave a wider way between the obstacles"
# Each takes a search from every robot's start.
_MOST_SUSPECTS = 10


def check_reach(scenario: Scenario) -> None:
    supervisor = Supervisor(scenario)
    if (stranded := supervisor.mission.stranded).any():
        names = [scenario.roster.names[robot] for robot in np.flatnonzero(stranded)]
        raise FormationError(
            f"formations.0: no path leads to the slots of the robots {shown(names)}; "
            f"move those slots, {_REMEDY}"
        )
    if scenario.events or not scenario.obstacles:  # an event changes the slots
        return
    for stage in scenario.stages[1:]:
        if stage.floating or stage.travel:
            continue
        slots = stage.slots(len(scenario.roster.names))
        if (slot := _out_of_reach(supervisor, spatial(slots))) is not None:
            raise FormationError(
                f"{stage.source.place}: no path leads any robot to the slot at "
                f"{slots[slot].round(3).tolist()}; move it, {_REMEDY}"
            )


def _out_of_reach(supervisor: Supervisor, slots: np.ndarray) -> int | None:
    """A slot that nobody can reach. Who takes which is not known before the flight."""
    starts, kind_of = spatial(supervisor.scenario.roster.starts), supervisor.fleet.kind_of

    def no_way(goals: np.ndarray) -> np.ndarray:
        count = len(goals)
        return allocation.stranded(starts[:count], goals, kind_of[:count], supervisor.terrain)

    for slot in np.flatnonzero(no_way(slots))[:_MOST_SUSPECTS]:
        if no_way(np.tile(slots[slot], (len(starts), 1))).all():
            return int(slot)
    return None
