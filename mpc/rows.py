"""The rows that robots negotiate over: collision walls, obstacle walls and formation springs.

They are written in changes to the committed plans, and keep a margin beyond what safety needs,
so that the commit seldom has to refuse what was agreed.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.buffers import Buffers
from mpc.compiled import inline, kernel
from mpc.contacts import (
    ENTRY,
    FIRST_ROW,
    OTHER,
    ROW_FROM,
    ROW_TO,
    SPRINGS,
    STRUCK,
    Contacts,
    World,
    mismatch,
    separation,
)
from mpc.network.base import Links
from mpc.network.beacons import BEND, RADIUS, Beacons
from mpc.obstacles import (
    Obstacles,
    distance_to,
    height_above,
    is_moving,
    middle,
    outward_normal,
    seen_from,
)
from mpc.scales import Scales
from mpc.solvers.staged.problem import Rows
from mpc.threads import claim, claim_next, spread
from mpc.vectors import (
    Vector,
    along,
    dot,
    flattened,
    minus,
    norm,
    point,
    row,
    scaled,
    sideways,
    store,
)

# Without places of their own, robots have only their bonds to bring them into shape.
_FREE_STIFFNESS = 30.0
# Radians by which every collision row's normal is turned.
_TURN = 0.05


class Wishes(NamedTuple):
    """What each of a shard's robots wants in this step."""

    reference: np.ndarray  # (robot, horizon + 1, 3): the positions to follow
    slots: np.ndarray  # (robot, horizon + 1 or 1, 3): its place in the formation
    urge: np.ndarray  # (robot,): a factor on the pull of its reference
    caution: np.ndarray  # (robot,): a factor on its margins
    nudges: np.ndarray  # (robot,): a bias on its inputs, to leave a point where they do nothing


def build(
    beacons: Beacons,
    contacts: Contacts,
    last: Contacts,
    wishes: Wishes,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    buffers: Buffers,
) -> tuple[Links, Rows]:
    first_link, first_row = np.zeros((2, len(contacts.sizes) + 1), np.int64)
    contacts.sizes.cumsum(out=first_link[1:])
    contacts.rows.cumsum(out=first_row[1:])
    link_count, count = int(first_link[-1]), int(first_row[-1])
    owner, other, start = np.empty((3, link_count + 1), np.int64)
    start[-1] = count
    links = Links(owner[:-1], other[:-1], start)
    rows = Rows(
        first_link=first_link,
        shared=np.empty(link_count, bool),
        stage=buffers.get("stage", count, dtype=np.int32),
        normal=buffers.get("normal", count, 3),
        offset=buffers.get("offset", count),
        stiffness=buffers.get("stiffness", count),
        step=buffers.get("row steps", count),
        previous=buffers.get("previous", count, dtype=np.int32),
    )
    situation = (beacons, contacts, last, wishes, obstacles, world, scales)
    spread(_fill, len(contacts.sizes), *situation, first_row, links, rows)
    return links, rows


@inline
def _set(
    rows: Rows, r: int, sample: int, normal: Vector, offset: float, stiffness: float, step: float
) -> None:
    rows.stage[r], rows.offset[r], rows.stiffness[r], rows.step[r] = (
        sample - 1,
        offset,
        stiffness,
        step,
    )
    store(rows.normal, r, normal)


@inline
def _wall_step(scales: Scales, when: float, gap: float) -> float:
    """Stiff where the wall binds and where plans are hard to move; elsewhere it would only drag."""
    step = scales.wall_step * (1.0 + 6.0 * (1.0 - when) ** 2)
    return step if gap < 0.2 * scales.length else 0.15 * step


@inline
def _collision_rows(
    i: int, contact: np.ndarray, beacons: Beacons, caution: float, scales: Scales, rows: Rows
) -> None:
    """nᵀ(p_i − p_j) ≥ separation + margin, with half of it written on each side."""
    b, tracks, last = contact[ENTRY], beacons.tracks, beacons.tracks.shape[1] - 1
    distance, flatten = separation(beacons, i, b)
    goal_i, goal_b = row(beacons.goals, i), row(beacons.goals, b)
    to_go = max(norm(minus(goal_i, point(tracks, i, 0))), norm(minus(goal_b, point(tracks, b, 0))))
    # All robots pass on the same side, which breaks symmetric deadlocks; not so on arrival.
    turn = _TURN * min(1.0, to_go / scales.gate)
    # Slots that lie closer than the margin would otherwise never be reached.
    room = norm(flattened(minus(goal_i, goal_b), flatten)) - distance
    margin = caution * min(scales.margin, max(room, 0.0) * 0.9)
    share = 1.0 if beacons.fixed[b] else 0.5
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        offset = flattened(minus(point(tracks, i, k), point(tracks, b, k)), flatten)
        later = flattened(
            minus(point(tracks, i, min(k + 1, last)), point(tracks, b, min(k + 1, last))), flatten
        )
        normal = along(offset, turn, sideways(offset))
        normal = scaled(normal, 1.0 / max(norm(normal), 1e-12))
        # Samples this far out keep the chord between them clear as well.
        stride = minus(later, offset)
        needed = math.sqrt((distance + margin) ** 2 + dot(stride, stride) / 4)
        r = contact[FIRST_ROW] + k - contact[ROW_FROM]
        _set(
            rows,
            r,
            k,
            flattened(normal, flatten),
            share * (dot(normal, offset) - needed),
            0.0,
            _wall_step(scales, k / last, dot(normal, offset) - distance - scales.margin),
        )


@inline
def _formation_rows(
    i: int,
    contact: np.ndarray,
    beacons: Beacons,
    slots: np.ndarray,
    world: World,
    scales: Scales,
    rows: Rows,
) -> None:
    """(λ/2)‖e_i − e_j‖² at a few samples, where e is a robot's offset from its slot."""
    b, last = contact[ENTRY], beacons.tracks.shape[1] - 1
    # A bond is slack while its robots still have to cross, so that it does not fight the walls.
    apart = mismatch(beacons, i, b) / scales.gate
    stiffness = scales.stiffness * (
        _FREE_STIFFNESS / max(3 * apart, 1.0) if world.free else max(1.0 - apart, 1e-3)
    )
    sign = 1.0 if beacons.ids[i] < beacons.ids[b] else -1.0
    r = contact[FIRST_ROW] + contact[ROW_TO] - contact[ROW_FROM]
    samples = scales.springs // scales.axes
    for sample in range(1, samples + 1):
        k = sample * last // samples
        error = minus(point(beacons.tracks, i, k), point(slots, i, min(k, slots.shape[1] - 1)))
        for axis in range(scales.axes):
            normal = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2))
            _set(
                rows,
                r,
                k,
                normal,
                sign * error[axis],
                stiffness,
                min(stiffness, scales.spring_step),
            )
            r += 1


@inline
def _out_of_the_way(obstacles: Obstacles, piece: int, position: Vector) -> Vector:
    """The direction in which to leave a moving piece's path."""
    velocity = row(obstacles.velocity, piece)
    offset = minus(position, middle(obstacles, piece, position[2]))
    aside = along(offset, -dot(offset, velocity) / dot(velocity, velocity), velocity)
    if obstacles.high[piece, 2] == np.inf:
        aside = flattened(aside, 0.0)
    if norm(aside) < 1e-3:
        aside = sideways(velocity)
    return scaled(aside, 1.0 / norm(aside))


@inline
def _obstacle_rows(
    i: int,
    contact: np.ndarray,
    beacons: Beacons,
    caution: float,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    rows: Rows,
) -> None:
    piece, tracks, last = -1 - contact[ENTRY], beacons.tracks, beacons.tracks.shape[1] - 1
    distance = beacons.bodies[i, RADIUS] + beacons.bodies[i, BEND]
    moving, goal, margin = is_moving(obstacles, piece), row(beacons.goals, i), scales.margin
    if not moving:
        room = distance_to(obstacles, piece, goal, goal) - distance
        margin = caution * min(0.5 * margin, max(room, 0.0) * 0.9)
    normal = aside = (0.0, 0.0, 0.0)
    struck, start = False, point(tracks, i, 0)
    deep = min(STRUCK * distance, distance_to(obstacles, piece, start, start) - 1e-6)
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        here = seen_from(obstacles, piece, point(tracks, i, k), world.time + k * scales.dt)
        stride = minus(point(tracks, i, min(k + 1, last)), point(tracks, i, k))
        needed = math.sqrt((distance + margin) ** 2 + dot(stride, stride) / 4)
        if not struck:
            normal = outward_normal(obstacles, piece, here, here)
            struck = not moving and height_above(obstacles, piece, normal, here) < deep
            if struck:
                before = point(tracks, i, k - 1)
                normal = outward_normal(obstacles, piece, before, before)
        if moving and dot(normal, row(obstacles.velocity, piece)) > 0.0:
            soon = seen_from(obstacles, piece, here, scales.lookout)
            if distance_to(obstacles, piece, here, soon) < needed + scales.margin:
                # Backing away from it would never end, so step aside, and keep to that side.
                aside = (
                    aside if dot(aside, aside) > 0.0 else _out_of_the_way(obstacles, piece, here)
                )
                normal = aside
        gap = height_above(obstacles, piece, normal, here) - needed
        _set(
            rows,
            contact[FIRST_ROW] + k - contact[ROW_FROM],
            k,
            normal,
            gap,
            0.0,
            _wall_step(scales, k / last, gap),
        )


@inline
def _trace_back(contact: np.ndarray, before: np.ndarray, horizon: int, rows: Rows) -> None:
    """Point each row at the one that it continues."""
    r = contact[FIRST_ROW]
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        then = min(k + 1, horizon)
        if before[ROW_FROM] <= then < before[ROW_TO]:
            rows.previous[r] = before[FIRST_ROW] + then - before[ROW_FROM]
        r += 1
    for spring in range(min(contact[SPRINGS], before[SPRINGS])):
        rows.previous[r + spring] = before[FIRST_ROW] + before[ROW_TO] - before[ROW_FROM] + spring


@kernel
def _fill(
    board: np.ndarray,
    thread: int,
    beacons: Beacons,
    contacts: Contacts,
    last: Contacts,
    wishes: Wishes,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    first_row: np.ndarray,
    links: Links,
    rows: Rows,
) -> None:
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for i in range(first, end):
            r, old, caution = first_row[i], 0, wishes.caution[i]
            for index in range(first_row[i], first_row[i + 1]):
                rows.previous[index] = -1
            for index in range(contacts.sizes[i]):
                contact, link = contacts.table[i, index], rows.first_link[i] + index
                links.owner[link], links.other[link] = beacons.ids[i], contact[OTHER]
                links.start[link] = contact[FIRST_ROW] = r
                rows.shared[link] = contact[ENTRY] >= 0 and not (
                    beacons.fixed[contact[ENTRY]] or beacons.fixed[i]
                )
                r += contact[ROW_TO] - contact[ROW_FROM] + contact[SPRINGS]
                if r == contact[FIRST_ROW]:
                    continue
                if contact[ENTRY] < 0:
                    _obstacle_rows(i, contact, beacons, caution, obstacles, world, scales, rows)
                elif contact[ROW_TO] > contact[ROW_FROM]:
                    _collision_rows(i, contact, beacons, caution, scales, rows)
                if contact[SPRINGS]:
                    _formation_rows(i, contact, beacons, wishes.slots, world, scales, rows)
                while old < last.sizes[i] and last.table[i, old, OTHER] < contact[OTHER]:
                    old += 1
                if old < last.sizes[i] and last.table[i, old, OTHER] == contact[OTHER]:
                    _trace_back(contact, last.table[i, old], beacons.tracks.shape[1] - 1, rows)
        phase, first, end = claim_next(board, thread)
