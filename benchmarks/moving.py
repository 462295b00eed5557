"""A held grid among balls that drift through it."""

import numpy as np

import formation
from benchmarks import judge, scenarios
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

BALLS, WARNING, TOP_SPEED, SPACING = 6, 5.0, 2.0, 1.0
METHOD = f"""\
Nine default robots hold a grid {SPACING:g} m apart. {BALLS} balls of radius 0.3 to 0.8 m \
come from \
random
directions, each aimed at a random point of the grid, at half to all of the given share of the
robots' speed. Each would first touch the grid's square after {WARNING:g} to {2 * WARNING:g} s. \
Clearance is that of
the true motion, at 20 instants a step."""


def field(seed: int, share: float) -> scenarios.Keys:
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
        arrival = WARNING * random.uniform(1, 2)
        center, velocity = touch - arrival * speed * heading, speed * heading
        balls.append({"type": "ball", "radius": radius, "center": center, "velocity": velocity})
        over = max(over, arrival + (3 * SPACING + 2 * radius + 1) / speed)
    # The second formation is the first again, and tells whether the grid has formed anew.
    stages = [{"points": grid, "assign": "in_order", "hold": hold} for hold in (over, 0)]
    return {"robots": {"start": grid}, "formations": stages, "obstacles": balls, "seed": seed}


def trial(seed: int, share: float) -> tuple[bool, float]:
    """Whether the grid formed again, and the least clearance."""
    keys = field(seed, share)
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
    trials, rows, targets = 3 if quick else 100, [], []
    for share in (1 / 3,) if quick else (1 / 3, 1, 2):
        results = on_all_cores(trial, [(seed, share) for seed in range(trials)])
        formed, clearance = map(np.array, zip(*results, strict=True))
        touched = int((clearance < 0).sum())
        rows.append((share, trials, touched, int(formed.sum()), clearance.min()))
        if share < 1:
            targets.append(Target("drifting balls: fields with a touch", touched, at_most=1))
            targets.append(
                Target("drifting balls: formed again, %", 100 * formed.mean(), at_least=100)
            )
    header = "share of the robots' speed | fields | touched | formed again | least clearance, m"
    return Section([METHOD, table(header, rows)], targets)
