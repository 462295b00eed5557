"""Arrival and makespan in mazes, rooms and warehouses."""

import numpy as np

import formation
from benchmarks import grid_maps, judge, scenarios
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

METHOD = f"""\
Mazes, rooms and warehouses on 1 m cells, with {grid_maps.FLEETS[0]} to {grid_maps.FLEETS[-1]} \
robots of radius {grid_maps.RADIUS} m on at most {grid_maps.DENSEST:.0%} of
the free cells. Each goes from a random cell to its own, at up to {grid_maps.SPEED:g} m/s. The \
stretch is the makespan over
the time that the longest shortest path takes at that speed, in moves between cells that share a
side. Clearance is that of the true motion: exact between robots, and at 5 instants a step from
walls."""
# The makespan's target holds up to this many robots.
_MODERATE = 100


def wall_distance(free: np.ndarray, points: np.ndarray) -> float:
    """The least from any (x, y) to a blocked cell; exact up to a cell's width."""
    cells, least = points.round().astype(int), 1.0
    blocked = np.pad(~free, 2, constant_values=True)
    for step in np.ndindex(3, 3):
        near = cells + step - 1
        beyond = np.abs(points - near)[blocked[near[..., 1] + 2, near[..., 0] + 2]] - 0.5
        least = np.linalg.norm(beyond.clip(0), axis=-1).min(initial=least)
    return float(least)


def fly(free: np.ndarray, keys: scenarios.Keys) -> tuple[bool, float, float]:
    """Whether it arrived, the stretch, and the least clearance."""
    run, (starts, goals) = formation.simulate(formation.Scenario(**keys)), scenarios.ends(keys)
    motion = judge.Motion.of(run.times[1], run.states, run.inputs)
    between = judge.least_distance(motion) - 2 * grid_maps.RADIUS
    from_walls = wall_distance(free, judge.positions_between(motion, 5)) - grid_maps.RADIUS
    arrived = np.linalg.norm(motion.positions[-1] - goals, axis=1).max() <= scenarios.TOLERANCE
    longest = grid_maps.longest_shortest_path(free, starts.astype(int), goals.astype(int))
    stretch = run.times[-1] * grid_maps.SPEED / longest
    return arrived and run.summary.status == "arrived", stretch, min(between, from_walls)


def trial(seed: int) -> tuple[str, int, bool, float, float]:
    kind, free, keys = grid_maps.instance(seed)
    return kind, len(keys["robots"]["start"]), *fly(free, keys)


def measure(quick: bool) -> Section:
    results = on_all_cores(trial, [(seed,) for seed in range(3 if quick else 100)])
    kinds, robots, arrived, stretch, clearance = map(np.array, zip(*results, strict=True))
    stretch[~arrived] = np.inf
    groups = {kind: kinds == kind for kind in dict.fromkeys(kinds.tolist())}
    for low, high in [(10, 25), (26, 50), (51, _MODERATE), (_MODERATE + 1, 200)]:
        groups[f"{low} to {high} robots"] = (robots >= low) & (robots <= high)
    rows = [
        (
            name,
            int(own.sum()),
            int(arrived[own].sum()),
            np.median(stretch[own]),
            stretch[own].max(),
            clearance[own].min(),
        )
        for name, own in groups.items()
        if own.any()
    ]
    header = "case | trials | arrived | median stretch | worst stretch | least clearance, m"
    failed = ", ".join(map(str, np.flatnonzero(~arrived | (clearance < 0)))) or "none"
    median = np.median(stretch[robots <= _MODERATE])
    targets = [
        Target("traffic: arrived, %", 100 * arrived.mean(), at_least=100),
        Target("traffic: collided", int((clearance < 0).sum()), at_most=0),
        Target(f"traffic: median stretch, up to {_MODERATE} robots", median, at_most=1.6),
    ]
    return Section([METHOD, table(header, rows), f"Failed seeds: {failed}."], targets)
