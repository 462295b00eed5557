"""Assembles the rows that robots negotiate over: collision, obstacle and formation rows."""

import numpy as np

from mpc.geometry.obstacles import (
    Obstacles,
)
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.memory import prefetch
from mpc.kernels.threads import claim, claimed, spread
from mpc.network.base import Links
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.collision_constraints import collision_rows
from mpc.problem.contact_table import (
    ENTRY,
    FIRST_ROW,
    FORMATION_ROWS,
    OTHER,
    ROW_FROM,
    ROW_TO,
    Contacts,
    World,
)
from mpc.problem.formation_edges import formation_edge_rows
from mpc.problem.obstacle_constraints import obstacle_rows
from mpc.problem.references import References
from mpc.robots.scales import Scales
from mpc.staged.problem import Rows

# So many of the next robot's contacts are fetched ahead, two to a cache line.
_FETCHED_CONTACTS = 8


def build_rows(
    neighbours: NeighbourPlans,
    contacts: Contacts,
    last: Contacts,
    references: References,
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
    spread(
        _fill,
        len(contacts.sizes),
        neighbours,
        contacts,
        last,
        references,
        obstacles,
        world,
        scales,
        first_row,
        links,
        rows,
    )
    return links, rows


@inline
def _trace_back(contact: np.ndarray, before: np.ndarray, horizon: int, rows: Rows) -> None:
    """Point each row at the one that it continues."""
    r = contact[FIRST_ROW]
    for k in range(contact[ROW_FROM], contact[ROW_TO]):
        then = min(k + 1, horizon)
        if before[ROW_FROM] <= then < before[ROW_TO]:
            rows.previous[r] = before[FIRST_ROW] + then - before[ROW_FROM]
        r += 1
    for index in range(min(contact[FORMATION_ROWS], before[FORMATION_ROWS])):
        rows.previous[r + index] = before[FIRST_ROW] + before[ROW_TO] - before[ROW_FROM] + index


@inline
def _fetch_contacts(i: int, contacts: Contacts, last: Contacts) -> None:
    for index in range(0, _FETCHED_CONTACTS, 2):
        prefetch((contacts.table[i], last.table[i]), index * contacts.table.shape[2])


@kernel
def _fill(
    board: np.ndarray,
    thread: int,
    neighbours: NeighbourPlans,
    contacts: Contacts,
    last: Contacts,
    references: References,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    first_row: np.ndarray,
    links: Links,
    rows: Rows,
) -> None:
    while claim(board, thread):
        for i in claimed(board, thread):
            r, old, margin_factor = first_row[i], 0, references.margin_factor[i]
            _fetch_contacts(min(i + 1, len(last.sizes) - 1), contacts, last)
            for index in range(first_row[i], first_row[i + 1]):
                rows.previous[index] = -1
            for index in range(contacts.sizes[i]):
                contact, link = contacts.table[i, index], rows.first_link[i] + index
                links.owner[link], links.other[link] = neighbours.ids[i], contact[OTHER]
                links.start[link] = contact[FIRST_ROW] = r
                rows.shared[link] = contact[ENTRY] >= 0 and not (
                    neighbours.fixed[contact[ENTRY]] or neighbours.fixed[i]
                )
                r += contact[ROW_TO] - contact[ROW_FROM] + contact[FORMATION_ROWS]
                if r == contact[FIRST_ROW]:
                    continue
                if contact[ENTRY] < 0:
                    obstacle_rows(
                        i, contact, neighbours, margin_factor, obstacles, world, scales, rows
                    )
                elif contact[ROW_TO] > contact[ROW_FROM]:
                    collision_rows(i, contact, neighbours, margin_factor, scales, rows)
                if contact[FORMATION_ROWS]:
                    formation_edge_rows(
                        i,
                        contact,
                        neighbours,
                        references.slots,
                        contacts.misses,
                        world,
                        scales,
                        rows,
                    )
                while old < last.sizes[i] and last.table[i, old, OTHER] < contact[OTHER]:
                    old += 1
                if old < last.sizes[i] and last.table[i, old, OTHER] == contact[OTHER]:
                    _trace_back(contact, last.table[i, old], neighbours.tracks.shape[1] - 1, rows)
