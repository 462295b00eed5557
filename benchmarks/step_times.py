"""The mean control step of a few flights, also beside another commit:

    git worktree add ../other COMMIT
    python -m benchmarks.step_times --against ../other

It uses only the public interface, so that this very file can time the other checkout.
"""

import argparse
import os
import runpy
import statistics
import subprocess
import sys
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


def step_ms(case: str) -> float:
    keys = CASES[case]()
    formation.simulate(formation.Scenario(**keys | {"duration": 0.3}))
    return formation.simulate(formation.Scenario(**keys)).summary.step_ms.mean


def _timed_in(checkout: Path, case: str) -> float:
    command = [sys.executable, "-P", "-W", "ignore", __file__, "--case", case]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return float(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


def against(other: Path, cases: list[str], repeats: int) -> str:
    rows = []
    for case in cases:
        runs = [[_timed_in(checkout, case) for checkout in (ROOT, other)] for _ in range(repeats)]
        ours, theirs = map(statistics.median, zip(*runs, strict=True))
        rows.append((case, ours, theirs, theirs / ours))
    return table("fleet | step, ms | the other's, ms | times quicker", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--repeats", type=int, default=3, help="alternating runs, for a median")
    options = parser.parse_args()
    chosen = options.case or list(CASES)
    if options.against:
        print(machine(), against(options.against.resolve(), chosen, options.repeats), sep="\n\n")
    else:
        print(*map(step_ms, chosen), sep="\n")
