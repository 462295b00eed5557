import csv
import json
from dataclasses import fields, replace

import numpy as np
import pytest
from support import ROOT
from support.made_runs import dash, driven, integrator, passing

from formation.errors import FormationError
from formation.results.writing import check_writable, file_stems, write_whole
from formation.run import DATA, GroupRecord, load_run


def rows_of(folder):
    with (folder / "trajectory.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_trajectory_is_exact_and_ordered_far_from_the_origin(tmp_path):
    generator = np.random.default_rng(0)
    run = driven(500_000 + generator.normal(size=(3000, 3)), generator.normal(size=(8, 3000, 3)))
    header, *rows = rows_of(run.save(tmp_path))
    assert ",".join(header) == "time,robot,x,y,z,vx,vy,vz,ax,ay,az"
    table = np.array(rows, float).reshape(9, 3000, 11)
    assert (np.arange(9) / 10 == table[..., 0].T).all() and (table[..., 1] == range(3000)).all()
    assert (table[..., 2:] == np.concatenate([run.states, run.inputs], axis=2)).all()


def test_a_mixed_fleet_has_the_union_of_columns(tmp_path):
    limits = np.full(2, np.inf)
    cart = GroupRecord(["x", "y", "heading"], ["speed", "time"], None, 2, limits, limits, 1.0)
    run = passing(groups=[integrator(2), cart], group_of=np.array([0, 1]))
    run.states[:, 1, 2:] = 0.25, np.nan
    assert [",".join(row) for row in rows_of(run.save(tmp_path))[:3]] == [
        "time,robot,x,y,vx,vy,heading,ax,ay,speed,time_",
        "0,0,-1.0,0.0,0.0,0.0,,1.0,0.0,,",
        "0,1,1.0,0.35,,,0.25,,,-1.0,0.0",
    ]
    scene = load_run(tmp_path).scene()
    np.testing.assert_equal(scene.headings[0], [np.nan, 0.25])
    assert scene.input_names == ["ax / speed", "ay / time"]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@a", "'=1+1", 'a,"b"\nc', "null", "Zoë"]
    run = driven(np.arange(12).reshape(6, 2), dash(np.zeros((6, 2)), 1), names=names)
    found = [row[1] for row in rows_of(run.save(tmp_path))[1:7]]
    assert found == ["'=1+1", "'@a", "''=1+1", 'a,"b"\nc', "null", "Zoë"]
    assert load_run(tmp_path).names == names


def test_file_names_are_safe_and_distinct():
    names = ["../up", "a/b", "a_b", "A_B", "CON", "", "cf 7", "-rf"]
    assert file_stems(names) == ["__up", "a_b_1", "a_b", "A_B_3", "_CON", "_", "cf 7", "rf"]


def test_summary_is_strict_json(tmp_path):
    run = passing(status="timeout")
    summary = replace(run.summary, formation_error=np.float32("nan"), messages=np.int64(3))
    replace(run, summary=summary).save(tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert found["min_clearance"] is found["formation_error"] is found["arrival_time"] is None
    assert (found["messages"], found["step_ms"]) == (3, {"mean": 0.5, "p99": 0.9})


def plain(value):
    if hasattr(value, "__dataclass_fields__"):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return [plain(item) for item in value] if isinstance(value, list) else value


@pytest.mark.parametrize("changes", [{"edges": []}, {"colors": np.eye(2, 3, dtype=np.uint8)}])
def test_a_run_comes_back_whole(tmp_path, changes):
    run = passing(**changes)
    run.save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(DATA)
    for path in (tmp_path, tmp_path / "run.npz"):
        np.testing.assert_equal(plain(load_run(path)), plain(run))
    assert load_run(tmp_path).scenario.roster.starts.tolist() == [[-1, 0], [1, 0.35]]


def test_a_file_of_format_1_opens_and_draws_without_its_plug_in():
    run = load_run(ROOT / "tests/release/format_1.npz")
    assert run.scenario_keys["robots"]["model"] == "rover"
    assert run.positions[-1] == pytest.approx(np.array([[0.96, 0], [-0.96, 0.35]]))
    assert (run.summary.status, run.scene().obstacles[0].kind) == ("arrived", "box")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 3}, "format 3.*Upgrade"),
        ({"radii": np.ones(5)}, "damaged.*radii"),
        ({"group_of": np.array([0, 3])}, "damaged.*group_of"),
        ({"times": np.array([{}], object)}, "damaged"),
        ({"record": np.zeros(3, np.uint8)}, "damaged"),
    ],
)
def test_newer_and_damaged_files_are_refused(tmp_path, changes, cause):
    path = passing().save(tmp_path) / "run.npz"
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | changes)
    with pytest.raises(FormationError, match=cause):
        load_run(tmp_path)


def test_cut_and_missing_files_are_refused(tmp_path):
    with pytest.raises(FormationError, match="no saved run"):
        load_run(tmp_path)
    path = passing().save(tmp_path) / "run.npz"
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(FormationError, match="damaged"):
        load_run(tmp_path)


def test_only_the_pictures_of_another_run_are_removed(tmp_path):
    picture = tmp_path / "report.png"
    picture.touch()
    passing().save(tmp_path)
    load_run(tmp_path).save(tmp_path)
    assert picture.exists()
    passing(status="stalled").save(tmp_path)
    assert not picture.exists()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), write_whole(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    check_writable(tmp_path / "not" / "yet")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    with pytest.raises(FormationError, match="cannot be written"):
        check_writable(path / "below")
