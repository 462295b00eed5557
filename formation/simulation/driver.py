"""In a simulation, whoever drives the leader: along its path, once the others have formed.

The driver minds the obstacles but not the followers, and they know nothing of its plans.
"""

import numpy as np

from formation.control.pilot import Pilot
from formation.control.translation import build_fleet, motion
from formation.mission.core import Mission
from formation.mission.following import Following
from formation.mission.journey import Journey
from mpc.network.broadcast import FormationEdges, LocalFleetNetwork

_NO_EDGES = FormationEdges(np.zeros(2, np.int64), np.zeros(0, np.int64))


class Driver:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._following: Following | None = None
        self._journey: Journey | None = None

    def _followers_are_ready(self) -> bool:
        """It does not wait for one whose slot lies in a wall, or under the ground."""
        mission = self._mission
        blocked = mission.keep_out.room(mission.lineup.slots) < min(mission.terrain.radii)
        return bool((mission.in_place | blocked).all())

    def __call__(self, step: int, states: np.ndarray, inputs: np.ndarray) -> None:
        """Fill in the leader's row of ``inputs``, if there is a leader."""
        mission, following = self._mission, self._mission.journey
        if not isinstance(following, Following):
            return
        ids = np.array([following.leader])
        orders = mission.orders.of(ids)._replace(
            edges=_NO_EDGES, working=mission.attendance.working[ids]
        )
        if following is not self._following:
            fleet = build_fleet(mission.scenario, ids)
            self._pilot = Pilot(mission.scenario, fleet, mission.terrain, LocalFleetNetwork())
            self._following, self._journey, self._place = following, None, mission.lineup.slots[ids]
            # A step as a robot that others drive brings the new pilot's plan to where it is.
            self._pilot.step(step, states[ids], orders)
        if self._journey is None and mission.stage.path is not None and self._followers_are_ready():
            self._journey = following.drive()
            self._journey.set_off()
        slots = self._place[:, None]
        if self._journey is not None:
            self._journey.locate(mission.keep_out)
            positions = motion(mission.fleet, states)[0][ids]
            slots = self._journey.advance(positions, mission.keep_out)
        own = orders._replace(slots=slots, leeway=np.full(1, np.nan))
        inputs[ids] = self._pilot.step(step, states[ids], own)
