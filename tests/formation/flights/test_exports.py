from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyder, polyval
from support.consumers import fly_pieces, fly_show, load_pieces, load_show, separation
from support.made_runs import dash, driven, integrator, passing

from formation.errors import FormationError
from formation.flights import crazyswarm, skybrush
from formation.flights.flight import flight_of


def to_crazyswarm(run, folder, height=None):
    written = crazyswarm.export(flight_of(run, height), folder)
    return written, [folder / f"{name}.csv" for name in run.names]


def flown_by(consumer, run, folder):
    if consumer is crazyswarm:
        return fly_pieces(to_crazyswarm(run, folder)[1])
    skybrush.export(flight_of(run), folder / "show.zip")
    return fly_show(folder / "show.zip")


def bouncing(start, directions, legs=1, **changes):
    """Back and forth at full acceleration: the worst case for both a fit and a chord."""
    there = dash(directions, 6)
    return driven(start, np.concatenate([there, -there] * legs), **changes)


def test_pieces_are_smooth_from_rest_to_rest_and_within_limits(tmp_path):
    run = passing()
    written, paths = to_crazyswarm(run, tmp_path, height=1.5)
    for drone, pieces in enumerate(map(load_pieces, paths)):
        assert 2 <= len(pieces) <= 31 and not pieces[:, 25:].any()
        assert np.cumsum(pieces[:, 0], dtype=np.float32)[-1] == written.seconds
        for order in range(4):
            terms = polyder(pieces[:, 1:25].reshape(-1, 3, 8).T, order)
            starts, ends = terms[0].T, polyval(pieces[:, 0], terms, tensor=False).T
            assert starts[1:] == pytest.approx(ends[:-1], abs=1e-7)
            rest = [[*run.positions[step, drone], 1.5] for step in (0, -1)] if order == 0 else 0
            assert np.abs([starts[0], ends[-1]] - np.array(rest)).max() < 1e-7
    assert 1 < written.slowdown < 1.2
    assert 0.9 < np.abs(fly_pieces(paths, 2)).max() <= 1
    flown = fly_pieces(paths)
    clock = np.clip(np.arange(len(flown)) / 100 / written.slowdown - 0.5, 0, 2.8)
    exact = -1 + np.where(clock < 1.4, clock**2 / 2, 1.96 - (2.8 - clock) ** 2 / 2)
    assert flown[:, 0, 0] == pytest.approx(exact, abs=0.003)
    assert written.clearance == pytest.approx(0.35 - 0.3, abs=1e-6)


@pytest.mark.parametrize("consumer", [crazyswarm, skybrush])
def test_drones_that_turn_back_just_short_of_each_other_keep_apart(tmp_path, consumer):
    start = [[0, 0, 1], [0, 0, 1.601 + 0.36]]
    run = bouncing(start, [[0, 0, 1], [0, 0, 0]], legs=20, downwash=np.full(2, 2.0))
    assert 0.3 - 2e-6 <= separation(flown_by(consumer, run, tmp_path), downwash=2) < 0.33


@pytest.mark.parametrize("consumer", [crazyswarm, skybrush])
def test_a_tight_turn_around_an_obstacle_is_not_cut(tmp_path, consumer):
    sideways = np.repeat([1.0, -1.0, 1.0], [10, 20, 10])[:, None, None] * [0, 1]
    run = driven([[-2, 0]], sideways + dash([[1, 0]], 20) / 2)
    middle = run.positions[20, 0] - [0, 0.4]
    ball = {"type": "ball", "center": middle.tolist(), "radius": 0.2495}
    run.scenario_keys["obstacles"] = [ball]
    flown = flown_by(consumer, run, tmp_path)
    assert np.linalg.norm(flown[:, 0, :2] - middle, axis=1).min() >= 0.3995 - 2e-6


def test_the_fit_stays_above_the_ground_and_under_the_ceiling(tmp_path):
    room = {"workspace": {"min": [-1, -1, -1], "max": [1, 1, 0.36]}}
    heights = flown_by(crazyswarm, bouncing([[0, 0, 0]], [[0, 0, 1]], 3, keys=room), tmp_path)[
        ..., 2
    ]
    assert -1e-6 <= heights.min() < 0.01 and 0.35 < heights.max() <= 0.36 + 1e-6


def test_a_model_that_reverses_at_once_is_slowed_to_what_a_drone_can_do(tmp_path):
    sudden = replace(integrator(2), velocity=None, max_acceleration=np.full(2, np.inf))
    run = driven([[0, 0]], np.zeros((20, 1, 2)), groups=[sudden])
    run.positions[:, 0, 0] = 1.5 - 1.5 * np.abs(run.times - 1)
    written, paths = to_crazyswarm(run, tmp_path)
    assert written.slowdown > 1.2 and 3.9 < np.abs(fly_pieces(paths, 2)).max() <= 4


def test_a_run_of_no_steps_still_has_two_pieces(tmp_path):
    _, paths = to_crazyswarm(driven([[1, 2, 3]], np.zeros((0, 1, 3))), tmp_path)
    assert len(load_pieces(paths[0])) == 2 and (fly_pieces(paths) == [1, 2, 3]).all()


def test_a_show_holds_one_file_for_each_drone(tmp_path):
    run = passing(names=["../a", "b"], colors=np.array([[1, 2, 3], [255, 0, 9]], np.uint8))
    written = skybrush.export(flight_of(run, 2.0), tmp_path / "show.zip")
    show = load_show(tmp_path / "show.zip")
    assert list(show) == ["__a.csv", "b.csv"] and "'../a' as __a.csv" in written.notes[0]
    rows = show["b.csv"]
    assert (rows[:, 0] == 10 * np.arange(len(rows))).all()
    assert rows[[0, -1], 1:].tolist() == [[1, 0.35, 2, 255, 0, 9], [-0.96, 0.35, 2, 255, 0, 9]]
    assert np.abs(np.diff(rows[::25, 1], 2)).max() == pytest.approx(0.25**2, abs=1e-8)
    assert (rows[100, 1], written.slowdown) == (0.5, 1)


@pytest.mark.parametrize("consumer", [crazyswarm, skybrush])
def test_a_collision_that_the_summary_missed_writes_nothing(tmp_path, consumer):
    with pytest.raises(FormationError, match=r"too near drone|stray"):
        flown_by(consumer, passing(gap=0), tmp_path)
    assert not list(tmp_path.iterdir())


def with_a_gap():
    run = passing()
    run.positions[:5, 1] = np.nan
    return run


@pytest.mark.parametrize(
    ("run", "height", "cause"),
    [
        (passing(status="unsafe"), 1, "unsafe"),
        (driven([[0, 0]], np.ones((9, 1, 2)), "interrupted"), 1, "'0' moving at 1.27 m/s"),
        (with_a_gap(), 1, "'1' has no position"),
        (passing(), float("nan"), "--height is nan"),
        (bouncing([[0, 0, 1]], [[1, 0, 0]]), 1, "its own z"),
        (bouncing([[500_000, 0]], [[1, 0]]), 1, "float32"),
        (bouncing([[0, 0]], [[1, 1]], legs=120), 1, "does not fit in the 31 pieces"),
    ],
)
def test_refusals(tmp_path, run, height, cause):
    with pytest.raises(FormationError, match=cause):
        to_crazyswarm(run, tmp_path, height)
    assert not list(tmp_path.iterdir())


def test_other_files_in_the_folder_are_kept(tmp_path):
    to_crazyswarm(passing(names=["old", "0"]), tmp_path)
    with pytest.raises(FormationError, match=r"old\.csv belongs to another flight"):
        to_crazyswarm(passing(), tmp_path)
    (tmp_path / "old.csv").unlink()
    (tmp_path / "1.csv").write_text("x,y\n")
    with pytest.raises(FormationError, match="no trajectory"):
        to_crazyswarm(passing(), tmp_path)
