"""The sequence of formations and events, as orders for every robot at every step.

This is the operator's side. It sees all positions, but nothing in it bears on safety.
"""

from collections import deque

import numpy as np

from formation.control.orders import Orders
from formation.control.translation import headings
from formation.coordinates import spatial
from formation.graphs import formation_edges
from formation.guidance.terrain import Terrain
from formation.mission import allocation
from formation.mission.convoy import Convoy
from formation.mission.detours import KeepOut
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from mpc.network.base import Network
from mpc.network.broadcast import FormationEdges
from mpc.network.local import LocalNetwork
from mpc.robots.fleet import Fleet

# A robot without a slot cares this little for its parking place, and so gives way.
_PARKING_PULL = 0.3
# Radians within which a robot faces as it should.
_FACING_TOLERANCE = 0.05


def _edges_by_robot(edges: np.ndarray, robots: int) -> FormationEdges:
    both = np.vstack([edges, edges[:, ::-1]])
    both = both[np.lexsort(both.T[::-1])]
    return FormationEdges(
        np.searchsorted(both[:, 0], np.arange(robots + 1)), both[:, 1].astype(np.int64)
    )


class Mission:
    """`update` takes it on by a step. ``fleet`` holds every robot."""

    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain) -> None:
        self.scenario, self.fleet, self.terrain = scenario, fleet, terrain
        self.network: Network = LocalNetwork()
        count, roster = len(fleet.ids), scenario.roster
        self.stage, self._later = scenario.stages[0], deque(scenario.stages[1:])
        self._events = deque(scenario.events)
        self.failed_at, self._joined = np.full(count, np.inf), roster.join_times == 0
        self._separation = 2.4 * max(terrain.radii) * float(roster.downwash.max())
        self.serial, self._stale = 0, True
        self.convoy: Convoy | None = None
        self._travelling, self._agreed = False, None
        self.formed_since: float | None = None
        self.done = False
        self.leader: int | None = None
        self.errors, self.in_place = np.zeros(count), np.zeros(count, bool)
        starts = spatial(roster.starts)
        self.slots: np.ndarray = starts
        self.wrecks: np.ndarray = starts[:0]
        self._free: bool = False
        self._assign(starts, starts)

    def fly(self, stage: Stage) -> None:
        """Drop the formations that remain, and fly this one."""
        self._later.clear()
        self._begin(stage)

    def fail(self, robot: int, time: float) -> None:
        if self.failed_at[robot] == np.inf:
            self.failed_at[robot], self._stale = time, True

    @property
    def working(self) -> np.ndarray:
        """(robot,): it has not failed."""
        return self.failed_at == np.inf

    @property
    def moving(self) -> np.ndarray:
        """(robot,): its slot is on the move."""
        return self.placed & (self._travelling and self.remaining > 0)

    @property
    def interchangeable(self) -> np.ndarray:
        """(robot,): robots with the same label may `trade` slots; one with -1 may not."""
        free_to_trade = self.placed & ~self.moving & (self.stage.assign == "optimal")
        return np.where(free_to_trade, self.fleet.kind_of, -1)

    def trade(self, robots: np.ndarray, donors: np.ndarray) -> None:
        """Give each of ``robots`` the slot that its donor had. The donors are the same robots."""
        order = np.arange(len(self.slot_of))
        order[robots] = donors
        if self.convoy is not None:
            rows = self.placed.cumsum() - 1
            self.convoy.offsets = self.convoy.offsets[rows[order[self.placed]]]
        self.slot_of, self.slots = self.slot_of[order], self.slots[order]
        self._issue_orders(self.working)

    def _begin(self, stage: Stage) -> None:
        self.stage, self._stale, self.done, self.formed_since = stage, True, False, None
        self.convoy, self._travelling, self._agreed = None, False, None

    def update(
        self,
        time: float,
        positions: np.ndarray,
        speeds: np.ndarray,
        ends: np.ndarray,
        states: np.ndarray | None = None,
    ) -> Orders:
        """``ends`` are where the robots' plans end. Positions have three coordinates."""
        while self._events and self._events[0].time <= time + 1e-9:
            event = self._events.popleft()
            robot = self.scenario.roster.index(event.fail or event.name or "")
            if event.fail:
                self.fail(robot, time)
            elif not self._joined[robot]:
                self._joined[robot], self._stale = True, True
        if self._stale:
            self._assign(positions, ends)
        if self._surveyed is not self.terrain.roadmaps:
            self._survey(positions)
        self._judge(time, positions, speeds, states)
        if self.formed_since is not None and self.convoy and not self._travelling:
            self._travelling, self.formed_since = True, None
            self._detours = self.convoy.locate(self._keep_out)
        held = self.formed_since is not None and time >= self.formed_since + self.stage.hold - 1e-9
        if held and self._later:
            self._begin(self._later.popleft())
            self._assign(positions, ends)
            held = False
        self.done = held and not self._events
        if not (self.convoy and self._travelling):
            return self.orders
        slots = np.repeat(self.orders.slots, self.fleet.horizon + 1, axis=1)
        leeway = max(tube.stray for tube in self.fleet.tubes)
        slots[self.placed] = self.convoy.advance(
            self._detours, positions[self.placed], self.terrain, leeway
        )
        return self.orders._replace(slots=slots)

    @property
    def _keep_out(self) -> KeepOut:
        return KeepOut(self.terrain, self.wrecks, self._separation)

    @property
    def remaining(self) -> float:
        """The path that is still to travel."""
        return self.convoy.length - self.convoy.progress if self.convoy else 0.0

    def _judge(
        self, time: float, positions: np.ndarray, speeds: np.ndarray, states: np.ndarray | None
    ) -> None:
        placed, tolerance = self.placed, self.scenario.tolerance
        if self.convoy and self._travelling:
            self.slots = self.slots.copy()
            self._detours = self.convoy.locate(self._keep_out)
            self.slots[placed] = self._detours.places
        elif self._free and placed.any():
            self.slots = self.slots + (positions - self.slots)[placed].mean(axis=0)
        offsets = positions - self.slots
        self.errors = np.sqrt(np.vecdot(offsets, offsets)) * placed
        self.in_place = (self.errors <= tolerance) & (speeds < tolerance)
        if self.stage.facing is not None and states is not None and self.remaining == 0:
            turn = headings(self.fleet, states) - self.orders.facing
            self.in_place &= ~(np.cos(turn) < np.cos(_FACING_TOLERANCE))
        if not self.in_place.all() or (self._travelling and self.remaining > 0):
            self.formed_since = None
        elif self.formed_since is None:
            self.formed_since = time

    def _survey(self, positions: np.ndarray) -> None:
        lost = allocation.stranded(positions, self.slots, self.fleet.kind_of, self.terrain)
        self.stranded = lost & self.placed & (not (self._travelling or self._free))
        self._surveyed = self.terrain.roadmaps

    def _placed_slots(self, positions: np.ndarray, available: np.ndarray) -> np.ndarray:
        stage = self.stage
        slots = spatial(stage.slots(int(available.sum())))
        if not (stage.free or stage.agreed) or not available.any():
            return slots
        if stage.agreed and self._agreed is None:
            from mpc.negotiate.agreement import agree_on_point

            edges = formation_edges(self.scenario.network.graph, positions, available)
            links = np.searchsorted(np.flatnonzero(available), edges)
            self._agreed = agree_on_point(positions[available], links, self.network)[0]
        center = positions[available].mean(axis=0) if self._agreed is None else self._agreed
        slots += center - spatial(stage.center)
        low, high = self.terrain.bounds
        return slots + (low - slots.min(axis=0)).clip(0) - (slots.max(axis=0) - high).clip(0)

    def _assign(self, positions: np.ndarray, ends: np.ndarray) -> None:
        """Give every working robot a slot or a parking place."""
        working = self.failed_at == np.inf
        available, self.wrecks = working & self._joined, ends[~working]
        shape = self._placed_slots(positions, available)
        slots, usable = self._place_shape(shape)
        self.slot_of = allocation.assign_slots(
            self.stage, slots, usable, positions, available, self.scenario.roster, self.terrain
        )
        self.placed = placed = self.slot_of >= 0
        self.slots = ends.copy()
        self.slots[placed] = slots[self.slot_of[placed]]
        if self.convoy is not None:
            self._line_up(self.convoy)
        self._park(working & ~placed)
        self._survey(positions)
        self._issue_orders(working)

    def _place_shape(self, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the slots are now, and which of them can be used."""
        stage, self._free = self.stage, self.stage.free
        if stage.path is None:
            moved, usable = allocation.made_room(stage, shape, self._keep_out)
            # A shape that has to dodge something needs a place, for paths to lead to.
            self._free = stage.free and moved is shape
            return moved, usable
        offsets = shape - spatial(stage.center)
        self.convoy = convoy = self.convoy or Convoy(stage, stage.path, offsets, self.fleet)
        convoy.offsets = offsets
        return convoy.slots_at(np.array([convoy.progress]))[:, 0], np.ones(len(shape), bool)

    def _line_up(self, convoy: Convoy) -> None:
        """Put the convoy's slots in the robots' order, and clear of wrecks before it sets off."""
        convoy.offsets = convoy.offsets[self.slot_of[self.placed]]
        if len(self.wrecks) and not self._travelling:
            starts = self.slots[self.placed]
            stuck = self._keep_out.room(starts) == 0
            starts[stuck] = convoy.locate(self._keep_out).places[stuck]
            self.slots[self.placed] = starts

    def _park(self, spare: np.ndarray) -> None:
        """Clear of the wrecks, and of the slots wherever they will be."""
        taken, convoy = np.vstack([self.slots[self.placed], self.wrecks]), self.convoy
        if convoy is not None and spare.any():
            count = min(int(convoy.length / self._separation) * 2 + 2, 500)
            marks = np.linspace(convoy.progress, convoy.length, count)
            taken = np.vstack([self.wrecks, convoy.slots_at(marks).reshape(-1, 3)])
        keep_out = KeepOut(self.terrain, taken, 1.2 * self._separation)
        self.slots[spare] = allocation.park(self.slots[spare], keep_out)

    def _issue_orders(self, working: np.ndarray) -> None:
        self.shape = self.slots.copy()
        self.edges = formation_edges(self.scenario.network.graph, self.slots, self.placed)
        self._stale, self.serial = False, self.serial + 1
        facing = np.full(len(working), np.nan)
        if self.stage.facing is not None:
            facing[self.placed] = self.stage.facing[self.slot_of[self.placed]]
        self.orders: Orders = Orders(
            slots=self.slots[:, None].copy(),
            pull=np.where(self.placed, float(not self._free), _PARKING_PULL),
            working=working,
            edges=_edges_by_robot(self.edges, len(working)),
            free=self._free,
            serial=self.serial,
            facing=facing,
            leeway=np.full(len(working), np.nan),
        )
