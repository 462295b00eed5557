"""Helper processes find and compile the kernels that a scenario needs."""

import json
import os
import subprocess
import sys

import pytest
from support.fleets import ENVIRONMENT, swap_keys

from mpc.kernels import dry_run

KERNELS = """
from mpc.kernels.compiled import kernel
from mpc.kernels.dry_run import dry_run

@kernel
def first(x):
    return x + 1

@kernel
def second(x):
    return x * 2

def rehearse():
    print("this must not confuse the report")
    return dry_run(lambda: second(first(1))).kernels
"""
PROGRAM = """
import threading, own
from mpc.kernels import helpers

helpers.expect(lambda: own.rehearse)
value = own.first(1)
for thread in set(threading.enumerate()) - {threading.main_thread()}:
    thread.join()
print(*helpers.progress(), own.second(value), len(own.second.stats.cache_hits))
"""
NEEDS = """
import json, sys, formation
from formation.rehearsal import kernels_of
from mpc.kernels import store

keys = json.loads(sys.argv[1])
for changed in ({}, {"model": "the user's own"}):
    print(*(path.name for path in kernels_of(keys | {"robots": keys["robots"] | changed}, 2)))
usual = store.read
store.read = lambda path: print(path.name, end=" ") or usual(path)
controller = formation.Controller(formation.Scenario(**keys))
controller.step(controller.start_states)
"""


@pytest.mark.parametrize(("cores", "report"), [("2", "2 2 4 1"), ("1", "1 None 4 0")])
@pytest.mark.slow(keep=1)
def test_a_helper_on_a_spare_core_compiles_what_comes_next(tmp_path, cores, report):
    (tmp_path / "own.py").write_text(KERNELS)
    settings = {"FORMATION_THREADS": cores, "NUMBA_CACHE_DIR": "kernels"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=tmp_path,
        env=ENVIRONMENT | settings,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.stdout.strip(), done.stderr) == (report, "")
    assert len(os.listdir(tmp_path / "kernels")) == 2


def test_a_dry_run_finds_the_kernels_that_a_real_step_loads():
    done = subprocess.run(
        [sys.executable, "-c", NEEDS, json.dumps(swap_keys(3))],
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        check=True,
    )
    own, unknown_model, real = (set(line.split()) for line in done.stdout.splitlines())
    assert own == real and len(real) > 5
    assert unknown_model == real


def test_a_dry_run_ends_a_loop_that_waits_for_a_kernel():
    def work():
        while not dry_run.stand_in("file", print)():
            pass

    assert dry_run.dry_run(work) == ({"file": print}, False) and not dry_run.is_active()
