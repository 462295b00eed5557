"""Vertical take-off and landing, by giving robots other slots while they are near the ground.

A robot waits on its pad until the column of air above it is clear, climbs it, and only then gets
its real slot. One whose slot is on the ground flies to the top of that slot's column, waits until
the column is clear, and descends. This is the operator's side: safety does not rest on it.
"""

import numpy as np

from formation.control.orders import Orders
from formation.guidance.terrain import Terrain
from formation.mission.columns import Columns
from formation.scenario import Scenario
from formation.scenario.ground import transit_height
from mpc.robots.fleet import Fleet

# Shares of the transit height: a robot that is bound for, or comes from, a low slot still flies
# this high, and so passes over those on their pads.
_LEAST_TRANSIT = 0.5
# A robot turns into or out of its column this share of the column from its top, without stopping.
_TURN = 0.25
# It waits for a clear column as long as it would take to cross this many separations. After that it
# goes, and the controller keeps it clear of whoever is in the way.
_PATIENCE = 15
# It descends once its plan keeps within this share of the tolerance from its column's axis, or it
# would still drift on the way down. Waiting widens that, for noise may never allow it.
_STEADY = 0.15


class Ground:
    """`guide` changes the mission's orders at every step. ``fleet`` holds every robot."""

    def __init__(self, scenario: Scenario, fleet: Fleet, floor: float) -> None:
        self._roster, self._tolerance, self._floor = scenario.roster, scenario.tolerance, floor
        self._transit, count = transit_height(scenario.roster), len(fleet.ids)
        # A centre this low is of a body that touches the floor.
        self._contact = floor + scenario.roster.radii
        crossing = max(kind.travel_time(self._transit / 3, fleet.horizon) for kind in fleet.kinds)
        self._patience = _PATIENCE * crossing / fleet.dt
        self._down, self._climbing, self._approaching = np.zeros((3, count), bool)
        self._pads, self._tops, self._waited = np.zeros((count, 3)), *np.zeros((2, count))
        self._serial = -1

    @property
    def held(self) -> np.ndarray:
        """(robot,): on a pad, or on the way straight up or down."""
        return self._down | self._climbing

    def guide(
        self, orders: Orders, positions: np.ndarray, tracks: np.ndarray, terrain: Terrain
    ) -> Orders:
        """``tracks`` are the positions that the robots have committed to."""
        if orders.serial != self._serial:
            standing = (positions[:, 2] <= self._contact) & ~self.held & ~self._approaching
            self._pads[standing], self._down[standing] = positions[standing], True
            self._serial = orders.serial
        piloted = orders.working & np.isnan(orders.leeway)
        self._down &= piloted
        self._climbing &= piloted
        goals = orders.slots[:, -1]
        still = (orders.slots[:, 0] == goals).all(axis=1)
        lands = still & (goals[:, 2] <= self._contact) & piloted
        lands &= (orders.pull > 0) | (not orders.free)
        over_pad = _level_distance(goals, self._pads) <= self._tolerance / 2
        stays = self._down & lands & over_pad
        self._pads[stays, 2] = goals[stays, 2]

        leaving = self._down & ~stays
        wanted = np.where(over_pad, goals[:, 2], self._transit_at(goals[:, 2]))
        wanted[lands] = self._floor + self._transit
        self._take_off(leaving, wanted, goals, tracks, terrain)
        self._climbing &= positions[:, 2] < self._tops - self._turn
        self._approach(lands & ~self.held, over_pad, positions, goals, terrain)
        self._descend(leaving | self._climbing, positions, tracks)
        guided = np.flatnonzero(self.held | self._approaching)
        targets = np.where(self._down[:, None], self._pads, self._aloft)
        return orders.diverting(guided, targets[guided])

    def _transit_at(self, heights: np.ndarray) -> np.ndarray:
        return heights.clip(*(self._floor + self._transit * np.array([_LEAST_TRANSIT, 1])))

    @property
    def _turn(self) -> np.ndarray:
        return _TURN * (self._tops - self._pads[:, 2])

    def _columns(self, chosen: np.ndarray) -> Columns:
        return Columns(np.flatnonzero(chosen), self._pads[chosen], self._tops[chosen])

    def _headroom(self, chosen: np.ndarray, others: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self._columns(chosen).headroom(np.flatnonzero(others), points[others], self._roster)

    def _lower_tops(self, chosen: np.ndarray, heights: np.ndarray) -> None:
        """To these heights, but not so far that a robot would drag along the floor."""
        least = self._pads[chosen, 2] + self._roster.radii[chosen]
        self._tops[chosen] = np.minimum(self._tops[chosen], np.maximum(heights, least))

    def _set_tops(self, chosen: np.ndarray, heights: np.ndarray, terrain: Terrain) -> None:
        self._tops[chosen] = np.minimum(heights[chosen], terrain.bounds[1, 2])
        self._lower_tops(chosen, self._columns(chosen).under(terrain.obstacles, max(terrain.radii)))

    def _may_go(self, waiting: np.ndarray, clear: np.ndarray) -> np.ndarray:
        self._waited[waiting] += 1
        going = waiting.copy()
        going[waiting] = clear | (self._waited[waiting] > self._patience)
        self._waited[going] = 0
        return going

    def _take_off(
        self,
        leaving: np.ndarray,
        wanted: np.ndarray,
        goals: np.ndarray,
        tracks: np.ndarray,
        terrain: Terrain,
    ) -> None:
        if not (leaving | self._climbing).any():
            return
        # It waits for those that pass, but turns off below those that have come to stay.
        bound = np.where(self._approaching[:, None], self._aloft, goals)
        there = np.linalg.norm(tracks[:, 0] - bound, axis=1) < self._roster.radii
        passing, staying = ~self.held & ~there, ~self.held & there
        if leaving.any():
            self._set_tops(leaving, wanted, terrain)
            going = self._may_go(leaving, np.isinf(self._headroom(leaving, passing, tracks)))
            self._down &= ~going
            self._climbing |= going
        self._lower_tops(self._climbing, self._headroom(self._climbing, staying, tracks[:, -1:]))

    def _approach(
        self,
        landing: np.ndarray,
        over_pad: np.ndarray,
        positions: np.ndarray,
        goals: np.ndarray,
        terrain: Terrain,
    ) -> None:
        if (new := landing & ~(self._approaching & over_pad)).any():
            self._pads[new] = goals[new]
            self._set_tops(new, self._transit_at(positions[:, 2]), terrain)
            self._lower_tops(new, self._headroom(new, goals[:, 2] > self._contact, goals[:, None]))
        self._approaching = landing

    def _descend(self, rising: np.ndarray, positions: np.ndarray, tracks: np.ndarray) -> None:
        ready = self._approaching & (positions[:, 2] <= self._tops + self._turn)
        if not ready.any():
            return
        offsets = _level_distance(tracks, self._pads[:, None]).max(axis=1) / self._tolerance
        ready &= offsets <= 1
        steady = offsets <= _STEADY + self._waited / self._patience
        clear = (
            self._headroom(ready, rising | ~self._down, tracks) >= (self._tops - self._turn)[ready]
        )
        going = self._may_go(ready, clear & steady[ready])
        self._approaching &= ~going
        self._down |= going

    @property
    def _aloft(self) -> np.ndarray:
        return np.column_stack([self._pads[:, :2], self._tops])


def _level_distance(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm((points - others)[..., :2], axis=-1)
