"""Real MPI ranks, started by the mpiexec that the extra installs."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support.fleets import ENVIRONMENT, FORMATION, swap, swap_keys

import formation
from formation.cli import main
from mpc.network.ranks import split

MPIEXEC = shutil.which("mpiexec", path=os.path.dirname(sys.executable)) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="install the mpi extra")
SABOTAGE = """
import os
from mpi4py import MPI
from formation.control.pilot import Pilot

usual = Pilot.step

def step(self, step, *rest):
    if step == 3 and MPI.COMM_WORLD.rank == {rank}:
        {action}
    return usual(self, step, *rest)

Pilot.step = step
"""


def start(folder, ranks, keys, *options):
    (folder / "fleet.json").write_text(json.dumps(keys))
    run = ["run", "fleet.json", "--transport", "mpi", "--no-animation", "--out", "out", *options]
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), *FORMATION, *run],
        cwd=folder,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(job):
    try:
        output = job.communicate(timeout=300)[0]
    finally:
        job.kill()
    return job.returncode, output


def test_a_split_is_even_and_compact():
    points = np.random.default_rng(0).random((1001, 2))
    part_of = split(points, 6)
    assert np.ptp(np.bincount(part_of)) <= 1
    assert sum(np.ptp(points[part_of == part], axis=0).prod() for part in range(6)) <= 1


@needs_mpi
@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(("ranks", "robots"), [(2, 12), (1, 12), (4, 12), (3, 2)])
def test_ranks_fly_the_trajectory_of_one_process(tmp_path, ranks, robots):
    keys = swap_keys(robots, solver={"rounds": 10})
    keys["obstacles"] = [{"type": "ball", "center": [0.5, 0.6], "radius": 0.1}]
    alone = formation.simulate(formation.Scenario(**keys))
    status, output = finish(start(tmp_path, ranks, keys))
    assert status == 0 and output.count("arrived safely") == 1, output
    run = formation.load_run(tmp_path / "out")
    np.testing.assert_allclose(run.states, alone.states, rtol=0, atol=1e-6)
    assert run.summary.messages == alone.summary.messages


@needs_mpi
@pytest.mark.slow
def test_ranks_count_their_osqp_solves(tmp_path):
    keys = swap_keys(4, duration=1, solver={"name": "tripd-osqp", "rounds": 5})
    alone = formation.simulate(formation.Scenario(**keys))
    assert finish(start(tmp_path, 2, keys))[0] == 1
    run = formation.load_run(tmp_path / "out")
    np.testing.assert_allclose(run.states, alone.states, rtol=0, atol=1e-6)
    assert run.summary.osqp_solves == alone.summary.osqp_solves >= 4 * 10


@needs_mpi
@pytest.mark.parametrize(
    ("plugin", "options", "message"),
    [
        (SABOTAGE.format(rank=1, action="1 / 0"), [], "rank 1: ZeroDivisionError"),
        (SABOTAGE.format(rank=0, action="raise OSError('no disk')"), [], "no disk"),
        ("from mpi4py import MPI\nassert MPI.COMM_WORLD.rank == 0", [], "rank 1: the plug-in"),
        ("", ["--set", "dt=-1"], "dt"),
    ],
    ids=["in flight", "on rank 0", "while loading", "on all"],
)
@pytest.mark.slow(keep=1)
def test_an_error_ends_all_ranks_with_one_message(tmp_path, plugin, options, message):
    (tmp_path / "plugin.py").write_text(plugin)
    status, output = finish(start(tmp_path, 2, swap_keys(4), "--plugin", "plugin.py", *options))
    assert status == 2 and output.count("error:") == 1 and "Traceback" not in output, output
    assert message in output


@needs_mpi
def test_ctrl_c_saves_the_run(tmp_path):
    (tmp_path / "plugin.py").write_text(SABOTAGE.format(rank=1, action="open('flying', 'w')"))
    keys = swap_keys(4)
    keys["formations"][0]["hold"] = 10_000
    job = start(tmp_path, 2, keys, "--plugin", "plugin.py")
    while job.poll() is None and not (tmp_path / "flying").exists():
        time.sleep(0.05)
    job.send_signal(signal.SIGINT)
    output = finish(job)[1]
    assert formation.load_run(tmp_path / "out").summary.status == "interrupted"
    assert "Traceback" not in output


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solver": "centralized"}, "solver.name: centralized needs the whole fleet"),
        ({"solver": "tripd-scalar"}, "choose from tripd"),
        ({"budget": 3}, "budget"),
        ({"network": {"loss": 0.1}}, "network.loss: 0.1"),
    ],
)
def test_what_needs_one_process_is_refused_elsewhere(keys, message):
    pytest.importorskip("zenoh")
    with pytest.raises(formation.FormationError, match=message):
        formation.simulate(swap(4, **keys), transport="zenoh")


def test_an_unknown_transport_is_refused():
    with pytest.raises(formation.FormationError, match=r"'pigeon'.*local, zenoh, mpi"):
        formation.simulate(swap(4), transport="pigeon")


@pytest.mark.parametrize(("extra", "module"), [("mpi", "mpi4py.MPI"), ("zenoh", "zenoh")])
def test_a_missing_extra_gives_the_install_command(extra, module, monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--transport", extra, "--out", str(tmp_path)])
    assert f"pip install 'formation-control[{extra}]'" in capsys.readouterr().err
