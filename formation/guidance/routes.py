"""Shortest ways through a roadmap, for robots that do not see their slots."""

from typing import NamedTuple

import numpy as np

from formation.guidance.heap import pop, push
from formation.guidance.roadmap import GOAL, NARROW, SQUEEZE, Roadmap, way_in
from formation.guidance.sight import in_sight, room_along
from formation.guidance.waypoints import ROOMY
from mpc.geometry.box_tree import NONE, holds_all, next_near_box
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, minus, norm, point, row, store
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claimed, thread_count

# A search goes on until ways are this many times as long as the robot's, and some radii more.
_BEYOND, _RADII_BEYOND = 1.5, 20.0
# A robot that sees its waypoint looks around for a better one once in so many steps.
_LOOK_AROUND = 4


class Routes(NamedTuple):
    """For each robot of one kind, the last search through its roadmap."""

    robots: np.ndarray  # their indices in the shard
    searched_from: np.ndarray  # (robot, 3)
    searched_to: np.ndarray  # (robot,): costs up to this are the least
    to_go: np.ndarray  # (robot, waypoint)
    onward: np.ndarray
    entry: np.ndarray  # (robot,): the waypoint that it is heading for, or GOAL
    distance: np.ndarray  # (robot,): along its way; 0 if it sees its slot, and inf if there is none
    steps: np.ndarray  # (robot,): since it looked around
    heaps: np.ndarray  # (thread, room, 2)


def none_yet(robots: np.ndarray, roadmap: Roadmap) -> Routes:
    count, nodes = len(robots), len(roadmap.points)
    return Routes(
        robots,
        searched_from=np.full((count, 3), np.inf),
        searched_to=np.zeros(count),
        to_go=np.zeros((count, nodes), np.float32),
        onward=np.zeros((count, nodes), np.int32),
        entry=np.full(count, GOAL),
        distance=np.zeros(count),
        steps=np.zeros(count, np.int64),
        heaps=np.empty((thread_count(count), len(roadmap.others) + nodes + 1, 2)),
    )


@inline
def _last_leg(obstacles: Obstacles, radius: float, a: Vector, goal: Vector, wanted: float) -> float:
    room = room_along(obstacles, a, goal, radius, wanted)
    return np.inf if room < radius else norm(minus(a, goal)) + SQUEEZE * radius * (room < wanted)


@inline
def _search(
    obstacles: Obstacles,
    roadmap: Roadmap,
    start: Vector,
    goal: Vector,
    to_go: np.ndarray,
    onward: np.ndarray,
    queue: np.ndarray,
) -> float:
    """Dijkstra's search from a goal: each waypoint's cost to go, and the next one on its way.

    It stops some way beyond the start, and returns the cost that it reached.
    """
    radius, reach, queued, leaf = roadmap.radius, roadmap.reach, 0, NONE
    wanted = max(NARROW / ROOMY * room_along(obstacles, goal, goal, 0.0, ROOMY * radius), radius)
    for node in range(len(to_go)):
        to_go[node], onward[node] = np.inf, GOAL
    while True:
        leaf = next_near_box(roadmap.tree, leaf, goal, goal, reach, 0.0, 0.0)
        if leaf != NONE:
            node = roadmap.leaves[leaf]
            to_go[node] = _last_leg(obstacles, radius, row(roadmap.points, node), goal, wanted)
            if to_go[node] < np.inf:
                queued = push(queue, queued, float(to_go[node]), node)
        elif queued or holds_all(roadmap.tree, goal, reach):
            break
        else:
            reach *= 2
    enough = np.inf
    while queued:
        cost, best, queued = pop(queue, queued)
        if cost > enough:
            return enough
        if cost > to_go[best]:
            continue
        here = row(roadmap.points, best)
        away = norm(minus(here, start))
        if enough == np.inf and away < roadmap.reach and in_sight(obstacles, start, here, radius):
            enough = _BEYOND * (cost + away) + _RADII_BEYOND * radius
        for link in range(roadmap.first[best], roadmap.first[best + 1]):
            node, via, total = roadmap.others[link], best, cost + roadmap.costs[link]
            if onward[best] == GOAL and to_go[node] == np.inf:
                # It may see the goal too, from farther than was looked.
                direct = _last_leg(obstacles, radius, row(roadmap.points, node), goal, wanted)
                if cost <= direct <= total:
                    via, total = GOAL, direct
            if np.float32(total) < to_go[node]:
                to_go[node], onward[node] = total, via
                queued = push(queue, queued, float(to_go[node]), node)
    return np.inf


@inline
def _sees_slot(obstacles: Obstacles, start: Vector, slots: np.ndarray, radius: float) -> bool:
    """Slots that move are followed wherever they lead, and so may pass nearer a corner."""
    goal = row(slots, len(slots) - 1)
    if in_sight(obstacles, start, goal, radius):
        return True
    sees = norm(minus(row(slots, 0), goal)) > 0.0
    for k in range(len(slots)):
        sees, start = sees and in_sight(obstacles, start, row(slots, k), radius / 2), row(slots, k)
    return sees


@kernel
def find_ways(
    board: np.ndarray,
    thread: int,
    obstacles: Obstacles,
    roadmap: Roadmap,
    routes: Routes,
    tracks: np.ndarray,
    slots: np.ndarray,
) -> None:
    """Bring each robot's entry and distance up to date."""
    radius = roadmap.radius
    while claim(board, thread):
        for r in claimed(board, thread):
            i, to_go, onward = routes.robots[r], routes.to_go[r], routes.onward[r]
            start, goal = point(tracks, i, 0), point(slots, i, slots.shape[1] - 1)
            node, distance = GOAL, 0.0
            if not _sees_slot(obstacles, start, slots[i], radius):
                stale = not norm(minus(goal, row(routes.searched_from, r))) < 0.2 * radius
                for _ in range(2):
                    if stale:
                        routes.searched_to[r] = _search(
                            obstacles, roadmap, start, goal, to_go, onward, routes.heaps[thread]
                        )
                        store(routes.searched_from, r, goal)
                    routes.steps[r] = 0 if stale else (routes.steps[r] + 1) % _LOOK_AROUND
                    reach = 0.0 if routes.steps[r] else roadmap.reach
                    node, distance = way_in(
                        obstacles, roadmap, start, to_go, routes.entry[r], reach
                    )
                    if stale or distance <= routes.searched_to[r]:
                        break
                    stale = True
            # In the open it may see farther along its way than it looked.
            while node != GOAL and onward[node] != GOAL:
                ahead = row(roadmap.points, onward[node])
                if not in_sight(obstacles, start, ahead, radius):
                    break
                node = onward[node]
                distance = norm(minus(ahead, start)) + to_go[node]
            routes.entry[r], routes.distance[r] = node, distance
