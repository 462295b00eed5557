"""MPI launchers that do not fit the library, and launchers that kill their ranks."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.fleets import ENVIRONMENT, FORMATION

import formation
from formation.results.folder import DATA

KILLED_WHILE_SAVING = """
import os, signal, time
from support.made_runs import passing
from formation.cli.keeping import save_out_of_reach
from formation.results import folder

usual, rank = folder.write_trajectory, os.getpid()
folder.write_trajectory = lambda *given: (os.killpg(rank, signal.SIGKILL), usual(*given))
save_out_of_reach(passing(), "out")
"""


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("OMPI_COMM_WORLD_SIZE", "the launcher is Open MPI's, but mpi4py has loaded MPICH"),
        ("SLURM_STEP_NUM_TASKS", "2 processes were started and cannot find each other"),
    ],
)
def test_a_launcher_of_another_mpi_is_named_with_the_remedy(tmp_path, variable, message):
    libraries = sorted(Path(sys.prefix, "lib").glob("libmpi.*12*"))
    if not libraries:
        pytest.skip("install the mpi extra")
    settings = ENVIRONMENT | {variable: "2", "MPI4PY_LIBMPI": str(libraries[0])}
    line = [*FORMATION, "demo", "--transport", "mpi"]
    done = subprocess.run(line, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert done.returncode == 2 and message in done.stderr and "uninstall mpich" in done.stderr
    assert not any(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_run_is_saved_whole_though_its_rank_is_killed(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", KILLED_WHILE_SAVING],
        cwd=tmp_path,
        env=ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        capture_output=True,  # so this waits for the child too
        process_group=0,
    )
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert set(os.listdir(tmp_path / "out")) == set(DATA)
    assert formation.load_run(tmp_path / "out").summary.status == "arrived"
