"""A held grid among balls that drift through it."""

import numpy as np

import formation
from benchmarks import judge, scenarios
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

BALLS, WARNING, TOP_SPEED, SPACING, TO_RETURN = 6, 5.0, 2.0, 1.0, 6.0
METHOD = f"""\
Nine default robots ({TOP_SPEED:g} m/s, 1 m/s²) hold a grid {SPACING:g} m apart. {BALLS} balls \
of radius 0.3 to 0.8 m
come from random directions, each aimed at a random point of the grid, at half to all of the given
share of the robots' speed. Each reaches the grid's edge after the warning, or up to 5 s later. The
grid has to stand again {TO_RETURN:g} s after the last has passed. Clearance is that of the true \
motion."""
# Shares of the robots' speed, seconds of warning, and fields.
CASES = [(1 / 3, WARNING, 100), (3.0, WARNING, 30), (1.0, 1.0, 30), (3.0, 1.0, 30)]


def field(seed: int, share: float, warning: float) -> scenarios.Keys:
    random = np.random.default_rng(seed)
    grid = SPACING * (np.argwhere(np.ones((3, 3))) - 1.0)
    balls, over = [], 0.0
    for _ in range(BALLS):
        radius, angle = random.uniform(0.3, 0.8), random.uniform(0, 2 * np.pi)
        speed = share * TOP_SPEED * random.uniform(0.5, 1)
        heading = np.array([np.cos(angle), np.sin(angle)])
        back = random.uniform(-SPACING, SPACING, 2) - np.arange(0, 5, 0.01)[:, None] * heading
        outside = judge.distance_from({"center": [0, 0], "size": 2 * SPACING}, back)
        touch = back[np.argmax(outside > radius + scenarios.RADIUS)]
        arrival = warning + random.uniform(0, 5)
        center, velocity = touch - arrival * speed * heading, speed * heading
        balls.append({"type": "ball", "radius": radius, "center": center, "velocity": velocity})
        over = max(over, arrival + (3 * SPACING + 2 * radius + 1) / speed)
    return {
        "robots": {"start": grid},
        "formations": [{"points": grid, "assign": "in_order", "hold": over + TO_RETURN}],
        "obstacles": balls,
        "duration": over + TO_RETURN,
        "seed": seed,
    }


def trial(seed: int, share: float, warning: float) -> tuple[bool, float]:
    """Whether the grid formed again, and the least clearance."""
    keys = field(seed, share, warning)
    run = formation.simulate(formation.Scenario(**keys))
    motion = judge.Motion.of(
        scenarios.DT, run.states, np.diff(run.states[..., 2:], axis=0) / scenarios.DT
    )
    points = judge.positions_between(motion, 20)
    times = (np.arange(len(points)) * scenarios.DT / 20)[:, None, None]
    gaps = [judge.least_distance(motion) - 2 * scenarios.RADIUS]
    for ball in keys["obstacles"]:
        gaps.append(
            judge.distance_from(ball, points - times * ball["velocity"]).min() - scenarios.RADIUS
        )
    error = np.linalg.norm(run.positions[-1] - keys["robots"]["start"], axis=1).max()
    return bool(error < scenarios.TOLERANCE), min(gaps)


def measure(quick: bool) -> Section:
    rows, targets = [], []
    for share, warning, fields in [(1 / 3, WARNING, 3)] if quick else CASES:
        results = on_all_cores(trial, [(seed, share, warning) for seed in range(fields)])
        formed, clearance = map(np.array, zip(*results, strict=True))
        touched = int((clearance < 0).sum())
        rows.append((share, warning, fields, touched, int(formed.sum())))
        if share < 1:
            targets.append(Target("drifting balls: fields with a touch", touched, at_most=1))
            targets.append(
                Target("drifting balls: formed again, %", 100 * formed.mean(), at_least=100)
            )
    header = "share of the robots' speed | warning, s | fields | touched | formed again"
    return Section([METHOD, table(header, rows)], targets)
