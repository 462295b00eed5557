"""Turns a shard's slots into the references that its horizon problems are built from."""

import numpy as np

from formation.guidance import deadlock
from formation.guidance.deadlock import MARGIN_FACTOR, PRIORITY, SWERVE
from formation.guidance.headings import Headings
from formation.guidance.reference import Approach, MotionLimits
from formation.guidance.router import Router
from formation.guidance.terrain import Terrain
from formation.scenario import Scenario
from mpc.problem.references import Outlook, References
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind

# A robot that flees from a moving obstacle pulls this hard, so that its neighbours make way.
_FLEEING = 3.0


def _motion_limits(kind: Kind, fleet: Fleet, farthest: float) -> MotionLimits:
    def triple(values: np.ndarray) -> tuple[float, float, float]:
        return float(values[0]), float(values[1]), float(values[-1])

    speeds, accelerations = triple(kind.axis_speeds), triple(kind.axis_accelerations)
    top = float(min(kind.model.max_speed, kind.model.top_speed))
    return MotionLimits(speeds, accelerations, top, farthest, fleet.scales.length, fleet.dt)


class Guide:
    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain, farthest: float) -> None:
        self.fleet, count, length = fleet, len(fleet.ids), fleet.scales.length
        self.distance = np.zeros(count)
        self._reference = np.zeros((count, fleet.horizon + 1, 3))
        self._routers = [
            Router(fleet, index, members, _motion_limits(kind, fleet, farthest))
            for index, kind, members in fleet.groups()
        ]
        beat = fleet.beat / fleet.dt
        self._setting = deadlock.Setting(scenario.seed % 2**31, beat, length, scenario.tolerance)
        self._headings = Headings(fleet, scenario.tolerance)
        self.set_terrain(terrain)
        self.forget_deadlocks()

    def set_terrain(self, terrain: Terrain) -> None:
        self.terrain, self._fleeing = terrain, np.zeros(0, np.int64)
        for router in self._routers:
            terrain.roadmap(router.kind)  # built now, so that no step waits for it

    def forget_deadlocks(self) -> None:
        self._deadlocks = deadlock.none_yet(self.fleet.ids)

    def references(
        self, tracks: np.ndarray, slots: np.ndarray, pull: np.ndarray, step: int
    ) -> References:
        """``pull`` is how much each robot cares for its slot: 0 leaves it to its edges."""
        effects, terrain = self._deadlocks.effects, self.terrain
        swerve = effects[SWERVE] * self._headings.may_swerve
        approach = Approach(tracks, slots, swerve, self._reference, self.distance)
        for router in self._routers:
            router.steer(terrain, approach)
        if len(terrain.moving.rounding):
            approach, homeless, pull = approach._replace(slots=slots.copy()), pull == 0, pull.copy()
            time = step * self.fleet.dt
            fleeing = [router.divert(terrain, approach, homeless, time) for router in self._routers]
            self._fleeing = np.concatenate(fleeing)
            pull[self._fleeing] = _FLEEING
            # Edges let a robot go to its refuge, unless they alone hold the shape.
            slots = np.where(homeless[:, None, None], slots, approach.slots)
        deadlock.follow_slots(self._deadlocks, approach.slots, self._setting)
        deadlock.update(self._deadlocks, self.distance * (pull >= 1), step, self._setting)
        return References(
            positions=self._reference,
            slots=slots,
            priority=pull * effects[PRIORITY],
            margin_factor=effects[MARGIN_FACTOR],
            steering=self._headings.steering,
        )

    def steer(
        self, references: References, outlook: Outlook, facing: np.ndarray, step: int
    ) -> None:
        """Fit the references to the robots that have a heading, now that neighbours are known."""
        for router in self._routers if len(self.terrain.moving.rounding) else ():
            router.escape.note_headings(outlook.plans)
        if len(self._fleeing):
            facing = facing.copy()
            facing[self._fleeing] = np.nan
        self._headings.steer(
            references, outlook, self.terrain, facing, self._deadlocks.severity, step
        )
