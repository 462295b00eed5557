"""OSQP takes over Ctrl-C while it solves. Python must get it all the same."""

import os
import subprocess
import sys

import pytest
from support.fleets import ENVIRONMENT

PROGRAM = """
import os, signal, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from mpc.solvers.qp import QP

rows = np.random.default_rng(0).normal(size=(90, 60))
heard, over = threading.Semaphore(0), threading.Event()
signal.signal(signal.SIGINT, lambda *_: heard.release())

def solve():
    while not over.is_set():
        qp = QP(np.eye(60), rows, 1e-9)
        assert qp.solve(np.ones(60), np.full(90, -0.1), np.full(90, 0.1)) is not None

def is_heard():
    time.sleep(0.02)
    os.kill(os.getpid(), signal.SIGINT)
    return any(time.sleep(0.01) or heard.acquire(False) for _ in range(1000))

with ThreadPoolExecutor(2) as pool:
    jobs = [pool.submit(solve) for _ in range(2)]
    meanwhile = all(is_heard() for _ in range(15))
    over.set()
print(meanwhile, is_heard(), *(job.exception() for job in jobs))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends itself signals")
def test_ctrl_c_reaches_its_handler_during_and_after_solves_in_two_threads():
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.stdout.splitlines()[-1:] == ["True True None None"], done.stderr
