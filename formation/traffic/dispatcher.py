"""Watches for jams, has joint plans made for them, and moves the slots of the robots in those.

Nothing here bears on safety: whatever slots it gives, the commit guards every step.
"""

import importlib

import numpy as np

from formation.control.orders import Orders
from formation.mission.core import Mission
from formation.traffic import jams
from formation.traffic.blockers import blockers, told
from formation.traffic.itinerary import Itinerary
from formation.traffic.planning import Plan, Planning
from formation.traffic.progress import ProgressMonitor
from formation.traffic.region import MOST_ROBOTS
from formation.traffic.scene import Scene, Surveyor
from formation.traffic.work import Work

# In beats: a robot is stuck after this long without progress, if another is set against it;
_STUCK = 3.0
# after this long, if its whole crowd stands still; and after this long, if a plan lets it move.
_LONG_STUCK, _HELD_UP = 6.0, 3.0
# Only this many of those that have waited longest are examined at a time.
_MOST_EXAMINED = 20
# In beats: how early a robot's plan may vouch that it will have left a place,
_NOTICE = 0.8
# and the least time between two looks at the ways ahead.
_FORESIGHT_PERIOD = 5.0


def _with_slots(orders: Orders, robots: np.ndarray, slots: np.ndarray) -> Orders:
    """A place on the way is not one at which to turn to a facing."""
    facing = orders.facing.copy()
    facing[robots] = np.nan
    return orders.diverting(robots, slots)._replace(facing=facing)


class Dispatcher:
    def __init__(self, mission: Mission) -> None:
        self._mission, self._surveyor = mission, Surveyor(mission)
        count, self._length = len(mission.fleet.ids), mission.fleet.scales.length
        self._beat = mission.fleet.beat / mission.fleet.dt
        self._itineraries: list[Itinerary] = []
        self._planning: tuple[Planning, Work[Plan | None]] | None = None
        self._jammed = np.zeros(0, int)
        self._progress, self._goals = (
            ProgressMonitor(count, self._length),
            np.full((count, 3), np.inf),
        )
        self._idle_since, self._attempts = np.zeros((2, count), int)
        self._unforeseen, self._foreseen_at, self._examined_at = False, -np.inf, -np.inf
        if count > 1 and self._surveyor.hindered:
            # Not in the middle of a flight, where loading them would hold up a step.
            for library in ("scipy.optimize", "scipy.sparse.csgraph", "scipy.spatial"):
                importlib.import_module(library)

    def direct(
        self,
        step: int,
        orders: Orders,
        positions: np.ndarray,
        tracks: np.ndarray,
        held: np.ndarray | None,
    ) -> Orders:
        """The orders, with other slots for robots under a joint plan. ``held`` ones are spared."""
        if orders.free or not self._surveyor.hindered:
            self._itineraries, self._planning = [], None
            return orders
        scene, changed = self._surveyor.scene(orders, positions, held)
        self._start_afresh(step, scene, changed)
        if self._planning is None and step % max(round(self._beat / 2), 1) == 0:
            self._watch(step, scene)
        soon = tracks[:, min(round(_NOTICE * self._beat) + 1, tracks.shape[1] - 1)]
        for itinerary in self._itineraries:
            slots, active = itinerary.advance(scene.terrain, positions, soon), itinerary.active
            orders = _with_slots(orders, itinerary.robots[active], slots[active])
            self._idle_since[itinerary.robots[active]] = step
        self._itineraries = [each for each in self._itineraries if each.active.any()]
        return self._plan_on(step, orders, positions)

    def explain(self, positions: np.ndarray, late: np.ndarray) -> str:
        """Who blocks the ``late`` robots, and where; empty if nobody does."""
        mission = self._mission
        scene = self._surveyor.scene(mission.orders, positions, None)[0]._replace(
            goals=mission.lineup.slots
        )
        robots = np.flatnonzero(late & scene.movable)[:MOST_ROBOTS]
        blocked = blockers(scene, scene.ways(robots, mission.terrain))
        return told(scene, blocked, mission.scenario.roster.names, ~mission.attendance.working)

    def _release(self, robots: np.ndarray) -> None:
        for itinerary in self._itineraries:
            itinerary.release(robots)

    def _start_afresh(self, step: int, scene: Scene, changed: bool) -> None:
        """What is known of a robot lapses when the terrain changes, or it gets another slot."""
        moved = np.abs(scene.goals - self._goals).max(axis=1) > self._length / 2
        lapsed = np.flatnonzero(changed | (moved & ~self._mission.moving))
        if self._mission.formed_since is not None:
            self._itineraries, self._planning, self._jammed = [], None, self._jammed[:0]
        if not len(lapsed):
            return
        self._release(lapsed)
        self._progress.forget(lapsed)
        self._goals[lapsed], self._idle_since[lapsed] = scene.goals[lapsed], step
        self._attempts[lapsed], self._unforeseen = 0, True
        self._jammed = self._jammed[~np.isin(self._jammed, lapsed)]
        if self._planning and np.isin(self._planning[0].robots, lapsed).any():
            self._planning = None

    def _watch(self, step: int, scene: Scene) -> None:
        jammed, free = self._stuck(step, scene), scene.movable & ~self._mission.moving
        if len(jammed):
            self._jammed = jammed
        elif self._unforeseen and step >= self._foreseen_at + _FORESIGHT_PERIOD * self._beat:
            self._unforeseen, self._foreseen_at = False, step
            if 0 < free.sum() <= MOST_ROBOTS and len(free) > 1:
                self._jammed = jams.foreseen(scene, self._mission.terrain, np.flatnonzero(free))
        if len(self._jammed):
            # A plan that the jam is part of is made anew as a whole.
            overlapping = [
                each.robots[each.active]
                for each in self._itineraries
                if np.isin(each.robots[each.active], self._jammed).any()
            ]
            planning = Planning(
                scene,
                self._jammed,
                others=np.concatenate([self._jammed[:0], *overlapping]),
                attempt=int(self._attempts[self._jammed[0]]),
                seed=self._mission.scenario.seed * 1_000_003 + step,
            )
            self._planning = planning, planning.work()

    def _stuck(self, step: int, scene: Scene) -> np.ndarray:
        """Those that have waited longest come first."""
        errors = np.linalg.norm(scene.goals - scene.positions, axis=1)
        away = scene.movable & (errors > scene.radii / 2) & ~self._mission.stranded
        robots = np.flatnonzero(away)
        self._idle_since[~away] = step
        self._idle_since[robots[self._progress.made(robots, scene.positions, errors)]] = step
        # Where plans have not helped, they are tried less and less often.
        beats = self._beat * np.maximum(self._attempts / 2, 1)
        idle = (step - self._idle_since) / beats
        jammed = np.zeros(len(idle), bool)
        if idle.max() >= _STUCK and step >= self._examined_at + _STUCK / 2 * self._beat:
            self._examined_at, crowds = step, jams.crowds(scene)
            suspects = np.flatnonzero((crowds >= 0) & (idle >= _STUCK))
            suspects = suspects[np.argsort(-idle[suspects], kind="stable")[:_MOST_EXAMINED]]
            jammed[jams.opposed(scene, self._mission.terrain, suspects, away)] = True
            flowing = np.isin(crowds, crowds[away & (idle < _STUCK)])
            jammed |= (crowds >= 0) & ~flowing & (idle >= _LONG_STUCK)
        for each in self._itineraries:
            held_up = each.active & (each.held_up >= _HELD_UP * beats[each.robots])
            jammed[each.robots[held_up]] = True
        robots = np.flatnonzero(jammed)
        return robots[np.argsort(-idle[robots], kind="stable")]

    def _plan_on(self, step: int, orders: Orders, positions: np.ndarray) -> Orders:
        """Do this step's share of the planning."""
        if self._planning is None:
            return orders
        planning, work = self._planning
        planning.scene.positions[:] = positions
        try:
            allowance = 1.0
            while allowance > 0:
                allowance -= next(work)
        except StopIteration as finished:
            self._planning = None
            self._adopt(step, planning, finished.value)
        if planning.waiting_at is None:
            return orders
        return _with_slots(orders, planning.robots, planning.waiting_at)

    def _adopt(self, step: int, planning: Planning, plan: Plan | None) -> None:
        served = np.isin(self._jammed, planning.robots) | (self._jammed == self._jammed[:1])
        self._attempts[self._jammed[served]] += 1
        self._idle_since[self._jammed[served]] = step
        self._release(self._jammed[served] if plan is None else planning.robots)
        self._jammed = self._jammed[~served]
        if plan is None:
            return
        self._itineraries.append(Itinerary(plan.paths))
        self._progress.forget(planning.robots)
        if (plan.donors != planning.robots).any():
            self._mission.trade(planning.robots, plan.donors)
            self._goals[planning.robots] = self._goals[plan.donors]
