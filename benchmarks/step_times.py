"""The mean control step of a few flights, also beside another commit:

    git worktree add ../other COMMIT
    python -m benchmarks.step_times --against ../other

The two take turns step by step, so that a change in the machine's speed hits both alike. It uses
only the public interface, so that this very file can time the other checkout.
"""

import argparse
import json
import os
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import formation
from benchmarks import scenarios
from benchmarks.report import machine, table

ROOT = Path(__file__).parents[1]


def quadrotor_plugin() -> dict:
    return runpy.run_path(str(ROOT / "formation" / "demos" / "quadrotors.py"))


def crazyflies() -> scenarios.Keys:
    """Six swap across a circle of 3 m."""
    angles = np.arange(6) * np.pi / 3
    starts = 3 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return {
        "robots": {"start": starts, "model": quadrotor_plugin()["crazyflie"]},
        "formations": {"points": -starts, "assign": "in_order"},
        "duration": 6.0,
    }


def crossing(count: int, model: str = "double_integrator") -> scenarios.Keys:
    """The first 10 s toward random goals, when nearly all are under way."""
    keys = scenarios.planar(count)
    return keys | {"robots": keys["robots"] | {"model": model}, "duration": 10.0}


CASES = {
    "6 Crazyflies": crazyflies,
    "200 unicycles": lambda: crossing(200, "unicycle"),
    "200 double integrators": lambda: crossing(200),
    "1,000 double integrators": lambda: crossing(1000),
    "10,000 double integrators": lambda: crossing(10_000),
}


def flown(
    case: str, whole: bool = False, after_step: Callable[..., None] | None = None
) -> formation.Run:
    keys = CASES[case]()
    formation.simulate(formation.Scenario(**keys | {"duration": 0.3}))
    if whole:
        del keys["duration"]
    return formation.simulate(formation.Scenario(**keys), progress=after_step)


def step_ms(case: str) -> float:
    return flown(case).summary.step_ms.mean


def _fly_by_turns(case: str, whole: bool) -> None:
    """Each empty line ends a turn, and the last line has the figures."""
    input()
    summary = flown(case, whole, lambda *_: input("\n")).summary
    print(json.dumps([summary.step_ms.mean, summary.arrival_time, summary.min_clearance]))


def _by_turns(checkouts: list[Path], case: str, whole: bool) -> list[list[float]]:
    command = [sys.executable, "-P", "-W", "ignore", __file__, "--case", case, "--by-turns"]
    workers = [
        subprocess.Popen(
            command + ["--whole"] * whole,
            env=os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
        )
        for checkout in checkouts
    ]
    lines = ["\n"] * len(workers)
    while "\n" in lines:
        for index, worker in enumerate(workers):
            if lines[index] == "\n":
                worker.stdin.write("\n")
                lines[index] = worker.stdout.readline()
    for worker in workers:
        worker.communicate()
    return [json.loads(line) for line in lines]


def against(other: Path, cases: list[str], whole: bool) -> str:
    rows = []
    for case in cases:
        ours, theirs = _by_turns([ROOT, other], case, whole)
        rows.append((case, theirs[0] / ours[0], *sum(zip(ours, theirs, strict=True), ())))
    pairs = (f"{name} | the other's" for name in ("step, ms", "arrival, s", "clearance, m"))
    return table(" | ".join(["fleet", "times quicker", *pairs]), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--whole", action="store_true", help="fly on until the fleet arrives")
    parser.add_argument("--by-turns", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    chosen = options.case or list(CASES)
    if options.by_turns:
        _fly_by_turns(chosen[0], options.whole)
    elif options.against:
        print(machine(), against(options.against.resolve(), chosen, options.whole), sep="\n\n")
    else:
        print(*(flown(case, options.whole).summary.step_ms.mean for case in chosen), sep="\n")
