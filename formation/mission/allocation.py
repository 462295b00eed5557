"""Assigning a formation's slots to the robots at hand, and parking those that are left over."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from formation.guidance.roadmap import regions
from formation.guidance.terrain import Terrain
from formation.mission.assignment import assign
from formation.mission.detours import KeepOut
from formation.mission.fitting import refit
from formation.nearby import nearest_among
from formation.scenario.roster import Roster
from formation.scenario.stage import Stage

_DIRECTIONS = np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(16) * np.pi / 8])


def _shifts(spacing: float, rings: int) -> Iterator[np.ndarray]:
    """Level offsets, ring by ring outward."""
    for ring in range(1, rings + 1):
        yield _DIRECTIONS * ring * spacing


def _usable(points: np.ndarray, keep_out: KeepOut) -> np.ndarray:
    return keep_out.room(points) >= max(keep_out.terrain.radii)


def made_room(stage: Stage, slots: np.ndarray, keep_out: KeepOut) -> tuple[np.ndarray, np.ndarray]:
    """The slots, and which can be used.

    A shape moves aside for wrecks, and for obstacles too if it has no place of its own. Listed
    points stay where they are.
    """
    usable = np.ones(len(slots), bool)
    if len(keep_out.taken) and len(slots):
        usable = nearest_among(slots, keep_out.taken)[0] >= keep_out.separation
    blocked = not usable.all() or (stage.floating and not _usable(slots, keep_out).all())
    if blocked and (stage.floating or stage.source.listed is None):
        fine, coarse = (
            _shifts(keep_out.separation / 4, 16),
            _shifts(keep_out.separation, 60 * stage.floating),
        )
        for shift in chain.from_iterable(chain(fine, coarse)):
            if _usable(slots + shift, keep_out).all():
                return slots + shift, np.ones(len(slots), bool)
    return slots, usable


def assign_slots(
    stage: Stage,
    slots: np.ndarray,
    usable: np.ndarray,
    positions: np.ndarray,
    available: np.ndarray,
    roster: Roster,
    terrain: Terrain,
) -> np.ndarray:
    """Each robot's slot, or -1."""
    slot_of, leader = np.full(len(positions), -1), -1 if stage.leader is None else stage.leader
    if stage.leader is not None:
        slot_of[leader] = 0
    robots = np.flatnonzero(available & (slot_of < 0))
    if stage.assign == "in_order":
        # Given points belong to given robots; a shape that adapts its size closes ranks.
        wanted = (
            robots + (robots < leader)
            if stage.source.count
            else np.arange(len(robots)) + (leader >= 0)
        )
        has_one = np.append(usable, False)[wanted.clip(max=len(slots))]
        slot_of[robots[has_one]] = wanted[has_one]
    else:
        # First within each region that walls enclose, and then whatever is left.
        roadmap = terrain.roadmap(int(np.argmin(terrain.radii)))
        of_robot, of_slot = (
            regions(terrain.obstacles, roadmap, each) for each in (positions, slots)
        )
        for region in [*set(of_robot[robots].tolist()), None]:
            free = usable & ~np.isin(np.arange(len(slots)), slot_of)
            idle = available & (slot_of < 0)
            if region is not None:
                free, idle = free & (of_slot == region), idle & (of_robot == region)
            if free.any() and idle.any():
                axes = stage.center.size
                chosen = assign(positions[idle, :axes], slots[free, :axes])
                chosen = refit(
                    chosen,
                    positions[idle],
                    slots[free],
                    roster.radii[idle],
                    roster.downwash[idle],
                    terrain,
                )
                slot_of[idle] = np.append(np.flatnonzero(free), -1)[chosen]
    return slot_of


def stranded(
    positions: np.ndarray, slots: np.ndarray, kind_of: np.ndarray, terrain: Terrain
) -> np.ndarray:
    """Which robots no path leads to their slots."""
    lost = np.zeros(len(positions), bool)
    for kind in np.unique(kind_of):
        own = kind_of == kind
        lost[own] = terrain.no_way(kind, positions[own], slots[own])
    return lost


def park(positions: np.ndarray, keep_out: KeepOut) -> np.ndarray:
    """For robots without a slot, the nearest places that are out of the way."""
    _, taken, separation = keep_out
    places = positions.copy()
    if not len(places) or not len(taken):
        return places
    waiting = np.flatnonzero(nearest_among(places, taken)[0] < separation)
    settled = np.delete(places, waiting, axis=0)
    for shifts in _shifts(separation / 2, 400):
        if not len(waiting):
            break
        options = (positions[waiting, None] + shifts).reshape(-1, 3)
        usable = _usable(options, keep_out._replace(taken=np.vstack([taken, settled])))
        new: list[np.ndarray] = []
        for index in np.flatnonzero(usable):
            robot = waiting[index // len(shifts)]
            if (places[robot] != positions[robot]).any():
                continue  # it has a place already
            gaps = np.linalg.norm(np.reshape(new, (-1, 3)) - options[index], axis=1)
            if (gaps >= separation).all():
                places[robot] = options[index]
                new.append(options[index])
        settled = np.vstack([settled, *new])
        waiting = waiting[(places[waiting] == positions[waiting]).all(axis=1)]
    return places
