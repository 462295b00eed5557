"""Success among random obstacles, and under noise and gusts."""

from collections.abc import Callable

import numpy as np

import formation
from benchmarks import judge, scenarios
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

METHOD = f"""\
Obstacle fields: {scenarios.FIELD_ROBOTS} robots with random labelled goals among \
{scenarios.FIELD_OBSTACLES} random boxes and balls, in a
walled square of {scenarios.FIELD_SIDE:g} m. A field is kept if a flood fill on a 2 cm grid leads \
each robot to its goal.
Noisy swaps: 2 to 20 robots cross a circle of 4 m, with 5 mm of position noise and gusts of a tenth
of the acceleration limit. Clearance is that of the true motion: exact between robots, and at 50
instants a step from obstacles."""


def trial(make: Callable[[int], scenarios.Keys], seed: int) -> tuple[bool, float, float]:
    """Whether it arrived, when, and the least clearance."""
    keys = make(seed)
    run, goals = formation.simulate(formation.Scenario(**keys)), scenarios.ends(keys)[1]
    # Gusts add to the inputs, so the accelerations are taken from the velocities.
    accelerations = np.diff(run.states[..., 2:], axis=0) / keys["dt"]
    motion = judge.Motion.of(keys["dt"], run.states, accelerations)
    gaps = [judge.least_distance(motion) - 2 * scenarios.RADIUS]
    points = judge.positions_between(motion, 50)
    for obstacle in keys.get("obstacles", []):
        gaps.append(judge.distance_from(obstacle, points).min() - scenarios.RADIUS)
    settled = judge.settling_time(motion, goals, scenarios.TOLERANCE)
    return run.summary.status == "arrived" and settled >= 0, settled, min(gaps)


def measure(quick: bool) -> Section:
    trials, rows, targets = 4 if quick else 100, [], []
    for name, make, share in [
        ("obstacle fields", scenarios.obstacle_field, 98),
        ("noisy swaps", scenarios.noisy_swap, 100),
    ]:
        results = on_all_cores(trial, [(make, seed) for seed in range(trials)])
        arrived, times, clearance = map(np.array, zip(*results, strict=True))
        collided = int((clearance < 0).sum())
        failed = ", ".join(map(str, np.flatnonzero(~arrived | (clearance < 0)))) or "none"
        mean = times[arrived].mean() if arrived.any() else None
        rows.append((name, trials, int(arrived.sum()), collided, mean, clearance.min(), failed))
        targets.append(Target(f"{name}: arrived, %", 100 * arrived.mean(), at_least=share))
        targets.append(Target(f"{name}: collided", collided, at_most=0))
    header = (
        "case | trials | arrived | collided | mean arrival, s | least clearance, m | failed seeds"
    )
    return Section([METHOD, table(header, rows)], targets)
