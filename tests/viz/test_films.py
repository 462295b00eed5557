"""GIF and MP4 files, decoded again and measured."""

import subprocess
import sys
import tracemalloc
from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy import ndimage
from support.scenes import AWKWARD, obstacles, staged_scene

import viz
from viz.gif import gif_film
from viz.mp4 import mp4_film
from viz.style import THEME

RED, GREEN = (255, 0, 0), (0, 255, 0)


def gif_frames(path):
    with Image.open(path) as image:
        return [np.array(frame.convert("RGB"), "i2") for frame in ImageSequence.Iterator(image)]


def mp4_frames(path):
    reader = imageio_ffmpeg.read_frames(str(path))
    width, height = next(reader)["size"]
    return [np.frombuffer(raw, np.uint8).reshape(height, width, 3).astype("i2") for raw in reader]


def blob(frame, color):
    """Centre (column, row) and radius of what is drawn in a colour, right of the panel."""
    mask = np.abs(frame[..., :3].astype(int) - color).max(axis=2) < 110
    mask[:, : frame.shape[1] // 4] = False
    return np.array(ndimage.center_of_mass(mask)[::-1]), np.sqrt(mask.sum() / np.pi)


def still(points, radii, **keys):
    colors = np.array([RED, GREEN], np.uint8)
    return viz.Scene(np.zeros(1), np.array([points], float), np.array(radii), colors=colors, **keys)


@pytest.mark.parametrize("offset", [0, 500_000])
@pytest.mark.parametrize(("name", "decode"), [("a.gif", gif_frames), ("a.MP4", mp4_frames)])
def test_robots_are_drawn_at_true_size_with_y_up(tmp_path, name, decode, offset):
    scene = still(np.add([[0, 0], [4, 3]], offset), [0.25, 0.5])
    frame = decode(viz.animate(scene, tmp_path / name))[0]
    (red, small), (green, large) = blob(frame, RED), blob(frame, GREEN)
    scale = np.linalg.norm(green - red) / 5
    assert (green - red) / scale == pytest.approx([4, -3], abs=0.02)
    assert (small / scale, large / scale) == pytest.approx((0.25, 0.5), rel=0.04)


def test_in_space_z_is_up_and_a_near_robot_hides_a_far_one():
    frame = gif_film(still([[0, 0, 1], [0, 0, 3]], [0.3, 0.3])).frame(0)
    assert blob(frame, GREEN)[0][1] < blob(frame, RED)[0][1] - 100

    tilt, turn = np.radians([22, -68])
    toward = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
    for points, front in [([toward, -toward], 0), ([-toward, toward], 1)]:
        stacked = still([[0, 0, -1], [0, 0, 1]], [0.5, 0.5])
        positions = np.array([points, stacked.positions[0]])
        film = gif_film(replace(stacked, times=np.arange(2.0), positions=positions))
        column, row, _ = film.camera.project(toward).astype(int)
        assert film.frame(0)[row, column, :3].argmax() == front


@pytest.mark.parametrize("bearing", np.radians([0, 40, 90, 125, 160]))
def test_a_long_shape_is_seen_from_its_side(bearing):
    end = np.array([4 * np.cos(bearing), 4 * np.sin(bearing), 0])
    camera = gif_film(still([end, -end], [0.2, 0.2])).camera
    columns = camera.project([end, -end])[:, 0]
    assert np.ptp(columns) / camera.scale > 0.9 * 8


def test_a_robot_behind_an_obstacle_is_dimmed_and_one_in_front_is_not():
    wall = viz.Obstacle("box", center=[0, 0, 1], size=[6, 0.2, 3])
    points = [[-2, -0.5, 1], [2, 0.5, 1]]
    film = gif_film(still(points, [0.2, 0.2], obstacles=[wall]))
    front, back = film.camera.project(points).astype(int)
    frame = film.frame(0)
    assert frame[front[1], front[0], 0] > 180
    assert 60 < frame[back[1], back[0], 1] < 130


def test_obstacles_keep_their_notches_and_move():
    film = gif_film(staged_scene(obstacles=obstacles(2)))

    def filled(point, time):
        column, row, _ = film.camera.project(np.array(point, float)).astype(int)
        return film.frame(time)[row, column, 2] > 70

    assert filled([2.2, 2.7], 0) and not filled([3.1, 2.8], 0)
    assert filled([-2.1, 2.1], 0) and not filled([-2.1, 2.1], 5) and filled([-0.6, 2.1], 5)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "change",
    [
        {"slots": None},
        {"edges": None},
        {"plans": None},
        {"headings": np.zeros((60, 5))},
        {"failed_at": np.array([1, 9, 9, 9, np.inf])},
        {"workspace": ([-2, -2, 0], [np.inf, 2, 9])},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_layer_shows(change, dimension):
    if "workspace" in change:
        change = {"workspace": [corner[:dimension] for corner in change["workspace"]]}
    plain = gif_film(staged_scene(5, dimension)).frame(3)
    changed = gif_film(staged_scene(5, dimension, **change)).frame(3)
    assert (plain != changed)[:, 240:].any(axis=2).sum() > 20


@pytest.mark.parametrize("dimension", [2, 3])
def test_gif_holds_every_frame_and_leaves_no_ghosts(tmp_path, dimension):
    scene = staged_scene(30, dimension, 21)
    calls = []
    path = viz.animate(scene, tmp_path / "a.gif", lambda *call: calls.append(call), width=480)
    film, decoded = gif_film(scene, 480), gif_frames(path)
    assert calls == [(done, 41) for done in range(1, 42)]
    assert Image.open(path).info | {"loop": 0, "duration": 50} == Image.open(path).info
    for frame, time in zip(decoded, film.times, strict=True):
        drawn = film.frame(time)
        error = np.abs(frame - drawn[..., :3]).max(axis=2)
        assert error.mean() < 1.5 and error.max() < 70
        bare = (drawn == film.backdrop.pixels).all(axis=2)
        assert (frame == decoded[0])[bare & (film.frame(0) == film.backdrop.pixels).all(2)].all()


def test_mp4_plays_in_real_time_then_rests(tmp_path):
    scene = staged_scene(30, samples=21)
    film = mp4_film(scene, 481)
    decoded = mp4_frames(viz.animate(scene, tmp_path / "-a:b.mp4", width=481))
    assert len(decoded) == 2 * 30 + 1 + 30
    for index in (0, 30, 60):
        drawn = film.frame(index / 30)[..., :3]
        errors = [np.abs(frame - drawn).mean() for frame in decoded]
        assert errors[index] < 3
        assert index != 30 or np.argmin(errors) == 30


def test_mp4_memory_does_not_grow_with_length(tmp_path):
    def peak(duration):
        scene = staged_scene(times=np.linspace(0, duration, 60))
        tracemalloc.start()
        viz.animate(scene, tmp_path / "a.mp4", width=320)
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    peak(0.1)
    assert peak(5) < 1.2 * peak(0.5)


def test_long_runs_are_thinned_and_keep_both_ends():
    scene = staged_scene(samples=20_000, plans=None)
    for film, most in [(gif_film(scene), 300), (mp4_film(scene), 1800)]:
        assert 0.9 * most < len(film.times) <= most
        assert film.times[[0, -1]].tolist() == scene.times[[0, -1]].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_scenes_are_filmed(tmp_path, name):
    frames = gif_frames(viz.animate(AWKWARD[name](), tmp_path / "a.gif", width=320))
    world = frames[-1][:, 80:]
    assert (np.ptp(world, axis=2) > 60).any() or (world.max(axis=2) > 90).any()


@pytest.mark.parametrize("name", ["a.gif", "a.mp4", "a.html"])
def test_an_interrupted_file_leaves_the_old_one(tmp_path, name):
    def interrupt(done, total):
        raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        viz.animate(staged_scene(), tmp_path / name, interrupt)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_a_failing_encoder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("viz.mp4.ENCODING", ["-preset", "nonesuch"])
    with pytest.raises(OSError, match="ffmpeg could not write"):
        viz.animate(staged_scene(), tmp_path / "a.mp4")
    assert not list(tmp_path.iterdir())


def test_bad_requests_are_refused_by_name(tmp_path):
    scene = staged_scene()
    with pytest.raises(ValueError, match=r"a\.avi.*\.gif, \.mp4, \.html"):
        viz.animate(scene, tmp_path / "a.avi")
    with pytest.raises(ValueError, match="width is 10"):
        viz.animate(scene, tmp_path / "a.gif", width=10)
    (tmp_path / "folder.gif").mkdir()
    with pytest.raises(ValueError, match="is a folder"):
        viz.animate(scene, tmp_path / "folder.gif")
    with pytest.raises(ValueError, match=r"radii has shape \(2,\); give \(5,\)"):
        staged_scene(radii=np.ones(2))


def test_import_is_light():
    heavy = {"matplotlib", "numba", "PIL", "tkinter", "scipy", "formation", "mpc", "dynamics"}
    code = f"import sys, viz; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_colours_fade_in_a_gif(tmp_path):
    lights = viz.Keyframes([1, 3], np.array([[RED], [GREEN]], np.uint8))
    scene = viz.Scene(np.arange(5) / 4, np.zeros((5, 1, 2)), np.ones(1), lights=lights)
    frames = gif_frames(viz.animate(scene, tmp_path / "fade.gif", width=480))
    column, row = blob(frames[0], RED)[0].round().astype(int)
    seen = np.array([frame[row, column] for frame in frames])
    assert (seen[:6] == RED).all() and (seen[15:] == GREEN).all()
    assert (np.diff(seen[:, 1]) >= 0).all() and len(set(seen[:, 1])) > 5


def test_the_camera_travels_with_a_cruising_fleet():
    times, start = np.linspace(0, 10, 11), np.array([[0.0, 0], [0, 4]])
    keys = {"colors": np.array([RED, GREEN], np.uint8), "cruise": [30, 0]}
    keys["obstacles"] = [viz.Obstacle("ball", [150, 2], radius=1)]
    film = gif_film(
        viz.Scene(times, start + times[:, None, None] * [30, 0], np.full(2, 0.5), **keys)
    )
    frames = [film.frame(time).copy() for time in (0, 5, 10)]
    (first, radius), (last, _) = blob(frames[0], RED), blob(frames[2], RED)
    assert first == pytest.approx(last, abs=0.5) and radius > 20
    column, row = ((first + blob(frames[0], GREEN)[0]) / 2).astype(int)
    assert [frame[row + 9, column + 9, 2] > 70 for frame in frames] == [False, True, False]


def test_a_map_is_drawn_without_seams_and_a_leader_is_marked():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    cells = (np.indices((60, 60)).reshape(2, -1).T[:, None] + square) / 30 + [1, -1]
    keys = {
        "colors": np.array([RED, GREEN], np.uint8),
        "obstacles": [viz.Obstacle("map", points=cells)],
    }
    scene = viz.Scene(np.zeros(1), np.array([[[0.0, 0], [4, 0]]]), np.full(2, 0.2), **keys)
    plain, led = (
        gif_film(s).frame(0).copy() for s in (scene, replace(scene, leader=np.ones(1, int)))
    )
    (left, row), (right, _) = (blob(plain, color)[0].astype(int) for color in (RED, GREEN))
    metre = (right - left) // 4
    assert (plain[row, left + metre + 3 : right - metre - 3, :3] == THEME["obstacle"]).all()
    assert (plain[row + 5, left + metre // 2, :3] != THEME["obstacle"]).all()
    marked = (plain != led).any(axis=2)
    marked[:, : marked.shape[1] // 4] = False
    middle = [(each.min() + each.max()) / 2 for each in np.nonzero(marked)]
    assert middle == pytest.approx([row, right], abs=2)
