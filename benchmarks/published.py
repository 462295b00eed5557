"""The transitions of Luis and Schoellig, "Trajectory Generation for Multiagent Point-To-Point
Transitions via Distributed Model Predictive Control"."""

from typing import NamedTuple

import numpy as np

import formation
from benchmarks import judge, scenarios
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

METHOD = """\
Double integrators in a cube, ±1 m/s² on each axis, 0.35 m apart with vertical offsets halved.
Success: all within 0.01 m before the time limit, and never nearer than 0.35 m, between samples
too (the authors allow 0.30 m). Transition: when the last robot stays within 0.05 m, with time
scaled so that the largest ‖a‖ is 1 and ‖v‖ is at most 2; the mean is over the successes. We plan
at dt 0.1, they at 0.2. Their figures are means of the result files in
carlosluis/multiagent_planning: the paper's for 4 m³, and a stored run (`failure_rate2.mat`) for
the others."""


class Size(NamedTuple):
    robots: int
    volume: int
    limit: float
    their_success: int
    their_transition: float
    target: float | None = None


SIZES = [
    Size(4, 4, 20, 100, 3.48),
    Size(8, 4, 20, 100, 4.59),
    Size(12, 4, 20, 100, 6.49),
    Size(16, 4, 20, 96, 8.50),
    Size(20, 4, 20, 96, 9.74, target=5.0),
    Size(20, 20, 30, 100, 7.8),
    Size(100, 100, 30, 94, 15.1),
    Size(200, 200, 30, 28, 18.5, target=9.0),
]


def trial(size: Size, seed: int) -> tuple[bool, float, float, float]:
    """Success, the transition time, the factor on time within it, and the least distance."""
    keys = scenarios.published(*size[:3], seed)
    run, goals = formation.simulate(formation.Scenario(**keys)), scenarios.ends(keys)[1]
    motion = judge.Motion.of(keys["dt"], run.states, run.inputs)
    least = judge.least_distance(motion, scenarios.PUBLISHED_DOWNWASH)
    success = (
        judge.settling_time(motion, goals, scenarios.PUBLISHED_TOLERANCE) <= size.limit
        and least >= scenarios.PUBLISHED_SEPARATION
        and np.abs(motion.accelerations).max() <= scenarios.MAX_ACCELERATION
    )
    stretch = judge.time_stretch(motion, acceleration=1.0, speed=2.0)
    return bool(success), stretch * judge.settling_time(motion, goals, 0.05), stretch, least


def measure(quick: bool) -> Section:
    trials, sizes = (3, SIZES[:5:4]) if quick else (50, SIZES)
    results = on_all_cores(trial, [(size, seed) for size in sizes for seed in range(trials)])
    by_size = np.reshape(results, (len(sizes), trials, -1))
    rows, means, failures = [], {}, []
    for size, (success, transition, stretch, least) in zip(sizes, by_size.mT, strict=True):
        means[size] = transition[success > 0].mean() if success.any() else np.nan
        ours = (100 * success.mean(), means[size], stretch.mean(), f"{least.min():.4f}")
        rows.append((size.robots, size.volume, *ours, size.their_success, size.their_transition))
        failures += [
            f"{size.robots} in {size.volume} m³, seed {n}" for n in np.where(success == 0)[0]
        ]
    header = (
        "robots | m³ | success, % | transition, s | time scaled by | least distance, m | "
        "published success, % | published transition, s"
    )
    targets = [Target("published benchmark: success, %", 100 * by_size[..., 0].mean(), 100)]
    for size in (size for size in SIZES if size.target):
        name = f"mean transition of {size.robots} robots in {size.volume} m³, s"
        targets.append(Target(name, means.get(size), at_most=size.target))
    outcome = f"{trials} trials a size. Failed: {'; '.join(failures) or 'none'}."
    return Section([METHOD, table(header, rows), outcome], targets)
