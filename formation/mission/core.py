"""The sequence of formations, as orders for every robot at every step.

This is the operator's side. It sees all positions, but nothing in it bears on safety.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from formation.control.orders import Orders
from formation.control.translation import headings
from formation.guidance.terrain import Terrain
from formation.mission import allocation, restating
from formation.mission.attendance import Attendance
from formation.mission.cautions import Cautions
from formation.mission.centring import Centring
from formation.mission.detours import KeepOut
from formation.mission.following import Following
from formation.mission.journey import Journey
from formation.mission.lineup import Lineup, Slots
from formation.mission.together import Together
from formation.poses.pose import posed
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from mpc.network.base import Network
from mpc.network.local import LocalNetwork
from mpc.robots.fleet import Fleet

# In radii of the largest robot: what slots keep from wrecks, and lanes from each other.
_SEPARATION = 2.4
# Parked robots keep clear of a journey at up to this many of its poses.
_MOST_POSES = 500
# Radians within which a robot faces as it should.
_FACING_TOLERANCE = 0.05


class Sighting(NamedTuple):
    """The fleet at one step. Positions have three coordinates."""

    states: np.ndarray
    positions: np.ndarray
    speeds: np.ndarray
    ends: np.ndarray  # of the robots' plans


class Mission:
    """`update` takes it on by a step. ``fleet`` holds every robot.

    The ``orders`` may send a robot on a detour from its slot in the ``lineup``.
    """

    stage: Stage
    done: bool
    orders: Orders
    stranded: np.ndarray  # (robot,): no path leads to its slot
    wrecked: np.ndarray  # (robot,): it has failed, and the others must keep out of its way
    wrecks: np.ndarray  # (wreck, 3)
    _surveyed: object  # the roadmaps on which ``stranded`` was judged
    _stale: bool  # slots must be assigned anew
    _amended: bool  # they have only moved
    _repeated: bool
    _was_moving: bool

    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain) -> None:
        self.scenario, self.fleet, self.terrain = scenario, fleet, terrain
        self.network: Network = LocalNetwork()
        self.attendance, self.lineup = Attendance(scenario), Lineup(scenario)
        self._later, self._cautions = deque(scenario.stages[1:]), Cautions(fleet)
        self._separation = _SEPARATION * max(terrain.radii) * float(scenario.roster.downwash.max())
        self.errors, self.in_place = np.zeros(len(fleet.ids)), np.zeros(len(fleet.ids), bool)
        for stage in scenario.stages:
            self._cautions.check_speed(stage)
        self._begin(scenario.stages[0])
        self._assign(self.lineup.slots, self.lineup.slots)

    def _begin(self, stage: Stage) -> None:
        self.stage, self._stale, self.done = stage, True, False
        self.formed_since: float | None = None
        self.journey: Journey | None = None
        self._centring = Centring(self.scenario, self.network)
        self._amended = self._repeated = self._was_moving = False

    def fly(self, stage: Stage) -> None:
        """Drop the formations that remain, and fly this one, from where the present one has got."""
        self._later.clear()
        old, count = self.stage, int(self.available.sum())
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
            and type(journey) is self._journey_class
            and journey.amend(stage.travel, stage.offsets(count), self.keep_out)
        ):
            return
        if journey or stage.travel:
            self.journey, self.formed_since, self.done = None, None, False

    def fail(self, robot: int, time: float) -> None:
        self._stale |= self.attendance.fail(robot, time)

    @property
    def leader(self) -> int | None:
        return self.stage.leader

    @property
    def available(self) -> np.ndarray:
        """(robot,): the formation is made for these."""
        return self.attendance.available(self.leader)

    @property
    def _journey_class(self) -> type[Journey]:
        if self.leader is not None:
            return Following
        return Together if self.stage.keys.together and self.available.any() else Journey

    @property
    def _travelling(self) -> bool:
        return self.journey is not None and self.journey.moving

    @property
    def moving(self) -> np.ndarray:
        """(robot,): its slot is on the move."""
        return self.lineup.placed & self._travelling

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
        free_to_trade = self.lineup.placed & ~self.moving & (self.stage.assign == "optimal")
        return np.where(free_to_trade & (self.fleet.ids != self.leader), self.fleet.kind_of, -1)

    def trade(self, robots: np.ndarray, donors: np.ndarray) -> None:
        """Give each of ``robots`` the slot that its donor had. The donors are the same robots."""
        lineup = self.lineup
        lineup.trade(robots, donors)
        if self.journey:
            self.journey.line_up(lineup.shape[lineup.placed], anew=True)
        lineup.link()
        lineup.renumber()
        self._issue_orders()

    def update(self, time: float, seen: Sighting) -> Orders:
        self._stale |= self.attendance.take_events(time)
        self._review(time, seen)
        held = self.formed_since is not None and time >= self.formed_since + self.stage.hold - 1e-9
        if held and self._later:
            self._begin(self._later.popleft())
            self._review(time, seen)
            held = False
        self.done = held and self.attendance.is_final
        return self._on_the_way(self.journey, seen.positions) if self.journey else self.orders

    def _on_the_way(self, journey: Journey, positions: np.ndarray) -> Orders:
        """Move the journey on by a step, and give orders with its slots over the horizon."""
        lineup, placed = self.lineup, self.lineup.placed
        slots, facing = lineup.slots[:, None], self.orders.facing
        if journey.moving or self.leader is not None:
            slots = slots.repeat(self.fleet.horizon + 1, axis=1)
            slots[placed] = journey.advance(positions[placed], self.keep_out)
            lineup.put(lineup.slots[placed] - journey.lead)
        if journey.moving or self.remaining:
            facing = np.full(len(facing), np.nan)
        damping = self.orders.damping.copy()
        damping[placed] = journey.damping
        return self.orders._replace(slots=slots, facing=facing, damping=damping)

    def _review(self, time: float, seen: Sighting) -> None:
        """Where the slots are now, and whether the formation stands."""
        if self._stale or self._amended:
            self._assign(seen.positions, seen.ends)
        journey, lineup, placed = self.journey, self.lineup, self.lineup.placed
        if journey:
            journey.observe(seen.states, self.keep_out)
            lineup.put(journey.locate(self.keep_out))
        elif lineup.free and placed.any():
            lineup.slots = lineup.slots + (seen.positions - lineup.slots)[placed].mean(axis=0)
        if self._was_moving and not self._travelling and self.leader is None:
            self._survey(seen.positions)
            lineup.renumber()  # as for any still formation
            self._issue_orders()
        elif self._surveyed is not self.terrain.roadmaps:
            self._survey(seen.positions)
        self._judge(seen)
        formed = bool(self.in_place.all())
        if formed and journey and not journey.under_way:
            journey.set_off()
        self._was_moving = self._travelling
        self.stranded = self.stranded & (not self._was_moving)
        on_course = journey and journey.moving and journey.course.is_paced
        if not formed or on_course or self.remaining > 0:
            self.formed_since = None
        elif self.formed_since is None:
            self.formed_since = time

    def _judge(self, seen: Sighting) -> None:
        placed, speeds, tolerance = self.lineup.placed, seen.speeds, self.scenario.tolerance
        if self.journey and self.journey.moving:
            speeds = speeds.copy()
            speeds[placed] = self.journey.slip(seen.positions[placed])
        offsets = seen.positions - self.lineup.slots
        self.errors = np.sqrt(np.vecdot(offsets, offsets)) * placed
        self.in_place = (self.errors <= tolerance) & (speeds < tolerance)
        if self.stage.facing is not None and not (self.remaining or self.moving.any()):
            turn = headings(self.fleet, seen.states) - self.orders.facing
            self.in_place &= ~(np.cos(turn) < np.cos(_FACING_TOLERANCE))
        if self.leader is not None:
            self.in_place[self.leader] = True

    def _survey(self, positions: np.ndarray) -> None:
        lineup, kinds = self.lineup, self.fleet.kind_of
        fixed = not (self._travelling or lineup.free or self.leader is not None)
        self.stranded = lineup.placed & fixed
        if self.stranded.any():
            self.stranded &= allocation.stranded(positions, lineup.slots, kinds, self.terrain)
        self._surveyed = self.terrain.roadmaps

    def _assign(self, positions: np.ndarray, ends: np.ndarray) -> None:
        """Give every working robot a slot or a parking place. Slots that only moved are kept."""
        lineup, working, begins = self.lineup, self.attendance.working, self.journey is None
        self.wrecked = ~(working | self.available)
        self.wrecks = ends[self.wrecked]
        offer = self._travel(positions, ends) if self.stage.travel else self._stand(positions)
        anew = self._stale or not lineup.can_keep(offer)
        if anew:
            lineup.assign(self.stage, offer, positions, self.available, self.keep_out)
        lineup.move_to(offer, ends)
        if self.journey:
            self.journey.line_up(lineup.shape[lineup.placed], anew=anew or begins)
        if (spare := working & ~lineup.placed).any():
            taken = lineup.slots[lineup.placed]
            if self.journey:
                taken = self.journey.swept(self._separation / 2, _MOST_POSES)
            lineup.park(spare, taken, self.keep_out)
        if anew:
            lineup.link()
        # Deadlocks are judged by the distance to a slot, so they are forgotten once that has moved.
        if anew or (begins and lineup.drift > self.fleet.scales.length):
            self._survey(positions)
            lineup.renumber()
        self._issue_orders()

    def _stand(self, positions: np.ndarray) -> Slots:
        shape = self._centring.slots(self.stage, positions, self.available, self.terrain.bounds)
        places, usable = allocation.made_room(self.stage, shape, self.keep_out)
        # A shape that has to dodge something needs a place, for paths to lead to.
        # So does one of vehicles, which must steer.
        steers = any(kind.model.steering for kind in self.fleet.kinds)
        return Slots(shape, places, usable, free=self.stage.free and places is shape and not steers)

    def _travel(self, positions: np.ndarray, ends: np.ndarray) -> Slots:
        """Begin the stage's journey, or fit it to the robots that there are now."""
        stage, available = self.stage, self.available
        shape, begins = stage.offsets(int(available.sum())), self.journey is None
        journey = self.journey or self._journey_class(stage, self.scenario, self.fleet)
        if begins or self._stale:
            whereabouts = ends if self.leader is None else positions
            journey.reshape(shape, self.keep_out, np.where(available[:, None], whereabouts, np.nan))
        if isinstance(journey, Following):
            journey.abandoned = not self.attendance.working[journey.leader]
            self._cautions.tell(stage.source.place, journey.notes(stage.source.place))
        self.journey = journey
        places = posed(shape, journey.pose[None])[:, 0]
        return Slots(shape, places, usable=np.ones(len(shape), bool), free=False)

    def _issue_orders(self) -> None:
        self._stale = self._amended = False
        self.orders = self.lineup.orders(self.stage, self.attendance.working)
        if isinstance(self.journey, Following):
            self.orders.leeway[self.journey.leader] = self.journey.leeway
