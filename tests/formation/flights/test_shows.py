"""Exports against their consumers' own checks, and whole shows from the command line."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.consumers import fly_pieces, load_show, separation, studio_frames
from support.made_runs import dash, driven, integrator, passing

from formation.errors import FormationError
from formation.flights import crazyswarm, skybrush
from formation.flights.flight import flight_of
from formation.run import Keyframes


def read_acceleration(path):
    return max(
        np.linalg.norm(np.diff(studio_frames(path, rate), 2, axis=0), axis=2).max() * rate**2
        for rate in range(24, 31)
    )


@pytest.mark.parametrize(("rows", "excess"), [(10**6, 1.03), (0, 1.1)])
def test_a_resampled_show_keeps_its_acceleration(tmp_path, monkeypatch, rows, excess):
    monkeypatch.setattr(skybrush, "_MOST_ROWS", rows)
    written = skybrush.export(flight_of(passing()), tmp_path / "show.zip")
    assert 0.99 < read_acceleration(tmp_path / "show.zip") < excess
    assert written.slowdown == 1


def test_a_jump_in_velocity_is_spread_over_a_control_step(tmp_path):
    sudden = replace(integrator(2), velocity=None, max_acceleration=np.full(2, np.inf))
    run = driven([[0, 0]], np.zeros((20, 1, 2)), groups=[sudden])
    run.positions[:, 0, 0] = 0.15 - 0.15 * np.abs(run.times - 1)
    written = skybrush.export(flight_of(run), tmp_path / "show.zip")
    assert read_acceleration(tmp_path / "show.zip") <= 0.3 / 0.1
    assert written.studio.acceleration <= 0.3 / 0.1


def test_the_figures_are_those_of_studios_frames(tmp_path):
    climb, cross = dash([[0, 0, 1], [0, 0, 1]], 12), dash([[1, 0, 0], [-1, 0, 0]], 15)
    run = driven([[0, 0, 0], [3, 0.5, 0.1]], np.concatenate([climb, cross]))
    figures = skybrush.export(flight_of(run), tmp_path / "show.zip").studio
    assert figures == pytest.approx((np.hypot(0.5, 0.1), 1.5, 1.2, 1, 1.44), abs=0.025)
    frames = studio_frames(tmp_path / "show.zip", 30)
    assert figures.separation == pytest.approx(min(pdist(frame)[0] for frame in frames), abs=1e-5)


def test_colours_fade_in_step_with_a_show_that_is_slowed(tmp_path):
    colors = np.array([[[255, 0, 0]] * 2, [[0, 255, 0]] * 2], np.uint8)
    weak = replace(integrator(2), max_acceleration=np.full(2, 0.25))
    run = passing(lights=Keyframes([10, 20], colors), groups=[weak])
    assert skybrush.export(flight_of(run), tmp_path / "show.zip").slowdown == pytest.approx(2)
    rows = load_show(tmp_path / "show.zip")["1.csv"]
    expected = [[255, 0, 0], [255, 0, 0], [204, 51, 0], [0, 255, 0], [0, 255, 0]]
    assert rows[[0, 200, 240, 400, -1], 4:].tolist() == expected


def test_drones_that_start_within_the_stated_skew_keep_apart(tmp_path):
    run = driven([[0, 0, 1], [0.5, 0, 1]], dash([[1, 0, 0], [1, 0, 0]], 14))
    skew = crazyswarm.export(flight_of(run), tmp_path).skew
    flown = fly_pieces([tmp_path / "0.csv", tmp_path / "1.csv"])

    def apart(seconds):
        late = int(100 * seconds)
        return separation(np.stack([flown[late:, 0], flown[:-late, 1]], axis=1))

    assert apart(skew) >= 0.3 > apart(1.2 * skew)


def test_a_run_through_the_floor_is_exported_only_with_a_lower_ground(tmp_path):
    dive = dash([[0, 0, -1]], 5)
    with pytest.raises(FormationError, match=r"'0' goes 0\.250 m below z = 0; set ground"):
        flight_of(driven([[0, 0, 0]], dive))
    for run in driven([[0, 0, 0]], dive, keys={"ground": -1}), driven([[0, 0, -0.5]], dive):
        skybrush.export(flight_of(run), tmp_path / "show.zip")
        lowest = load_show(tmp_path / "show.zip")["0.csv"][:, 3].min()
        assert lowest == pytest.approx(run.positions[-1, 0, 2])


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (passing(keys={"cruise": [20, 0]}), "cruises at 20 m/s"),
        (driven([[0, 0]], np.ones((9, 1, 2))), r"ends \(arrived\) .* moving at 1.27 m/s"),
    ],
)
def test_a_run_that_is_not_from_rest_to_rest_is_refused(run, cause):
    with pytest.raises(FormationError, match=cause):
        flight_of(run)


def test_a_flight_through_a_wall_of_a_map_is_refused(tmp_path):
    def export(cells):
        run = driven([[0.5, 0.5]], dash([[1, 0]], 14), keys={"obstacles": [room(cells)]})
        return skybrush.export(flight_of(run), tmp_path / "show.zip")

    assert export(["..."]).clearance == pytest.approx(0.35, abs=1e-6)
    with pytest.raises(FormationError, match="too near obstacle 0"):
        export([".#."])


def room(cells):
    return {"type": "map", "cells": cells, "resolution": 1, "origin": [0, 0, 0]}
