"""Occupancy grids: their files, and the obstacles that they become."""

import json

import numpy as np
import pytest
from PIL import Image
from support.flights import labelled

import formation
from formation.formats.maps import from_rows, read_map, to_rows
from formation.guidance.pieces import build_obstacles
from formation.guidance.sight import room_between
from formation.scenario.obstacles import clearance

MOVING_AI = "type octile\nheight 3\nwidth 4\nmap\n.@..\nGST.\n...W\n"
YAML = "image: floor.pgm\nresolution: 0.5\norigin: [10, 20, 0]\nnegate: 0\nfree_thresh: 0.196\n"
# Free, unknown and occupied; the picture's top row has the highest y.
SHADES = np.array([[254, 205, 0], [254, 254, 206]], np.uint8)
BLOCKED = [[False, False, False], [False, True, True]]


def loaded(start, **keys):
    return labelled([start], [start], obstacles=[{"type": "map", **keys}])


def test_a_moving_ai_map_counts_rows_from_a_cell_on_the_origin(tmp_path):
    (tmp_path / "a.map").write_bytes(b"\xef\xbb\xbf" + MOVING_AI.replace("\n", "\r\n").encode())
    (obstacle,) = loaded([0, 0], file=tmp_path / "a.map").obstacles
    centres = np.argwhere(np.ones((4, 3))).astype(float)
    assert centres[clearance(obstacle, centres) == 0].tolist() == [[1, 0], [2, 1], [3, 2]]
    assert clearance(obstacle, np.array([[0, 2.3]])) == pytest.approx(0.2)  # from the map's edge


@pytest.mark.parametrize(
    ("name", "pixels", "change"),
    [
        ("floor.pgm", SHADES, ("", "")),
        ("floor.pgm", 255 - SHADES, ("negate: 0", "negate: true")),
        ("floor.pgm", SHADES, ("floor.pgm", "/home/robot/maps/floor.pgm")),
        ("floor.png", SHADES.astype(np.uint16) * 257, ("pgm", "png")),
        ("floor.png", np.dstack([SHADES] * 3), ("pgm", "png")),
        (
            "floor.png",
            np.dstack([SHADES * 0 + 255, (SHADES > 205) * np.uint8(255)]),
            ("pgm", "png"),
        ),
        ("floor.pgm", np.array([[0, 255, 100], [0, 0, 10]], np.uint8), ("negate: 0", "mode: raw")),
    ],
)
def test_only_what_is_known_to_be_free_is_free(tmp_path, name, pixels, change):
    Image.fromarray(pixels).save(tmp_path / name)
    (tmp_path / "floor.yaml").write_text(YAML.replace(*change))
    keys = read_map(tmp_path / "floor.yaml")
    assert from_rows(keys.pop("cells")).tolist() == BLOCKED
    assert keys == {"resolution": 0.5, "origin": [10, 20, 0]}


def test_a_scenario_holds_its_map_without_the_file(tmp_path):
    Image.fromarray(SHADES).save(tmp_path / "floor.pgm")
    (tmp_path / "floor.yaml").write_text(YAML)
    keys = {"robots": {"start": [[10.25, 20.25]]}, "formations": [{"points": [[11.25, 20.25]]}]}
    keys["obstacles"] = [{"type": "map", "file": "floor.yaml"}]
    (tmp_path / "a.json").write_text(json.dumps(keys))
    text = json.dumps(formation.load_scenario(tmp_path / "a.json").to_dict())
    (tmp_path / "floor.pgm").unlink()
    (obstacle,) = formation.Scenario(**json.loads(text)).obstacles
    points = np.array([[10.75, 20.75], [10.75, 20.4]])
    assert clearance(obstacle, points) == pytest.approx([0, 0.1])


@pytest.mark.parametrize(("density", "yaw"), [(0.1, 0.0), (0.6, 0.7), (0.9, -2.0)])
def test_merged_cells_are_exactly_as_far_as_single_ones(density, yaw):
    random = np.random.default_rng(1)
    blocked = random.random((17, 23)) < density
    keys = {"cells": to_rows(blocked), "resolution": 0.3, "origin": [1, -2, yaw]}
    (obstacle,) = loaded([99, 99], **keys).obstacles
    local = random.uniform(-3, 26, (1500, 2))
    centres = np.argwhere(np.pad(blocked, 1, constant_values=True).T) - 0.5
    expected = np.linalg.norm((np.abs(local[:, None] - centres) - 0.5).clip(0), axis=2).min(axis=1)
    world = (1 - 2j) + 0.3 * np.exp(1j * yaw) * (local @ [1, 1j])
    points = np.column_stack([world.real, world.imag, 0 * world.real])
    assert clearance(obstacle, points) == pytest.approx(0.3 * expected, abs=1e-9)
    pieces = build_obstacles([obstacle])
    assert room_between(pieces, points, points, np.inf) == pytest.approx(0.3 * expected, abs=1e-9)
    assert len(pieces.rounding) < 0.7 * len(centres)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.map", MOVING_AI.replace("GST.", "GST"), "line 6: 3 cells, but the width is 4"),
        ("a.map", MOVING_AI.replace("...W\n", ""), "2 rows, but the height is 3"),
        ("a.map", MOVING_AI.replace("W", "7"), "line 7: '7' is not a cell"),
        ("a.map", MOVING_AI.replace("4", "900000"), "900,000 × 3 cells; the limit"),
        ("a.csv", "x,y\n1,2", "this is not a map"),
        ("a.pgm", "P2 1 1 255 0", "Name the YAML file"),
        ("a.yaml", YAML.replace("floor", "lost"), "lost.pgm: no such picture"),
        ("a.yaml", YAML.replace("floor.pgm", "a.yaml"), "cannot be read as a picture"),
        ("a.yaml", YAML.replace("floor", "huge"), "9,000 × 9,000 cells; the limit"),
        ("a.yaml", YAML.replace("floor", "cut"), "cannot be read as a picture"),
        ("a.yaml", YAML.replace("0.5", "0"), "resolution is 0"),
        ("a.yaml", YAML.replace("origin", "o"), "origin is missing"),
        ("a.yaml", YAML.replace("0.196", "20"), "free_thresh is 20"),
    ],
)
def test_bad_files(tmp_path, name, text, cause):
    (tmp_path / "huge.pgm").write_bytes(b"P5 9000 9000 255\n")
    (tmp_path / "cut.pgm").write_bytes(b"P5 90 90 255\nabc")
    (tmp_path / name).write_text(text)
    with pytest.raises(formation.FormationError, match=f"obstacles.0.file: .*{cause}"):
        loaded([0, 0], file=tmp_path / name)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "a map takes file; add file"),
        ({"cells": ["..", "3."]}, "row 1 has 3 cells, but row 0 has 2"),
        ({"cells": [".x"]}, "'x', which is not a cell"),
        ({"cells": ["99999."] * 999}, "the limit is"),
        ({"cells": [".@" * 250, "@." * 250] * 250}, "more than 100,000 rectangles"),
        ({"cells": ["@."]}, r"is inside obstacles.0 \(a map\)"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(formation.FormationError, match=cause):
        loaded([0, 0], **keys)


def test_a_map_may_be_named_from_the_home_folder(tmp_path, monkeypatch):
    (tmp_path / "room.map").write_text("type octile\nheight 1\nwidth 3\nmap\n..@\n")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    scenario = labelled([[0, 0]], [[1, 0]], obstacles={"type": "map", "file": "~/room.map"})
    assert scenario.obstacles[0].cells == ["2.@"]
