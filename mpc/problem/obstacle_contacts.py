"""Which obstacles each robot has to reckon with in this step, and at which times."""

from mpc.geometry.bodies import BEND, RADIUS
from mpc.geometry.box_tree import NONE, next_near_box
from mpc.geometry.grid import Grid
from mpc.geometry.obstacles import Obstacles, boxes_apart, distance_to, seen_from
from mpc.geometry.vectors import norm, point, row
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import Contacts, World, include, record_contact
from mpc.robots.scales import Scales

# A plan that comes within this share of its distance from an obstacle runs into it.
STRUCK = 0.7


@inline
def meet_obstacles(
    i: int,
    neighbours: NeighbourPlans,
    grid: Grid,
    obstacles: Obstacles,
    world: World,
    scales: Scales,
    found: Contacts,
) -> None:
    samples, boxes = neighbours.tracks.shape[1], grid.boxes
    distance = neighbours.bodies[i, RADIUS] + neighbours.bodies[i, BEND]
    low, high = row(boxes, i), (boxes[i, 3], boxes[i, 4], boxes[i, 5])
    piece, until = NONE, world.time + samples * scales.dt
    while True:
        piece = next_near_box(obstacles.tree, piece, low, high, 0.0, world.time, until)
        if piece == NONE:
            break
        speed = norm(row(obstacles.velocity, piece))
        check = distance + scales.cap + 0.5 * (grid.strides[i] + speed * scales.dt)
        near = checked = (samples, 0)
        struck = False
        for k in range(samples):
            a = seen_from(
                obstacles, piece, point(neighbours.tracks, i, k), world.time + k * scales.dt
            )
            if not struck and boxes_apart(obstacles, piece, a, a, check):
                continue
            gap = distance_to(obstacles, piece, a, a)
            # A plan that runs into a new obstacle has to be drawn back, all the way to its end.
            struck |= gap < STRUCK * distance and speed == 0.0
            checked = include(checked, k, int(gap < check or struck), samples)
            near = include(near, k, int(gap < distance + scales.near or struck), samples)
        intervals = max(checked[0] - 1, 0), checked[1]
        record_contact(i, -1 - piece, -1 - piece, near, intervals, 0, samples - 1, found)
