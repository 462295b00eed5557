"""The player, driven in a real browser and judged by its pixels and its text."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.scenes import AWKWARD, HOSTILE, obstacles, staged_scene

import viz
from viz.api import notebook_html

# Two robots 4 m apart fly 3 m along y in 10 s; a third, unlinked, waits between them.
TIMES = np.linspace(0, 10, 101)
START = np.array([[0.0, 0, 1], [4, 0, 1], [2, -1, 2]])
TRAVEL = np.array([[0, 3.0, 0], [0, 3, 0], [0, 0, 0]])
RED, GREEN = 0, 1


def trio(dimension=2, offset=0.0):
    start, travel = START[:, :dimension] + offset, TRAVEL[:, :dimension]
    return viz.Scene(
        TIMES,
        start + TIMES[:, None, None] / 10 * travel,
        np.full(3, 0.25),
        names=["red", "green", "blue"],
        colors=255 * np.eye(3, dtype=np.uint8),
        slots=viz.Keyframes([0], [start + travel]),
        edges=viz.Keyframes([0, 80], [np.array([[0, 1]]), np.array([[2, 0]])]),
        plans=viz.Keyframes([0], [np.linspace(0.1, 1, 10)[:, None] * travel[:, None]]),
        formation_error=3 - 0.3 * TIMES,
        clearance=1 + TIMES,
    )


def settle(page):
    page.evaluate("new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def text(page, *selectors):
    settle(page)
    return [page.locator(selector).text_content() for selector in selectors]


def pixels(page):
    settle(page)
    url = page.evaluate("document.getElementById('view').toDataURL()")
    return np.array(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))), "i2")


def find(page, channel):
    """Centre on the page, and radius, of the robot whose colour is one channel."""
    image = pixels(page)
    vivid = 2 * image[..., channel] - image[..., :3].sum(axis=2) > 60
    rows, columns = np.nonzero(vivid & (image[..., 3] > 250))
    left = page.locator("#view").bounding_box()["x"]
    return np.array([left + np.median(columns), np.median(rows)]), np.sqrt(len(rows) / np.pi)


def drag(page, dx, dy):
    page.mouse.move(700, 300)
    page.mouse.down()
    page.mouse.move(700 + dx, 300 + dy, steps=2)
    page.mouse.up()


@pytest.mark.parametrize("offset", [0, 500_000])
def test_robots_are_at_true_size_and_place(open_player, offset):
    page = open_player(trio(offset=offset))
    (red, radius), (green, _) = find(page, RED), find(page, GREEN)
    scale = (green - red)[0] / 4
    assert radius / scale == pytest.approx(0.25, rel=0.06)
    press(page, "End")
    assert (find(page, RED)[0] - red) / scale == pytest.approx([0, -3], abs=0.03)
    press(page, "n")
    assert text(page, "#position") == [f"{offset:.2f}, {offset + 3:.2f} m"]


def test_play_pause_and_speed(open_player):
    page = open_player.page
    page.clock.install(time=0)
    open_player(trio())
    page.clock.pause_at(1000)

    def after_a_second():
        page.clock.run_for(1000)
        return float(page.input_value("#scrub"))

    page.click("#play")
    assert after_a_second() == pytest.approx(1, abs=0.05)
    page.select_option("#speed", "2")
    page.keyboard.press("]")
    assert after_a_second() == pytest.approx(5, abs=0.1)
    page.focus("#play")
    page.keyboard.press("Space")
    assert after_a_second() == pytest.approx(5, abs=0.1)
    assert page.text_content("#play") == "Play"


def test_slider_keys_and_charts_share_one_time(open_player):
    page = open_player(trio())
    readouts = "#clock", "#error span", "#clearance span"
    page.locator("#scrub").fill("4")
    assert text(page, *readouts) == ["4.0 s", "1.80 m", "5.00 m"]
    press(page, "Shift+ArrowRight", "ArrowLeft")
    assert text(page, *readouts) == ["4.9 s", "1.53 m", "5.90 m"]
    page.click("#clearance canvas", position={"x": 4 + 0.8 * 242, "y": 30})
    settle(page)
    assert float(page.input_value("#scrub")) == pytest.approx(8, abs=0.06)
    press(page, "Home", "ArrowLeft")
    assert text(page, *readouts) == ["0.0 s", "3.00 m", "1.00 m"]


def test_zoom_holds_the_point_under_the_cursor_and_drag_pans(open_player):
    page = open_player(trio())
    place, radius = find(page, RED)
    page.mouse.move(*place)
    page.mouse.wheel(0, -400)
    zoomed, larger = find(page, RED)
    assert zoomed == pytest.approx(place, abs=2) and larger > 1.5 * radius
    drag(page, 50, -80)
    assert find(page, RED)[0] - zoomed == pytest.approx([50, -80], abs=1)
    assert page.is_hidden("#robot")
    page.click("#reset")
    assert find(page, RED)[0] == pytest.approx(place)
    press(page, "-")
    assert find(page, RED)[1] == pytest.approx(0.8 * radius, rel=0.05)


def test_orbit_shows_the_other_side(open_player):
    page = open_player(trio(3))
    assert find(page, RED)[0][0] < find(page, GREEN)[0][0]
    drag(page, -520, 0)
    assert find(page, RED)[0][0] > find(page, GREEN)[0][0]
    press(page, *"a" * 17)
    assert find(page, RED)[0][0] < find(page, GREEN)[0][0]


@pytest.mark.parametrize("dimension", [2, 3])
def test_picking_a_robot_shows_its_plan_and_neighbours(open_player, dimension):
    page = open_player(trio(dimension))
    press(page, "4")
    before = pixels(page)
    page.mouse.click(*find(page, RED)[0])
    facts = "#name", "#neighbours", "#velocity", "#remaining"
    assert text(page, *facts) == ["red", "green", "0.30 m/s", "3.00 m"]
    red = [(image == (255, 0, 0, 255)).all(axis=2).sum() for image in (before, pixels(page))]
    assert red[1] > red[0] + 40
    press(page, "End")
    page.click("#neighbours button")
    assert text(page, *facts) == ["blue", "red", "0.00 m/s", "0.000 m"]
    press(page, "Escape")
    assert page.is_hidden("#robot")
    page.fill("#find", "GRE")
    page.check("#follow")
    box = page.locator("#view").bounding_box()
    middle = [box["x"] + box["width"] / 2, box["height"] / 2]
    assert find(page, GREEN)[0] == pytest.approx(middle, abs=3)


def test_every_layer_toggles(open_player):
    page = open_player(staged_scene(5, 3, obstacles=obstacles(3)))
    page.locator("#scrub").fill("3")
    whole = pixels(page)
    for key, name in enumerate(["trails", "slots", "links", "plans", "obstacles", "names", "grid"]):
        page.click(f"#{name}")
        assert (pixels(page) != whole).any(axis=2).sum() > 30, name
        press(page, str(key + 1))
    assert (pixels(page) == whole).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_scenes_play(open_player, name):
    scene = AWKWARD[name]()
    page = open_player(scene)
    press(page, "p", "p", "f", "End")
    assert text(page, "#clock") == [f"{scene.times[-1]:.1f} s"]
    assert "NaN" not in page.inner_text("aside")
    assert (pixels(page)[..., :3].min(axis=2) > 200).any()


def test_names_stay_text_also_in_a_notebook(open_player, tmp_path):
    scene = staged_scene(names=HOSTILE, title=HOSTILE[1] + "\"'&amp;")
    cell = tmp_path / "cell.html"
    cell.write_text(f"<meta charset=utf-8>{notebook_html(scene)}", encoding="utf-8")
    page = open_player.page
    page.goto(cell.as_uri())
    frame = page.frames[1]
    frame.click("#title")
    assert frame.text_content("#title") == scene.title
    for name in HOSTILE[:3]:
        page.keyboard.press("n")
        assert text(frame, "#name") == [name]
    assert frame.evaluate("window.hacked") is None


def test_a_long_run_of_a_thousand_robots_plays_from_under_20_mb(open_player, tmp_path):
    plain = staged_scene(1000, 3, 900)
    steps = np.arange(900)
    scene = staged_scene(
        1000,
        3,
        900,
        headings=np.zeros((900, 1000)),
        slots=viz.Keyframes(steps, plain.positions),
        edges=viz.Keyframes(steps, [plain.edges.values[0]] * 900),
    )
    page = open_player(scene)
    assert (tmp_path / "player.html").stat().st_size < 20e6
    page.locator("#scrub").fill("45")
    page.fill("#find", "r500")
    shown, remaining = text(page, "#position", "#remaining")
    place = [float(value) for value in shown.removesuffix(" m").split(",")]
    assert place == pytest.approx(scene.positions[450, 500], abs=0.01)
    assert float(remaining.removesuffix(" m")) < 0.01
    page.click("#play")
    page.locator("#clock", has_text="46.").wait_for()


def test_colours_change_and_a_cruising_leader_is_described_from_the_ground(open_player):
    scene, cruise = trio(), np.array([20.0, 0])
    swapped = viz.Keyframes([20, 60], np.array([scene.colors, scene.colors[[1, 0, 2]]]))
    positions = scene.positions + TIMES[:, None, None] * cruise
    changes = {"lights": swapped, "leader": np.zeros(101, int), "cruise": cruise, "slots": None}
    page = open_player(replace(scene, positions=positions, distance_to_go=10 - TIMES, **changes))
    (red, _), (green, _) = find(page, RED), find(page, GREEN)
    press(page, "End")
    assert find(page, GREEN)[0][0] == pytest.approx(red[0], abs=2)
    assert find(page, RED)[0][0] == pytest.approx(green[0], abs=2)
    press(page, "n")
    shown = text(page, "#name", "#position", "#velocity", "#distance span")
    assert shown == ["red (leader)", "200.00, 3.00 m", "20.00 m/s", "0.000 m"]
