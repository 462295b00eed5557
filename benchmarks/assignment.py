"""The assignment against SciPy's exact solver, in changes of shape from a grid.

    python -m benchmarks.assignment [--robots 1000 3000 10000] [--exact-up-to 3000]

The peer is tuned: both sets are centred and scaled to equal spread, which keeps the optimum and
saves it much work. Its time includes its table of costs. Imports and compilation are left out.
The gap is the excess of summed squared distance over the exact optimum.
"""

import argparse
import time

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from formation.mission.assignment import assign
from formation.scenario import Scenario

TARGETS = [{"shape": "circle"}, {"shape": "sphere"}, {"text": "HELLO"}, {"shape": "random"}]


def exact(positions: np.ndarray, slots: np.ndarray) -> np.ndarray:
    sets = [(x - x.mean(axis=0)) / np.sqrt(x.var(axis=0).sum()) for x in (positions, slots)]
    return linear_sum_assignment(cdist(*sets, "sqeuclidean"))[1]


def measure(method, positions: np.ndarray, slots: np.ndarray) -> tuple[float, float]:
    """Seconds taken, and the summed squared distance."""
    started = time.perf_counter()
    slot_of = method(positions, slots)
    return time.perf_counter() - started, ((positions - slots[slot_of]) ** 2).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", type=int, nargs="+", default=[1000, 3000, 10_000])
    parser.add_argument("--exact-up-to", type=int, default=3000)
    options = parser.parse_args()
    assign(*np.random.default_rng(0).random((2, 600, 2)))

    print("| robots | grid to | ours, s | SciPy, s | ratio | gap |\n|---|---|---|---|---|---|")
    for count in options.robots:
        scenario = Scenario(robots={"start": {"shape": "grid", "count": count}}, formations=TARGETS)
        for stage in scenario.stages:
            problem = scenario.roster.starts, stage.slots(count)
            seconds, cost = measure(assign, *problem)
            peer = "| | |"
            if count <= options.exact_up_to:
                slow, least = measure(exact, *problem)
                peer = f"{slow:.2f} | {slow / seconds:.0f} | {cost / least - 1:.0e} |"
            print(f"| {count:,} | {stage.label} | {seconds:.2f} | {peer}", flush=True)


if __name__ == "__main__":
    main()
