"""The part of the references that only robots with a heading have."""

import numpy as np

from formation.guidance.driving import VehicleGuide
from formation.guidance.legs import Request
from formation.guidance.manoeuvres import Surroundings
from formation.guidance.pacing import HEADING
from formation.guidance.terrain import Terrain
from mpc.problem.references import Outlook, References
from mpc.robots.fleet import Fleet

# Radians by which one plan turns a robot that flies sideways as well as ahead.
_MOST_YAW = 1.5


class Headings:
    def __init__(self, fleet: Fleet, tolerance: float) -> None:
        self._entries = fleet.costs.heading[fleet.kind_of]
        count = len(fleet.ids) * bool((self._entries >= 0).any())
        self.steering = np.zeros((count, fleet.horizon + 1, 4))
        self.may_swerve, self._vehicles = np.ones(len(fleet.ids), bool), []
        for group, kind, members in fleet.groups():
            if kind.model.steering:
                self._vehicles.append(VehicleGuide(fleet, group, members, tolerance))
                # A vehicle finds its own way round its neighbours.
                self.may_swerve[members] = False
        self._yawing = np.flatnonzero((self._entries >= 0) & self.may_swerve)

    def steer(
        self,
        references: References,
        outlook: Outlook,
        terrain: Terrain,
        facing: np.ndarray,
        severity: np.ndarray,
        step: int,
    ) -> None:
        """Fill in ``steering``, and replace each vehicle's reference by one that it can fly."""
        if not len(self.steering):
            return
        slots, reference = references.slots, references.positions
        headings = outlook.plans[np.arange(len(slots)), :2, self._entries]
        if len(yawing := self._yawing):
            turn = np.nan_to_num((facing - headings[:, 0] + np.pi) % (2 * np.pi) - np.pi)[
                yawing, None
            ]
            most = np.linspace(0, _MOST_YAW, self.steering.shape[1])
            self.steering[yawing, :, HEADING] = headings[yawing, :1] + turn.clip(-most, most)
        request = Request(slots, facing, headings.copy(), severity, step, reference, self.steering)
        around = Surroundings(
            outlook.neighbours, outlook.contacts, terrain.obstacles, terrain.bounds
        )
        for guide in self._vehicles:
            guide.drive(request, around)
