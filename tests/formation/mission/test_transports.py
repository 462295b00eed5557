"""Shapes on the move over real MPI ranks and Zenoh nodes, on loopback."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support.fleets import ENVIRONMENT, FORMATION

import formation
from formation.transports import Zenoh

MPIEXEC = shutil.which("mpiexec", path=os.path.dirname(sys.executable)) or shutil.which("mpiexec")
PAIR = np.array([[0.0, 0], [-1, 0.5]])
KEYS = {
    "robots": {"start": PAIR.tolist()},
    "formations": [
        {"points": PAIR.tolist(), "leader": "0", "path": [[1.5, 0]]},
        {"points": (PAIR + np.array([3, 0])).tolist(), "together": True},
    ],
    "solver": {"rounds": 8},
}


def assert_kept_its_shape(positions):
    assert positions[-1] == pytest.approx(PAIR + np.array([3, 0]), abs=0.05)
    assert np.abs(positions[:, 1] - positions[:, 0] - PAIR[1]).max() < 0.15


@pytest.mark.skipif(MPIEXEC is None, reason="install the mpi extra")
def test_over_mpi(tmp_path):
    (tmp_path / "fleet.json").write_text(json.dumps(KEYS))
    run = ["run", "fleet.json", "--transport", "mpi", "--no-animation", "--out", "out"]
    command = [MPIEXEC, "-n", "2", *FORMATION, *run]
    subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, stdin=subprocess.DEVNULL, check=True)
    assert_kept_its_shape(formation.load_run(tmp_path / "out").positions)


@pytest.mark.slow
def test_over_zenoh():
    pytest.importorskip("zenoh")
    run = formation.simulate(formation.Scenario(**KEYS), transport=Zenoh(deadline=5.0))
    assert run.summary.status == "arrived"
    assert_kept_its_shape(run.positions)
