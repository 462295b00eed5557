import json
import struct
from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from formation.errors import FormationError
from formation.formats.points import read_points
from formation.scenario import Scenario

BOX = np.array(list(product([0, 4], [0, 2], [0, 2])), float)
QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
TRIANGLES = BOX[[(a, *pair) for a, b, c, d in QUADS for pair in ((b, c), (c, d))]]


def lines(prefix, rows):
    return "".join(f"{prefix}{' '.join(map(str, row))}\n" for row in rows)


def ply(points, faces=(), colored=False):
    columns = [f"float {axis}" for axis in "xyz"]
    columns += ["uchar red", "uchar green", "uchar blue"] * colored
    head = f"ply\nformat ascii 1.0\nelement vertex {len(points)}\n"
    head += "".join(f"property {column}\n" for column in columns)
    if faces:
        head += f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    rows = [[*p, *[255 * (p[0] > 0), 0, 99] * colored] for p in np.asarray(points).tolist()]
    return head + "end_header\n" + lines("", rows) + lines("4 ", faces)


OBJ = lines("v ", BOX) + lines("f ", np.add(QUADS, 1))
FACETS = "".join(
    f"facet normal 0 0 0\n outer loop\n{lines('  vertex ', each)} endloop\nendfacet\n"
    for each in TRIANGLES
)
BINARY = b"".join(struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in TRIANGLES)
SAVED = {
    "plain.obj": OBJ.encode(),
    "WINDOWS.OBJ": OBJ.replace("\n", "\r\n").replace(" ", "\t").encode("utf-16"),
    "textured.obj": (
        "# Würfel\nmtllib gone.mtl\no box\n"
        + lines("v ", BOX)
        + "vt 0 0\nvn 0 0 1\n"
        + "".join(
            f"usemtl m{n}\nf {' '.join(f'{i - 8}/1/1' for i in quad)}\n"
            for n, quad in enumerate(QUADS)
        )
    ).encode("cp1252"),
    "text.stl": f"solid box\n{FACETS}endsolid box\n".encode(),
    "binary.STL": b"solid, though binary".ljust(80) + struct.pack("<I", 12) + BINARY + b"\n",
    "quads.ply": ply(BOX, QUADS).encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_box_however_it_was_saved_has_its_corners_first(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    found = read_points(tmp_path / name).sample(8)
    assert sorted(found.points.tolist()) == BOX.tolist() and found.colors is None


def test_points_lie_evenly_on_the_surface_with_its_colours(tmp_path):
    (tmp_path / "box.ply").write_text(ply(BOX, QUADS, colored=True))
    found = read_points(tmp_path / "box.ply").sample(200)
    assert np.abs(found.points / [2, 1, 1] - 1).max(axis=1) == pytest.approx(np.ones(200))
    assert found.colors[:, 0] == pytest.approx(found.points[:, 0] / 4 * 255, abs=1)
    lattice_gap = np.sqrt(40 / 200 / np.sin(np.pi / 3))
    assert pdist(found.points).min() > 0.6 * lattice_gap
    probes = np.random.default_rng(0).dirichlet([1, 1, 1], 200) @ TRIANGLES
    assert cdist(probes.reshape(-1, 3), found.points).min(axis=1).max() < lattice_gap


def formed(path, count):
    robots = {"start": {"shape": "grid", "count": count, "center": [0, 0, 0]}}
    return Scenario(robots=robots, formations={"file": path})


def test_a_small_cloud_stays_put_like_a_table(tmp_path):
    (tmp_path / "cloud.ply").write_text(ply(BOX))
    assert formed(tmp_path / "cloud.ply", 9).stages[0].slots(9).tolist() == BOX.tolist()
    start = {"file": tmp_path / "cloud.ply"}
    scenario = Scenario(robots={"start": start}, formations={"shape": "home"})
    assert scenario.roster.starts.tolist() == BOX.tolist()


def test_a_large_cloud_is_thinned_evenly_however_unevenly_it_was_scanned(tmp_path):
    x = np.concatenate([np.linspace(-1, 0, 5000), np.linspace(0, 1, 200)])
    (tmp_path / "scan.ply").write_text(ply(np.outer(x, [1, 0, 0]), colored=True))
    scenario = formed(tmp_path / "scan.ply", 20)
    keys = json.loads(json.dumps(scenario.to_dict()))
    (tmp_path / "scan.ply").unlink()
    for stage in (scenario.stages[0], Scenario(**keys).stages[0]):
        gaps = np.diff(stage.slots(20)[:, 0])
        assert gaps.min() == pytest.approx(1) and gaps.max() < 2
        assert 8 <= (stage.source.colors_for(20)[:, 0] == 255).sum() <= 12


REFUSED = [
    ("a.obj", "", "no triangles"),
    ("a.obj", OBJ + "f 1 2 99\n", "damaged"),
    ("a.obj", OBJ.replace("4.0", "nan"), "not finite"),
    ("a.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3", "no area"),
    ("a.stl", SAVED["binary.STL"][:300].decode("latin-1"), "damaged"),
    ("a.ply", ply(BOX).replace("vertex 8", "vertex 3000000"), "limit of 2,000,000"),
    ("a.ply", ply(BOX).replace("vertex 8", "vertex 12"), "damaged"),
    ("a.ply", ply(BOX, QUADS)[:-20], "damaged"),
]


@pytest.mark.parametrize(("name", "text", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(tmp_path, name, text, cause):
    (tmp_path / name).write_bytes(text.encode("latin-1"))
    with pytest.raises(FormationError, match=f"{name}: .*{cause}"):
        read_points(tmp_path / name)


def test_a_huge_file_is_refused_unread_and_a_mesh_cannot_be_filled(tmp_path):
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(129 * 2**20)
    with pytest.raises(FormationError, match="limit of 128 MB"):
        read_points(tmp_path / "huge.stl")
    (tmp_path / "box.obj").write_text(OBJ)
    with pytest.raises(FormationError, match="only a drawing or a picture can be filled"):
        read_points(tmp_path / "box.obj", filled=True)
