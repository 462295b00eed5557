"""One formation of a scenario: its slots for any number of robots, and how it is flown."""

from functools import partial

import numpy as np

from formation.errors import FormationError
from formation.scenario.keys.formations import FormationsKeys
from formation.scenario.keys.world import Obstacle, WorkspaceKeys
from formation.scenario.messages import shown_point
from formation.scenario.placement import Placement
from formation.scenario.pointsets import Setting, Source, turned
from formation.scenario.roster import Roster

_ROBOTS_PER_LETTER = 7


class Stage:
    """A formation. ``center`` is the mean of its slots, and the point that follows ``path``.

    If it is ``free`` or ``agreed``, its slots lie about the mean of the robots' starts and only
    their offsets count. ``colors`` and ``facing`` have a row for each slot, or are None.
    """

    def __init__(self, keys: FormationsKeys, source: Source, setting: Setting, roster: Roster):
        self.source, self._setting, self._roster = source, setting, roster
        self.assign, self.hold = keys.assign, keys.hold
        self.path, self.speed, self.turn = keys.path, keys.speed, keys.turn
        self.free, self.agreed = keys.center == "free", keys.center == "agreed"
        self.label = keys.label or keys.shape or keys.text or "points"
        self._slots: dict[int, np.ndarray] = {}

        present = roster.join_times == 0
        self._center: np.ndarray | None = None
        if self.free or self.agreed:
            self._center = roster.starts[present].mean(axis=0)
        elif keys.center is not None:
            self._center = np.array(keys.center)
        elif self.path is not None:
            self._center = self.path[0]
        if (source.count or 0) > len(roster.names):
            raise FormationError(
                f"{source.place}: {source.count:,} slots, but only {len(roster.names):,} robots; "
                "add robots, or set count to use fewer slots"
            )
        slots = self.slots(int(present.sum()))
        self.center = slots.mean(axis=0) if self._center is None else self._center
        if self._center is None and source.listed is None:
            self.center = np.zeros(setting.dimension)
        self.colors = source.colors_for(source.count or len(roster.names))
        self.facing = self._facing(keys.facing, source.count or len(roster.names))

    def _facing(self, facing: float | list[float] | None, count: int) -> np.ndarray | None:
        if facing is None:
            return None
        place = f"{self.source.place}.facing"
        if all(group.model.heading is None for group in self._roster.groups):
            raise FormationError(
                f"{place}: no robot's model has a heading; remove it, or use a model such as "
                '"unicycle" (to turn the shape itself, set heading)'
            )
        if isinstance(facing, list) and len(facing) != count:
            raise FormationError(
                f"{place}: {len(facing)} angles for {count} slots; give one number for all, or "
                "one for each"
            )
        return np.broadcast_to(facing, count)

    def slots(self, count: int) -> np.ndarray:
        """The (slot, axis) positions when ``count`` robots are available. Read-only.

        A shape, text or drawing without a count of its own has exactly that many.
        """
        count = self.source.count or count
        if count == 0:
            return np.empty((0, self._setting.dimension))
        if count not in self._slots:
            if len(self._slots) > 3:
                self._slots.clear()
            self._slots[count] = self.source.points(count, self._setting, self._center)
            self._slots[count].flags.writeable = False
        return self._slots[count]

    def slot_colors(self, count: int) -> np.ndarray | None:
        """A row for each of `slots`."""
        return self.source.colors_for(self.source.count or count) if count else None

    def notes(self) -> list[str]:
        letters = sum(map(str.isalnum, self.source.keys.text or ""))
        count = self.source.count or len(self._roster.names)
        if count >= _ROBOTS_PER_LETTER * letters:
            return self.source.notes
        return [
            f"{self.source.place}.text: {count} robots are few for {letters} letters; "
            f"it takes {_ROBOTS_PER_LETTER * letters} or more to be legible."
        ]

    def check(
        self, count: int, workspace: WorkspaceKeys | None, still: dict[int, Obstacle]
    ) -> None:
        """Refuse slots that ``count`` robots could never hold."""
        roster, slots = self._roster, self.slots(count)
        # Once robots have failed or joined out of turn, slot i need not be robot i's.
        in_order = self.assign == "in_order" and count == (roster.join_times == 0).sum()

        def placed(points: np.ndarray, key: str = "", when: str = "") -> Placement:
            describe = partial(_describe, self.source.place + key, when)
            return Placement(points, roster.radii, roster.downwash, in_order, describe)

        placements = [placed(slots)]
        placements[0].check_apart()
        if self.free or self.agreed:
            return
        if self.path is not None:
            offsets = turned(slots - self.center, self._total_turn(self.path))
            when = f"at the last waypoint, {shown_point(self.path[-1])}, "
            placements.append(placed(self.path[-1] + offsets, ".path", when))
        for placement in placements:
            placement.check_inside(workspace)
            placement.check_clear(still)

    def _total_turn(self, path: np.ndarray) -> float:
        """The angle between the first and the last leg, if the shape turns with its path."""
        legs = np.diff(np.vstack([self.center, path])[:, :2], axis=0)
        legs = legs[np.linalg.norm(legs, axis=1) > 1e-9]
        angles = np.arctan2(legs[:, 1], legs[:, 0])
        return float(angles[-1] - angles[0]) if self.turn and len(legs) else 0.0


def _describe(place: str, when: str, slot: int) -> tuple[str, str]:
    return place, f"{when}slot {slot}"


def dimensions(keys: FormationsKeys, source: Source) -> list[tuple[str, int]]:
    """What a formation says about the problem's dimension."""
    if keys.path is None:
        return source.dimensions()
    claim = f"{source.place}.path, from {shown_point(keys.path[0])},"
    return [*source.dimensions(lifted=True), (claim, keys.path.shape[1])]
