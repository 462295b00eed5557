"""The output folder holds one whole run, and saving harms nothing else."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from support.made_runs import passing

import formation
from formation.flights import crazyswarm, skybrush
from formation.flights.flight import flight_of
from formation.results import folder
from formation.results.drafts import staging_in
from formation.results.folder import DATA
from formation.results.writing import write_whole

with_locks = pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")


@pytest.fixture(scope="module")
def runs():
    """Two that differ in every file."""
    one = passing()
    summary = replace(one.summary, solver="other")
    return one, replace(one, summary=summary, names=[f"other{name}" for name in one.names])


def names_in(path):
    return {file.name for file in path.iterdir()}


def which(path):
    """For each data file, whether it is the second run's."""
    return {
        b"other" in (path / "trajectory.csv").read_bytes(),
        json.loads((path / "summary.json").read_text())["solver"] == "other",
        formation.load_run(path).summary.solver == "other",
    }


@pytest.mark.parametrize("beside_a_run", [False, True])
@pytest.mark.parametrize("name", ["summary.json", "trajectory.csv"])
def test_a_file_that_no_run_wrote_is_not_overwritten(runs, tmp_path, name, beside_a_run):
    if beside_a_run:
        runs[0].save(tmp_path)
    (tmp_path / name).write_text('{"status": "mine"}')
    with pytest.raises(formation.FormationError, match=f"{name} is there, and no run wrote it"):
        runs[1].save(tmp_path)
    assert (tmp_path / name).read_text() == '{"status": "mine"}'


@pytest.mark.parametrize("lost", ["run.npz", "summary.json"])
def test_what_is_left_of_a_damaged_run_is_replaced(runs, tmp_path, lost):
    runs[0].save(tmp_path)
    (tmp_path / lost).write_bytes(b"PK" * (lost == "run.npz"))
    assert which(runs[1].save(tmp_path)) == {True}


def test_flight_files_of_an_earlier_run_are_put_aside_or_named(runs, tmp_path):
    flight = flight_of(runs[0], 1.0)
    runs[0].save(tmp_path)
    crazyswarm.export(flight, tmp_path / "crazyswarm")
    for name in ("skybrush.zip", "show.zip"):
        skybrush.export(flight, tmp_path / name)
    before = names_in(tmp_path)
    assert names_in(runs[0].save(tmp_path)) == before
    with pytest.warns(UserWarning) as warned:
        runs[1].save(tmp_path)
    assert "moved to" in str(warned[0].message) and "show.zip" in str(warned[1].message)
    assert names_in(tmp_path) == {*DATA, "show.zip", "outdated-1"}
    assert names_in(tmp_path / "outdated-1") == {"crazyswarm", "skybrush.zip"}


def test_two_saves_at_once_leave_one_run(runs, tmp_path, monkeypatch):
    usual = folder.write_trajectory

    def overtaken(run, path):
        if run is runs[0]:
            assert names_in(runs[1].save(tmp_path)) > set(DATA) and which(tmp_path) == {True}
        usual(run, path)

    monkeypatch.setattr(folder, "write_trajectory", overtaken)
    assert which(runs[0].save(tmp_path)) == {False} and names_in(tmp_path) == set(DATA)


@with_locks
def test_many_saves_at_once_leave_one_run(runs, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: runs[k % 2].save(tmp_path), range(16)))
    assert len(which(tmp_path)) == 1 and names_in(tmp_path) == set(DATA)


def test_a_picture_of_a_run_that_was_replaced_meanwhile_is_dropped(runs, tmp_path):
    runs[0].save(tmp_path)
    with (
        pytest.raises(formation.FormationError, match="another run"),
        folder.picture_of(runs[0], tmp_path / "report.png") as draft,
    ):
        draft.touch()
        runs[1].save(tmp_path)
    assert names_in(tmp_path) == set(DATA)


def test_a_disk_too_full_for_the_trajectory_keeps_the_rest(runs, tmp_path, monkeypatch):
    def full(run, path):
        with write_whole(path):
            raise OSError(28, "No space left on device")

    runs[0].save(tmp_path)
    monkeypatch.setattr(folder, "write_trajectory", full)
    with pytest.raises(formation.FormationError, match="No space") as refusal:
        runs[1].save(tmp_path)
    assert str(tmp_path / "trajectory.csv") in str(refusal.value)
    assert names_in(tmp_path) == {"run.npz", "summary.json"}


@with_locks
def test_drafts_are_swept_once_their_writer_is_gone(runs, tmp_path):
    (tmp_path / ".0123456789ab.partial").write_text("half")
    (tmp_path / ".ba9876543210.partial" / "inner").mkdir(parents=True)
    (tmp_path / "my.partial").touch()
    with staging_in(tmp_path) as staging, write_whole(tmp_path / "slow"):
        runs[0].save(tmp_path)
        assert staging.is_dir()
    assert names_in(tmp_path) == {*DATA, "my.partial", "slow"}
