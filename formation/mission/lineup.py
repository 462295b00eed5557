"""Which robot has which slot, where that is, and who holds formation with whom."""

from typing import NamedTuple

import numpy as np

from formation.control.orders import Orders, edges_by_robot
from formation.coordinates import spatial
from formation.graphs import formation_edges
from formation.mission import allocation
from formation.mission.detours import KeepOut
from formation.scenario import Scenario
from formation.scenario.stage import Stage

# A robot without a slot cares this little for its parking place, and so gives way.
_PARKING_PULL = 0.3
# In separations: what a parking place keeps from slots and wrecks.
_PARKING_ROOM = 1.2


class Slots(NamedTuple):
    """A row for each slot of a formation."""

    shape: np.ndarray  # the same for any pose
    places: np.ndarray
    usable: np.ndarray
    free: bool  # the shape has no place, and only its edges hold it


class Lineup:
    """Arrays have a row for each robot, and are replaced when they change.

    ``slots`` are the places of the rigid shape, or parking places for robots that are not
    ``placed``. ``serial`` changes when robots are sent somewhere else.
    """

    slot_of: np.ndarray  # or -1
    placed: np.ndarray
    shape: np.ndarray
    edges: np.ndarray  # (edge, 2)

    def __init__(self, scenario: Scenario) -> None:
        self._roster, self._graph = scenario.roster, scenario.network.graph
        self.slots = self._issued = spatial(self._roster.starts)
        self.serial, self.free, self._usable = 0, False, np.zeros(0, bool)

    @property
    def slot_count(self) -> int:
        """Of the formation, whether each is taken or not."""
        return len(self._usable)

    def can_keep(self, offer: Slots) -> bool:
        """Whether robots can keep their slots among these."""
        return np.array_equal(offer.usable, self._usable)

    def assign(
        self,
        stage: Stage,
        offer: Slots,
        positions: np.ndarray,
        available: np.ndarray,
        keep_out: KeepOut,
    ) -> None:
        self.slot_of = allocation.assign_slots(
            stage, offer.places, offer.usable, positions, available, self._roster, keep_out.terrain
        )
        self.placed, self._usable = self.slot_of >= 0, offer.usable

    def move_to(self, offer: Slots, ends: np.ndarray) -> None:
        """Each robot keeps its slot. One that has none stays where its plan ``ends``."""
        placed, chosen = self.placed, self.slot_of[self.placed]
        self.slots, self.shape, self.free = ends.copy(), np.zeros(ends.shape), offer.free
        self.slots[placed], self.shape[placed] = offer.places[chosen], offer.shape[chosen]

    def park(self, spare: np.ndarray, taken: np.ndarray, keep_out: KeepOut) -> None:
        """Clear of the wrecks, and of the ``taken`` places."""
        taken, apart = np.vstack([taken, keep_out.taken]), _PARKING_ROOM * keep_out.separation
        keep_out = keep_out._replace(taken=taken, separation=apart)
        self.slots = self.slots.copy()
        self.slots[spare] = allocation.park(self.slots[spare], keep_out)

    def put(self, places: np.ndarray) -> None:
        """Those of the robots that are placed."""
        self.slots = self.slots.copy()
        self.slots[self.placed] = places

    def trade(self, robots: np.ndarray, donors: np.ndarray) -> None:
        order = np.arange(len(self.slot_of))
        order[robots] = donors
        self.slot_of, self.slots = self.slot_of[order], self.slots[order]
        self.shape = self.shape[order]

    def link(self) -> None:
        self.edges = formation_edges(self._graph, self.slots, self.placed)
        self._edges_by_robot = edges_by_robot(self.edges, len(self.placed))

    @property
    def drift(self) -> float:
        """How far slots have moved along any axis since the serial changed."""
        return float(np.abs(self.slots - self._issued).max())

    def renumber(self) -> None:
        self.serial, self._issued = self.serial + 1, self.slots

    def orders(self, stage: Stage, working: np.ndarray) -> Orders:
        facing, leeway, damping = np.full((3, len(working)), np.nan)
        if stage.facing is not None:
            facing[self.placed] = stage.facing[self.slot_of[self.placed]]
        return Orders(
            slots=self.slots[:, None].copy(),
            pull=np.where(self.placed, float(not self.free), _PARKING_PULL),
            working=working,
            edges=self._edges_by_robot,
            free=self.free,
            serial=self.serial,
            facing=facing,
            leeway=leeway,
            damping=damping,
        )
