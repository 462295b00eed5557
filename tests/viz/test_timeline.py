import numpy as np
import pytest
from support.scenes import staged_scene

from viz import Keyframes, Scene
from viz.canvas import Canvas
from viz.style import detail_for
from viz.timeline import Timeline, extremes


def cruising(**keys):
    """One robot moving along x at 1 m/s, sampled each second."""
    times = np.arange(6.0)
    scene = Scene(times, np.c_[times, 0 * times][:, None], np.array([0.1]), **keys)
    return Timeline(scene, detail_for(1))


def test_positions_and_headings_are_interpolated_the_short_way():
    moment = cruising(headings=np.array([[3.0], [-3.0]] * 3)).at(0.5)
    assert moment.positions.tolist() == [[0.5, 0]]
    assert moment.headings == pytest.approx([np.pi])


def test_slots_travel_smoothly_but_jump_to_a_new_shape():
    slots = Keyframes(np.arange(6), np.array([[[x, 0.0]] for x in (0, 1, 2, 30, 31, 32)]))
    timeline = cruising(slots=slots)
    assert [timeline.at(t).slots[0, 0] for t in (0.5, 1.5, 2.5, 3.5, 5)] == [0.5, 1.5, 2, 30.5, 32]


def test_an_older_plan_stays_where_it_was_made_and_never_points_backwards():
    timeline = cruising(plans=Keyframes([1], np.array([[[[1.0, 0], [2, 0], [3, 0]]]])))
    assert timeline.at(0).plans is None
    assert timeline.at(1).plans[0, :, 0].tolist() == [1, 2, 3, 4]
    assert timeline.at(2.5).plans[0, :, 0].tolist() == [2.5, 2.5, 3, 4]


def test_a_trail_is_the_recent_past():
    scene = staged_scene(samples=100)
    moment = Timeline(scene, detail_for(5)).at(scene.times[70])
    np.testing.assert_allclose(moment.trails[3, 1:], scene.positions[70:29:-1, 3])
    assert (np.diff(moment.fading) <= 0).all()


def test_thinning_a_curve_keeps_a_single_dip():
    values = np.random.default_rng(0).uniform(1, 2, 100_003)
    values[[77_777, 77_778]] = -1, np.nan
    kept = extremes(values, 500)
    assert len(kept) <= 502 and {0, 77_777, 100_002} <= set(kept)


@pytest.mark.parametrize("angle", np.linspace(0, 2 * np.pi, 11))
def test_marks_cover_their_true_area(angle):
    canvas = Canvas(200, 200, (0, 0, 0))
    along = np.linspace(0, 90, 7)[:, None] * [np.cos(angle), np.sin(angle)]
    canvas.lines([100.3 + along], (255, 0, 0), 1.7)
    assert canvas.pixels[..., 0].sum() / 255 == pytest.approx(90 * 1.7, rel=0.02)
    canvas.discs([(50 + angle, 50, 0)], 9.3, (0, 255, 0))
    assert canvas.pixels[..., 1].sum() / 255 == pytest.approx(np.pi * 9.3**2, rel=0.01)


def test_marks_never_write_outside_the_image():
    canvas = Canvas(40, 30, (0, 0, 0))
    memory = np.zeros((90, 40, 4), np.uint8)
    canvas.pixels = memory[30:60]
    values = [-1e300, -1e9, -3, -0.5, 0, 15, 29.9, 30, 40, 41, 1e9, 1e300, np.nan, np.inf]
    points = np.random.default_rng(0).choice(values, (3000, 3))
    canvas.lines(points.reshape(-1, 3, 3), (255, 255, 255), 5)
    canvas.discs(points, 6, (255, 255, 255), gloss=1)
    for x, y, _ in points[:200].tolist():
        canvas.text("edge", x, y, 20, (255, 255, 255))
    assert memory[30:60].any() and not memory[:30].any() and not memory[60:].any()
