"""The sequence of formations and events, as orders for every robot at every step.

This is the operator's side. It sees all positions, but nothing in it bears on safety.
"""

from collections import deque

import numpy as np

from formation.control.orders import Orders, edges_by_robot
from formation.control.translation import headings
from formation.coordinates import spatial
from formation.graphs import formation_edges
from formation.guidance.terrain import Terrain
from formation.mission import allocation, restating
from formation.mission.cautions import Cautions
from formation.mission.detours import KeepOut
from formation.mission.following import Following
from formation.mission.journey import Journey
from formation.mission.together import Together
from formation.poses.pose import posed
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from mpc.network.base import Network
from mpc.network.local import LocalNetwork
from mpc.robots.fleet import Fleet

# A robot without a slot cares this little for its parking place, and so gives way.
_PARKING_PULL = 0.3
# Radians within which a robot faces as it should.
_FACING_TOLERANCE = 0.05


def _journey_class(stage: Stage) -> type[Journey]:
    return Together if stage.keys.together else Journey if stage.leader is None else Following


class Mission:
    """`update` takes it on by a step. ``fleet`` holds every robot.

    ``slots`` are the places of the rigid shape; the ``orders`` may send a robot on a detour.
    ``shape`` is the same for any pose.
    """

    stage: Stage
    done: bool
    orders: Orders
    slot_of: np.ndarray
    placed: np.ndarray
    shape: np.ndarray
    stranded: np.ndarray
    _usable: np.ndarray  # of the slots, when they were dealt
    _issued: np.ndarray  # the slots, when the serial last changed
    _surveyed: object  # the roadmaps on which ``stranded`` was judged
    _stale: bool  # slots must be dealt anew
    _amended: bool  # they have only moved
    _repeated: bool
    _was_moving: bool

    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain) -> None:
        self.scenario, self.fleet, self.terrain = scenario, fleet, terrain
        self.network: Network = LocalNetwork()
        count, roster = len(fleet.ids), scenario.roster
        self._later, self._events = deque(scenario.stages[1:]), deque(scenario.events)
        self.failed_at, self._joined = np.full(count, np.inf), roster.join_times == 0
        self._separation = 2.4 * max(terrain.radii) * float(roster.downwash.max())
        self._cautions = Cautions(fleet)
        self.serial, self._free = 0, False
        self.errors, self.in_place = np.zeros(count), np.zeros(count, bool)
        starts = spatial(roster.starts)
        self.slots: np.ndarray = starts
        self.wrecks: np.ndarray = starts[:0]
        for stage in scenario.stages:
            self._cautions.check_speed(stage)
        self._begin(scenario.stages[0])
        self._assign(starts, starts)

    def _begin(self, stage: Stage) -> None:
        self.stage, self._stale, self.done = stage, True, False
        self.formed_since: float | None = None
        self.journey: Journey | None = None
        self._agreed: np.ndarray | None = None
        self._amended = self._repeated = self._was_moving = False

    def fly(self, stage: Stage) -> None:
        """Drop the formations that remain, and fly this one, from where the present one has got."""
        self._later.clear()
        old, count = self.stage, int(self._available.sum())
        if restating.repeats(old, stage, count):
            # Asked for once more after it has ended, a journey is made again.
            if self.done and stage.seconds and not self._repeated:
                self._begin(stage)
            else:
                self._repeated = True
            return
        self._cautions.tell("motion", stage.travel_notes())
        self._cautions.check_speed(stage)
        if self._stale or not restating.resembles(old, stage, count, self.fleet.scales.length):
            self._begin(stage)
            return
        self.stage, self._amended, journey = stage, True, self.journey
        if (
            stage.travel
            and journey
            and type(journey) is _journey_class(stage)
            and journey.amend(stage.travel, stage.offsets(count), self.keep_out)
        ):
            return
        if journey or stage.travel:
            self.journey, self.formed_since, self.done = None, None, False

    def fail(self, robot: int, time: float) -> None:
        if self.failed_at[robot] == np.inf:
            self.failed_at[robot], self._stale = time, True

    @property
    def leader(self) -> int | None:
        return self.stage.leader

    @property
    def working(self) -> np.ndarray:
        """(robot,): it has not failed."""
        return self.failed_at == np.inf

    @property
    def _available(self) -> np.ndarray:
        """The shape keeps its place about a leader, whatever befalls that."""
        return (self.working & self._joined) | (self.fleet.ids == self.leader)

    @property
    def moving(self) -> np.ndarray:
        """(robot,): its slot is on the move."""
        return self.placed & (self.journey is not None and self.journey.moving)

    @property
    def remaining(self) -> float:
        """The distance that the shape has still to travel."""
        return self.journey.remaining if self.journey else 0.0

    @property
    def keep_out(self) -> KeepOut:
        return KeepOut(self.terrain, self.wrecks, self._separation)

    @property
    def interchangeable(self) -> np.ndarray:
        """(robot,): robots with the same label may `trade` slots; one with -1 may not."""
        free_to_trade = self.placed & ~self.moving & (self.stage.assign == "optimal")
        return np.where(free_to_trade & (self.fleet.ids != self.leader), self.fleet.kind_of, -1)

    def trade(self, robots: np.ndarray, donors: np.ndarray) -> None:
        """Give each of ``robots`` the slot that its donor had. The donors are the same robots."""
        order = np.arange(len(self.slot_of))
        order[robots] = donors
        self.slot_of, self.slots = self.slot_of[order], self.slots[order]
        self.shape = self.shape[order]
        if self.journey:
            self.journey.line_up(self.shape[self.placed], anew=True)
        self._issue_orders(dealt=True)

    def update(
        self,
        time: float,
        positions: np.ndarray,
        speeds: np.ndarray,
        ends: np.ndarray,
        states: np.ndarray,
    ) -> Orders:
        """``ends`` are where the robots' plans end. Positions have three coordinates."""
        self._take_events(time)
        self._review(time, positions, speeds, ends, states)
        held = self.formed_since is not None and time >= self.formed_since + self.stage.hold - 1e-9
        if held and self._later:
            self._begin(self._later.popleft())
            self._review(time, positions, speeds, ends, states)
            held = False
        self.done = held and not self._events
        journey = self.journey
        if journey is None:
            return self.orders
        slots, facing = self.slots[:, None], self.orders.facing
        if journey.moving or self.leader is not None:
            slots = slots.repeat(self.fleet.horizon + 1, axis=1)
            slots[self.placed] = journey.advance(positions[self.placed], self.keep_out)
            self.slots[self.placed] -= journey.lead
        if journey.moving or self.remaining:
            facing = np.full(len(facing), np.nan)
        damping = self.orders.damping.copy()
        damping[self.placed] = journey.damping
        return self.orders._replace(slots=slots, facing=facing, damping=damping)

    def _take_events(self, time: float) -> None:
        while self._events and self._events[0].time <= time + 1e-9:
            event = self._events.popleft()
            robot = self.scenario.roster.index(event.fail or event.name or "")
            if event.fail:
                self.fail(robot, time)
            elif not self._joined[robot]:
                self._joined[robot], self._stale = True, True

    def _review(
        self,
        time: float,
        positions: np.ndarray,
        speeds: np.ndarray,
        ends: np.ndarray,
        states: np.ndarray,
    ) -> None:
        """Where the slots are now, and whether the formation stands."""
        if self._stale or self._amended:
            self._assign(positions, ends)
        journey, placed = self.journey, self.placed
        if journey:
            journey.observe(states, self.keep_out)
            self.slots = self.slots.copy()
            self.slots[placed] = journey.locate(self.keep_out)
            if journey.moving:
                speeds = speeds.copy()
                speeds[placed] = journey.slip(positions[placed])
        elif self._free and placed.any():
            self.slots = self.slots + (positions - self.slots)[placed].mean(axis=0)
        if self._was_moving and not (journey and journey.moving) and self.leader is None:
            self._survey(positions)
            self._issue_orders(dealt=False)  # a new serial, as for any still formation
        elif self._surveyed is not self.terrain.roadmaps:
            self._survey(positions)
        self._judge(positions, speeds, states)
        formed = bool(self.in_place.all())
        if formed and journey and not journey.under_way:
            journey.set_off()
        self._was_moving = bool(journey and journey.moving)
        self.stranded = self.stranded & (not self._was_moving)
        on_course = journey and journey.moving and journey.course.is_paced
        if not formed or on_course or self.remaining > 0:
            self.formed_since = None
        elif self.formed_since is None:
            self.formed_since = time

    def _judge(self, positions: np.ndarray, speeds: np.ndarray, states: np.ndarray) -> None:
        offsets, tolerance = positions - self.slots, self.scenario.tolerance
        self.errors = np.sqrt(np.vecdot(offsets, offsets)) * self.placed
        self.in_place = (self.errors <= tolerance) & (speeds < tolerance)
        if self.stage.facing is not None and not (self.remaining or self.moving.any()):
            turn = headings(self.fleet, states) - self.orders.facing
            self.in_place &= ~(np.cos(turn) < np.cos(_FACING_TOLERANCE))
        if self.leader is not None:
            self.in_place[self.leader] = True

    def _survey(self, positions: np.ndarray) -> None:
        moving = bool(self.journey and self.journey.moving)
        self.stranded = self.placed & (not (moving or self._free or self.leader is not None))
        if self.stranded.any():
            kinds = self.fleet.kind_of
            self.stranded &= allocation.stranded(positions, self.slots, kinds, self.terrain)
        self._surveyed = self.terrain.roadmaps

    def _assign(self, positions: np.ndarray, ends: np.ndarray) -> None:
        """Give every working robot a slot or a parking place. Slots that only moved are kept."""
        available, stage = self._available, self.stage
        self.wrecks = ends[~(self.working | available)]
        begins = self.journey is None
        if stage.travel:
            shape, slots, usable = self._travelling_slots(positions, ends)
        else:
            shape = self._still_slots(positions)
            slots, usable = allocation.made_room(stage, shape, self.keep_out)
            # A shape that has to dodge something needs a place, for paths to lead to.
            # So does one of vehicles, which must steer.
            steers = any(kind.model.steering for kind in self.fleet.kinds)
            self._free = stage.free and slots is shape and not steers
        dealt = self._stale or not np.array_equal(usable, self._usable)
        if dealt:
            self.slot_of = allocation.assign_slots(
                stage, slots, usable, positions, available, self.scenario.roster, self.terrain
            )
            self._usable = usable
            self.placed = self.slot_of >= 0
        placed, chosen = self.placed, self.slot_of[self.placed]
        self.slots, self.shape = ends.copy(), np.zeros(ends.shape)
        self.slots[placed], self.shape[placed] = slots[chosen], shape[chosen]
        if self.journey:
            self.journey.line_up(shape[chosen], anew=dealt or begins)
        self._park(self.working & ~placed)
        # Deadlocks are judged by the distance to a slot, so they are forgotten once that has moved.
        moved = dealt or (
            begins and np.abs(self.slots - self._issued).max() > self.fleet.scales.length
        )
        if moved:
            self._survey(positions)
        self._issue_orders(dealt=dealt, moved=moved)

    def _still_slots(self, positions: np.ndarray) -> np.ndarray:
        stage, available = self.stage, self._available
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

    def _travelling_slots(
        self, positions: np.ndarray, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shape about its origin; where its slots are now; and that all of them are usable."""
        stage, available, self._free = self.stage, self._available, False
        shape, begins = stage.offsets(int(available.sum())), self.journey is None
        journey = self.journey or _journey_class(stage)(stage, self.scenario, self.fleet)
        if begins or self._stale:
            whereabouts = ends if self.leader is None else positions
            journey.reshape(shape, self.keep_out, np.where(available[:, None], whereabouts, np.nan))
        if isinstance(journey, Following):
            journey.abandoned = not self.working[journey.leader]
            self._cautions.tell(stage.source.place, journey.notes(stage.source.place))
        self.journey = journey
        return shape, posed(shape, journey.pose[None])[:, 0], np.ones(len(shape), bool)

    def _park(self, spare: np.ndarray) -> None:
        """Clear of the wrecks, and of the slots wherever they will be."""
        if not spare.any():
            return
        taken = self.slots[self.placed]
        if self.journey:
            taken = self.journey.swept(self._separation / 2, 500)
        keep_out = KeepOut(self.terrain, np.vstack([taken, self.wrecks]), 1.2 * self._separation)
        self.slots[spare] = allocation.park(self.slots[spare], keep_out)

    def _issue_orders(self, *, dealt: bool, moved: bool = True) -> None:
        count = len(self.placed)
        if dealt:
            self.edges = formation_edges(self.scenario.network.graph, self.slots, self.placed)
            self._edges_by_robot = edges_by_robot(self.edges, count)
        if moved:
            self.serial, self._issued = self.serial + 1, self.slots
        self._stale = self._amended = False
        facing, leeway, damping = np.full((3, count), np.nan)
        if self.stage.facing is not None:
            facing[self.placed] = self.stage.facing[self.slot_of[self.placed]]
        if isinstance(self.journey, Following):
            leeway[self.journey.leader] = self.journey.leeway
        self.orders = Orders(
            slots=self.slots[:, None].copy(),
            pull=np.where(self.placed, float(not self._free), _PARKING_PULL),
            working=self.working,
            edges=self._edges_by_robot,
            free=self._free,
            serial=self.serial,
            facing=facing,
            leeway=leeway,
            damping=damping,
        )
