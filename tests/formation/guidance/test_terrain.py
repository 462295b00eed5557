"""Pieces, their tree, roadmaps, and the proof that there is no way."""

import numpy as np
import pytest
from scipy import ndimage
from support.flights import arrives, box, distance_from, labelled, ring

import formation
from formation.control.translation import build_fleet
from formation.coordinates import spatial
from formation.formats.maps import to_rows
from formation.guidance.pieces import build_obstacles
from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain
from formation.simulation.referee import Referee
from mpc.geometry.obstacles import in_frame


def terrain_of(scenario):
    return Terrain(scenario, build_fleet(scenario), build_obstacles(scenario.obstacles))


def floor_with_hatch(width):
    """From below a floor to above it, far from the hatch."""
    half = width / 2
    slabs = [box([2 + side * (half + 6), 0, 2], [12, 20, 0.2]) for side in (-1, 1)]
    slabs += [box([2, 1 + side * (half + 6), 2], [width, 12, 0.2]) for side in (-1, 1)]
    walls = {"min": [-9, -9, 0.2], "max": [9, 9, 4]}
    return labelled([[-3, -2, 1]], [[-3, -2, 3.5]], obstacles=slabs, workspace=walls)


def test_the_tree_misses_no_piece_however_they_move():
    random = np.random.default_rng(0)
    tables = [
        box(
            random.uniform(-9, 9, 2),
            random.uniform(0.1, 1, 2),
            velocity=random.normal(size=2) * (i % 2),
        )
        for i in range(75)
    ]
    points, frame = random.uniform(-9, 9, (1, 1, 2)), np.array([0.5, -1, 0])
    scenario = labelled([[99, 99]], [[99, 99]], obstacles=tables)
    referee = Referee(scenario, in_frame(build_obstacles(scenario.obstacles), frame))
    for time in np.linspace(0, 8, 50):
        points = random.uniform(-9, 9, (1, 1, 2)).repeat(2, axis=1)
        least = min(
            distance_from(one, points + time * (frame[:2] - one["velocity"])).min()
            for one in tables
        )
        assert referee.clearances(spatial(points), time, True) == pytest.approx(least - 0.15)


@pytest.mark.parametrize("dent", [0, 0.3])
@pytest.mark.parametrize("corners", [17, 40, 1000])
def test_a_round_polygon_is_never_shrunk_and_grows_by_2_mm_at_most(corners, dent):
    outline = ring(corners, 3) * (1 + dent * ring(corners, 1)[:, :1] ** 4)
    table = {"type": "polygon", "points": outline}
    pieces = build_obstacles(labelled([[9, 9]], [[9, 9]], obstacles=[table]).obstacles)
    points = spatial(outline * np.random.default_rng(0).uniform(1, 1.2, (corners, 1)))
    grown = distance_from(table, points) - room_between(pieces, points, points, 9)
    assert grown.min() > -1e-9 and grown.max() < (2e-3 if corners > 64 else 1e-9)
    assert len(pieces.corners) < 500


def test_a_convex_polygon_stays_solid():
    table = {"type": "polygon", "points": ring(1000, 3)}
    pieces = build_obstacles(labelled([[9, 9]], [[9, 9]], obstacles=[table]).obstacles)
    inside = spatial(ring(500, 1) * np.linspace(0, 2.99, 500)[:, None])
    assert room_between(pieces, inside, inside, 9).max() <= 0


@pytest.mark.parametrize(("side", "sparse"), [(12, False), (40, True)])
def test_ways_and_their_absence_agree_with_a_flood_fill(side, sparse):
    random = np.random.default_rng(side)
    blocked = random.random((side, side)) < 0.38
    rooms, free = ndimage.label(~blocked)[0], np.argwhere(~blocked)
    cells = free[random.integers(len(free), size=(2, 25))]
    starts, goals = spatial(cells[..., ::-1].astype(float))
    table = {"type": "map", "cells": to_rows(blocked)}
    terrain = terrain_of(
        labelled(starts[:1, :2], goals[:1, :2], {"radius": 0.3}, obstacles=[table])
    )
    apart = rooms[*cells[0].T] != rooms[*cells[1].T]
    assert 0 < apart.sum() < 25
    assert (terrain.no_way(0, starts, goals) == apart).all()
    for way in terrain.ways(0, starts[~apart], goals[~apart]):
        assert room_between(terrain.still, way[:-1], way[1:], 1).min() > 0.3 - 1e-6
    assert (len(terrain.roadmap(0).points) > 800) == sparse


@pytest.mark.parametrize(("width", "lost"), [(0.28, True), (0.33, False)])
def test_no_way_is_said_only_of_a_hatch_that_is_too_narrow(width, lost):
    ends = np.array([[[-3, -2, 1.0]], [[-3, -2, 3.5]]])
    assert terrain_of(floor_with_hatch(width)).no_way(0, *ends) == [lost]


def test_a_robot_finds_a_hatch():
    assert arrives(floor_with_hatch(0.6)).times[-1] < 15


def test_robots_cross_a_map_of_fine_cells_round_a_slanted_wall():
    y, x = (np.mgrid[:120, :160] + 0.5) * 0.05
    blocked = (np.abs(x - 2 - 0.7 * y) < 0.1) & (y < 4.5)
    table = {"type": "map", "cells": to_rows(blocked), "resolution": 0.05, "origin": [0, 0]}
    starts = np.array([[1, 0.5], [1, 1.5], [1, 2.5]])
    run = formation.simulate(labelled(starts, starts + np.array([6, 0]), obstacles=[table]))
    assert run.summary.status == "arrived"
    offsets = np.abs(run.positions[:, :, None] - np.column_stack([x[blocked], y[blocked]]))
    assert np.linalg.norm((offsets - 0.025).clip(0), axis=-1).min() >= 0.15
