import io
import json
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.spatial.distance import cdist, pdist

from formation.errors import FormationError
from formation.formats.points import read_points
from formation.scenario import Scenario, load_scenario

CORNERS = np.array([[30, 20], [170, 50], [60, 130]])
RED = (220, 30, 40)


def triangle(ink=RED, page="white", mode="RGB"):
    large = Image.new(mode, (800, 600), page)
    ImageDraw.Draw(large).polygon((4 * CORNERS).ravel().tolist(), ink)
    return large.reduce(4)


def on_its_side():
    exif = Image.Exif()
    exif[0x0112] = 6
    return triangle().rotate(90, expand=True), {"exif": exif}


def photographed():
    light = np.linspace(0.7, 1, 200)[:, None]
    noise = np.random.default_rng(0).normal(0, 4, (150, 200, 3))
    return Image.fromarray((np.array(triangle()) * light + noise).clip(0, 255).astype("u1"))


def sixteen_bits():
    return Image.fromarray(np.array(triangle(60, 250, "L")).astype(np.uint16) * 256)


SAVED = {
    "plain.png": (triangle(), {}, RED),
    "LOUD.PNG": (triangle(page="#101030"), {}, RED),
    "white.png": (triangle("white", (255, 255, 255, 0), "RGBA"), {}, (255, 255, 255)),
    "black.png": (triangle("black", (0, 0, 0, 0), "RGBA"), {}, None),
    "faint.png": (triangle("#eeeeee"), {}, (238, 238, 238)),
    "palette.png": (triangle().quantize(16), {}, RED),
    "deep.png": (sixteen_bits(), {}, None),
    "noisy.jpeg": (triangle(), {"quality": 40}, RED),
    "print.jpg": (triangle().convert("CMYK"), {}, RED),
    "phone.JPG": (*on_its_side(), RED),
    "misnamed.jpg": (triangle(), {"format": "PNG"}, RED),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_triangle_however_it_was_saved(tmp_path, name):
    picture, options, color = SAVED[name]
    picture.save(tmp_path / name, **options)
    figure = read_points(tmp_path / name)
    assert cdist(CORNERS * [1, -1], figure.sample(3).points).min(axis=1).max() < 3
    found = figure.sample(40)
    assert off_the_triangle(found.points) < (3 if "quality" in options else 2)  # JPEG halves colour
    assert pdist(found.points).min() > 0.55 * 393 / 40
    assert found.colors is None if color is None else np.abs(found.colors - [color]).max() < 20


def off_the_triangle(points):
    sides = np.linspace(CORNERS, np.roll(CORNERS, 1, axis=0), 500).reshape(-1, 2)
    return cdist(points * [1, -1], sides).min(axis=1).max()


def test_a_shaded_and_grainy_page_is_still_the_page(tmp_path):
    photographed().save(tmp_path / "photo.jpg")
    assert off_the_triangle(read_points(tmp_path / "photo.jpg").sample(60).points) < 2


@pytest.mark.parametrize(
    ("width", "count", "radii"), [(1, 200, [50]), (9, 30, [46]), (25, 90, [25, 50])]
)
def test_a_ring_is_one_line_unless_the_robots_can_show_its_two_sides(tmp_path, width, count, radii):
    picture = Image.new("1", (120, 120), 1)
    ImageDraw.Draw(picture).ellipse([10, 10, 109, 109], outline=0, width=width)
    picture.save(tmp_path / "ring.png")
    points = read_points(tmp_path / "ring.png").sample(count).points
    off = np.abs(np.linalg.norm(points - [60, -60], axis=1)[:, None] - radii)
    assert off.min(axis=1).max() < 1.3 and off.min(axis=0).max() < 1


@pytest.mark.parametrize("filled", [False, True])
def test_any_count_gives_that_many_distinct_points(tmp_path, filled):
    picture = triangle()
    draw = ImageDraw.Draw(picture)
    draw.line([20, 90, 190, 90, 150, 140], "blue", 2)
    draw.ellipse([150, 10, 156, 16], "green")
    picture.save(tmp_path / "logo.png")
    figure = read_points(tmp_path / "logo.png", filled)
    for count in [1, 2, 3, 5, 8, 13, 34, 500]:
        found = figure.sample(count)
        assert len(np.unique(found.points, axis=0)) == len(found.colors) == count


def test_a_saved_scenario_keeps_the_points_and_colours_of_every_fleet_size(tmp_path):
    picture = triangle()
    ImageDraw.Draw(picture).rectangle([140, 100, 180, 140], "blue")
    picture.save(tmp_path / "logo.png")
    scenario = Scenario(
        robots={"start": {"shape": "grid", "count": 30}},
        formations={"file": tmp_path / "logo.png", "filled": True, "width": 40},
        events=[{"time": 1, "fail": "3"}, {"time": 2, "fail": "4"}],
    )
    keys = json.loads(json.dumps(scenario.to_dict()))
    (tmp_path / "logo.png").unlink()
    before, after = scenario.stages[0], Scenario(**keys).stages[0]
    for count in (30, 29, 28):
        slots, colors = after.slots(count), after.source.colors_for(count)
        assert (slots == before.slots(count)).all()
        assert (colors == before.source.colors_for(count)).all()
        in_square = (slots >= [slots[:, 0].max() - 12, -99]).all(axis=1) & (slots[:, 1] < 0)
        assert ((colors[:, 2] == 255) == in_square).all() and in_square.any()


def saved(picture, format):
    picture.save(data := io.BytesIO(), format)
    return data.getvalue()


def stating_a_size(width, height):
    data = saved(triangle(), "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


CONFETTI = np.random.default_rng(0).integers(0, 256, (70, 70, 3), "u1").repeat(6, 0).repeat(6, 1)
REFUSED = [
    ("a.png", stating_a_size(9000, 9000), "limit of 64,000,000 pixels"),
    ("a.png", stating_a_size(90000, 90000), "limit of 64,000,000 pixels"),
    ("a.png", saved(triangle(), "PNG")[:200], "damaged picture"),
    ("a.png", b"", "damaged picture"),
    ("a.png", saved(Image.new("RGB", (9, 9), "white"), "PNG"), "blank"),
    ("a.png", saved(Image.fromarray(CONFETTI), "PNG"), "as in a photograph"),
    ("a.png", saved(triangle(), "WEBP"), "a WebP picture.*Save it as PNG"),
    ("a.gif", saved(triangle(), "GIF"), "a GIF picture.*Save it as PNG"),
    ("a.ai", b"%PDF-1.5\n", "an Illustrator drawing.*as SVG"),
    ("a.DXF", b"0\nSECTION\n2\nHEADER\n", "a DXF drawing.*as SVG"),
    ("a.glb", b"glTF\2\0\0\0", "a glTF model.*STL, OBJ or PLY"),
    ("a.ods", b"PK\3\4", "an OpenDocument spreadsheet.*as CSV"),
    ("a.xlsx", b"\xd0\xcf\x11\xe0", "protected Excel workbook.*without a password"),
]


@pytest.mark.parametrize(("name", "data", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_not_read_is_named_with_a_route(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(FormationError, match=f"{name}: .*{cause}"):
        read_points(tmp_path / name)


def test_a_picture_given_as_a_scenario_is_told_where_it_belongs(tmp_path):
    triangle().save(tmp_path / "logo.png")
    with pytest.raises(FormationError, match=r'a PNG picture, not a scenario.*file = "logo\.png"'):
        load_scenario(tmp_path / "logo.png")
