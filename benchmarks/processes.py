"""Cases run in processes of their own, so that none inherits another's memory or caches."""

import multiprocessing
import os
import resource
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.report import cores

Result = TypeVar("Result")
_SPAWN = multiprocessing.get_context("spawn")


def peak_megabytes() -> float:
    """This process's peak resident memory so far."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would start from the parent's peak.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def afresh(case: Callable[..., Result], *arguments: Any) -> Result:
    """One timed case, alone on the machine."""
    with ProcessPoolExecutor(1, _SPAWN) as pool:
        return pool.submit(case, *arguments).result()


def _keep_to_one_thread() -> None:
    os.environ["FORMATION_THREADS"] = "1"


def on_all_cores(trial: Callable[..., Result], cases: Iterable[tuple[Any, ...]]) -> list[Result]:
    """Trials that are not timed. Trajectories do not depend on the number of threads."""
    with ProcessPoolExecutor(cores(), _SPAWN, _keep_to_one_thread) as pool:
        return [job.result() for job in [pool.submit(trial, *case) for case in cases]]
