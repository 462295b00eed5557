"""One formation of a scenario: its slots for any number of robots, and how it is flown."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from formation.coordinates import spatial
from formation.errors import FormationError
from formation.poses.pace import Pace
from formation.poses.pose import posed
from formation.scenario.keys.formations import FormationsKeys, Keyframe
from formation.scenario.keys.world import Obstacle, WorkspaceKeys
from formation.scenario.messages import blamed_on, shown_point
from formation.scenario.placement import Placement
from formation.scenario.pointsets import Setting, Source
from formation.scenario.roster import Roster
from formation.scenario.travel import Travel

_ROBOTS_PER_LETTER = 7


class Stage:
    """A formation. ``center`` is the mean of its slots, and the point that follows ``path``.

    A ``floating`` one is ``free`` or ``agreed``: its slots lie about the mean of the starts,
    and only their offsets count. ``facing`` has an angle for each slot, or is None.
    ``travel`` is None for a shape that stays where it is.
    """

    def __init__(
        self, keys: FormationsKeys, source: Source, setting: Setting, roster: Roster, pace: Pace
    ) -> None:
        self.keys, self.source, self._setting, self._roster = keys, source, setting, roster
        self.assign, self.hold = keys.assign, keys.hold
        self.path, self.speed, self.turn = keys.path, keys.speed, keys.turn
        self.free, self.agreed = keys.center == "free", keys.center == "agreed"
        self.floating = self.free or self.agreed
        self.label = keys.label or keys.shape or keys.text or "points"
        self._slots: dict[int, np.ndarray] = {}

        present = roster.join_times == 0
        self._center: np.ndarray | None = None
        if self.floating:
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
        self.facing = self._facing(keys.facing, source.count or len(roster.names))
        with blamed_on(f"{source.place}.leader"):
            self.leader = None if keys.leader is None else roster.index(keys.leader)
        self.travel = Travel(keys, self._origin(slots), pace) if keys.travel else None
        if self.travel:
            self.travel.check_speed(source.place)

    def _origin(self, slots: np.ndarray) -> np.ndarray:
        return self.center if self.leader is None else slots[0]

    def offsets(self, count: int) -> np.ndarray:
        """(slot, 3): `slots` about the centre, or about the leader."""
        slots = self.slots(count)
        return spatial(slots - self._origin(slots) if len(slots) else slots)

    @cached_property
    def _figures(self) -> tuple[float, float]:
        offsets = self.offsets(int((self._roster.join_times == 0).sum()))
        return self.travel.figures(offsets) if self.travel else (0.0, 0.0)

    @property
    def seconds(self) -> float:
        """About how long it travels once it has formed."""
        return self._figures[0]

    @property
    def fastest(self) -> float:
        """The speed that its robots must be able to stop from within the horizon."""
        return self._figures[1]

    @property
    def last_center(self) -> np.ndarray:
        return self.travel.poses()[-1, : len(self.center)] if self.travel else self.center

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

    @property
    def colors(self) -> np.ndarray | None:
        """A row for each slot of the whole fleet."""
        return self.slot_colors(len(self._roster.names))

    def slot_colors(self, count: int) -> np.ndarray | None:
        """A row for each of `slots`."""
        return self.source.colors_for(self.source.count or count) if count else None

    def lowest(self, count: int) -> float:
        """The least height of a slot in any pose that the keys name."""
        if self.travel is None:
            return float(self.slots(count)[:, 2].min(initial=np.inf))
        if self.leader is not None and self.path is None:
            return np.inf
        return float(posed(self.offsets(count), self.travel.poses())[..., 2].min(initial=np.inf))

    def travel_notes(self) -> list[str]:
        return self.travel.notes(self.source.place, self.seconds) if self.travel else []

    def notes(self) -> list[str]:
        place, notes = self.source.place, self.travel_notes()
        letters = sum(map(str.isalnum, self.source.keys.text or ""))
        count = self.source.count or len(self._roster.names)
        if count >= _ROBOTS_PER_LETTER * letters:
            return [*self.source.notes, *notes]
        return [
            f"{place}.text: {count} robots are few for {letters} letters; "
            f"it takes {_ROBOTS_PER_LETTER * letters} or more to be legible.",
            *notes,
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
            ordered = in_order and self.leader in (None, 0)  # a leader takes the first slot
            return Placement(points, roster.radii, roster.downwash, ordered, describe)

        def at(pose: np.ndarray) -> np.ndarray:
            return posed(self.offsets(count), pose[None])[:, 0, : len(self.center)]

        placed(slots).check_apart()
        if self.floating or not len(slots):
            return
        keys, placements = self.keys, [placed(slots)]
        if self.travel and keys.motion:
            self._check_scales(placed(slots), keys.motion)
            first, last = self.travel.poses()[[0, -1]]
            placements = [placed(at(first)), placed(at(last), ".motion", "at the last keyframe, ")]
        elif self.travel and keys.path is not None:
            when = f"at the last waypoint, {shown_point(keys.path[-1])}, "
            end = placed(at(self.travel.poses()[-1]), ".path", when)
            if self.leader is not None and keys.turn:
                # The shape turns as the leader happens to drive, so only its own slot is known.
                own = [self.leader]
                radii, downwash = roster.radii[own], roster.downwash[own]
                end = replace(end, points=end.points[:1], radii=radii, downwash=downwash)
            # These two form where the robots are.
            placements = [end] if keys.together or keys.leader else [*placements, end]
        elif keys.leader:
            placements = []
        for placement in placements:
            placement.check_inside(workspace)
            if not any(keys.velocity or ()):  # slots on the move may pass through an obstacle
                placement.check_clear(still)

    def _check_scales(self, placement: Placement, motion: list[Keyframe]) -> None:
        scale, index = min((frame.scale or 1.0, i) for i, frame in enumerate(motion))
        if scale >= 1:
            return
        overlap = replace(placement, points=scale * placement.points).overlap()
        if overlap is not None:
            least = np.ceil(1e3 * scale * overlap.needed / overlap.distance) / 1e3
            raise FormationError(
                f"{self.source.place}.motion.{index}.scale: at {scale:g}, slots {overlap.first} "
                f"and {overlap.second} overlap: they are {overlap.distance:.4g} m apart but the "
                f"robots need {overlap.needed:.4g} m; give at least {least:g}, or a wider spacing"
            )


def _describe(place: str, when: str, slot: int) -> tuple[str, str]:
    return place, f"{when}slot {slot}"


def dimensions(keys: FormationsKeys, source: Source) -> list[tuple[str, int]]:
    """What a formation says about the problem's dimension."""
    points = {"velocity": keys.velocity}
    points |= {f"motion.{i}.center": frame.center for i, frame in enumerate(keys.motion or ())}
    claims = [
        (f"{source.place}.{key} {shown_point(point)}", len(point))
        for key, point in points.items()
        if point is not None
    ]
    if keys.path is not None:
        claim = f"{source.place}.path, from {shown_point(keys.path[0])},"
        claims.append((claim, keys.path.shape[1]))
    lifted = keys.path is not None or keys.leader is not None
    return [*source.dimensions(lifted=lifted), *claims]
