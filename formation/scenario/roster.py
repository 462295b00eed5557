"""The robots of a scenario, one row each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from formation.errors import FormationError
from formation.scenario import limits
from formation.scenario.keys.robots import RobotsKeys
from formation.scenario.messages import suggestion
from formation.scenario.placement import Placement
from formation.scenario.pointsets import Setting, Source
from formation.scenario.schema import EventsKeys
from formation.scenario.shapes import SCATTERED

if TYPE_CHECKING:
    from dynamics import Model

NO_COLOR = (160, 160, 160)


@dataclass(frozen=True)
class Group:
    """What robots of one kind share."""

    model: Model
    radius: float
    downwash: float
    latency: float = 0.0


@dataclass(frozen=True, eq=False)
class Roster:
    """The groups' robots in order, then those that join, which wait at their starts until then."""

    names: list[str]
    starts: np.ndarray
    headings: np.ndarray
    group_of: np.ndarray
    groups: list[Group]
    radii: np.ndarray
    downwash: np.ndarray
    colors: np.ndarray | None
    join_times: np.ndarray

    def index(self, name: str) -> int:
        if name not in self.names:
            raise FormationError(f"no robot is named {name!r}; {suggestion(name, self.names)}")
        return self.names.index(name)


def build_roster(
    robots: list[RobotsKeys],
    sources: list[Source],
    groups: list[Group],
    events: list[EventsKeys],
    setting: Setting,
) -> tuple[Roster, Placement]:
    """The roster, and its starts ready to be checked."""
    joiners = {f"events.{index}": event for index, event in enumerate(events) if event.join}
    joiners = dict(sorted(joiners.items(), key=lambda item: item[1].time))
    for keys, source in zip(robots, sources, strict=True):
        source.as_starts(len(keys.names or []))
    counts = [_count(keys, source) for keys, source in zip(robots, sources, strict=True)]
    if (total := sum(counts) + len(joiners)) > limits.ROBOTS:
        raise FormationError(f"robots: there are {total:,}; the limit is {limits.ROBOTS:,}")

    joins = [np.array([event.join]) for event in joiners.values()]
    starts = _starts(sources, counts, groups, joins, setting)
    headings, colors, places = [], [], []
    names: list[str | None] = []
    for keys, source, count, points in zip(robots, sources, counts, starts, strict=True):
        _check_lengths(keys, source, count, len(points))
        source.check_colors(count)
        names += keys.names or source.names or [None] * count
        headings.append(np.broadcast_to(keys.headings, count))
        colors.append(source.colors_for(count))
        places += [source.place] * count
    names += [event.name for event in joiners.values()]
    places += [f"{place}.join" for place in joiners]

    group_of = np.repeat([*range(len(groups)), 0], [*counts, len(joiners)])
    roster = Roster(
        names=_complete_names(names, places),
        starts=np.vstack(starts + joins),
        headings=np.concatenate([*headings, np.zeros(len(joiners))]),
        group_of=group_of,
        groups=groups,
        radii=np.array([group.radius for group in groups])[group_of],
        downwash=np.array([group.downwash for group in groups])[group_of],
        colors=_complete_colors([*colors, None], [*counts, len(joiners)]),
        join_times=np.array([0.0] * sum(counts) + [event.time for event in joiners.values()]),
    )

    def describe(robot: int) -> tuple[str, str]:
        return places[robot], f"robot {roster.names[robot]!r}"

    return roster, Placement(roster.starts, roster.radii, roster.downwash, True, describe)


def _starts(
    sources: list[Source],
    counts: list[int],
    groups: list[Group],
    joins: list[np.ndarray],
    setting: Setting,
) -> list[np.ndarray]:
    """Each group's starts. Random ones come last, and keep clear of all before them."""
    standing = [(point, groups[0]) for point in joins]
    starts = {}
    for index in sorted(range(len(sources)), key=lambda i: sources[i].keys.shape in SCATTERED):
        source, count, group = sources[index], counts[index], groups[index]
        space = None
        if setting.space and source.keys.shape in SCATTERED:
            space = replace(
                setting.space,
                radii=np.full(count, group.radius),
                downwash=np.full(count, group.downwash),
                others=_placement(standing) if standing else None,
            )
        center = None if source.keys.center is None else np.array(source.keys.center)
        starts[index] = source.points(count, replace(setting, space=space), center)
        standing.append((starts[index], group))
    return [starts[index] for index in range(len(sources))]


def _placement(standing: list[tuple[np.ndarray, Group]]) -> Placement:
    counts = [len(points) for points, _ in standing]
    return Placement(
        np.vstack([points for points, _ in standing]),
        radii=np.repeat([group.radius for _, group in standing], counts),
        downwash=np.repeat([group.downwash for _, group in standing], counts),
    )


def _count(keys: RobotsKeys, source: Source) -> int:
    if isinstance(keys.start.center, str):
        raise FormationError(
            f"{source.place}.center: {keys.start.center!r} is for formations; give a point"
        )
    if count := source.count or len(keys.names or []):
        return count
    raise FormationError(f"{source.place}.count: the number of robots is missing; add count = 10")


def _check_lengths(keys: RobotsKeys, source: Source, count: int, starts: int) -> None:
    for key, value in (("names", keys.names), ("headings", keys.headings)):
        if isinstance(value, list) and not len(value) == count == starts:
            raise FormationError(
                f"{source.place.removesuffix('start')}{key}: {len(value)} {key} for {starts} "
                "robots; give one for each"
            )


def _complete_names(given: list[str | None], places: list[str]) -> list[str]:
    """A robot without a name is called by its index, unless another has taken that."""
    taken: set[str] = set()
    for name, place in zip(given, places, strict=True):
        if name in taken:
            key = place.replace(".start", ".names").replace(".join", ".name")
            raise FormationError(f"{key}: two robots are named {name!r}; give each its own name")
        if name is not None:
            taken.add(name)
    names = []
    for index, name in enumerate(given):
        if name is None:
            name = str(index)
            while name in taken:
                name += "'"
        names.append(name)
    return names


def _complete_colors(colors: list[np.ndarray | None], counts: list[int]) -> np.ndarray | None:
    if all(group is None for group in colors):
        return None
    rows = [
        np.tile(NO_COLOR, (count, 1)) if group is None else group
        for group, count in zip(colors, counts, strict=True)
    ]
    return np.vstack(rows).astype(np.uint8)
