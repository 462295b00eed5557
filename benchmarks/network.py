"""What the network costs: arrival against loss, bytes against fleet size, and a rank's share.

    python benchmarks/network.py

Prints Markdown. Every figure is a count or a simulated time, so the machine's load is no matter.
"""

import json
import os
import shutil
import subprocess
import sys

import numpy as np

import formation

LOSSES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9)
SEEDS = 5
FLEETS = (100, 1_000, 10_000)
RANKS, ROBOTS_ON_RANKS = (1, 2, 4, 8, 16), 2_304
AREA_PER_ROBOT, TILE, SECONDS = 1.6, 4, 2.0


def journey(starts: np.ndarray, goals: np.ndarray, **keys: object) -> formation.Scenario:
    formations = [{"points": goals.tolist(), "assign": "in_order"}]
    return formation.Scenario(robots={"start": starts.tolist()}, formations=formations, **keys)


def circle_swap(**keys: object) -> formation.Scenario:
    angles = 2 * np.pi * np.arange(20) / 20
    circle = 20 / (2 * np.pi) * np.c_[np.cos(angles), np.sin(angles)]
    return journey(circle, -circle, **keys)


def shuffle(robots: int, **keys: object) -> formation.Scenario:
    """A square grid whose robots trade places within tiles: any size is equally busy."""
    random, side = np.random.default_rng(0), int(np.ceil(np.sqrt(robots)))
    cells = np.array(np.divmod(np.arange(robots), side)).T
    tile = (cells // TILE) @ [side, 1]
    starts = cells * np.sqrt(AREA_PER_ROBOT) + random.uniform(-0.2, 0.2, cells.shape)
    goals = np.empty_like(starts)
    goals[np.argsort(tile, kind="stable")] = starts[np.lexsort([random.random(robots), tile])]
    return journey(starts, goals, duration=SECONDS, **keys)


def table(*rows: tuple[object, ...]) -> None:
    for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def arrival_against_loss() -> None:
    clean = formation.simulate(circle_swap()).summary
    figures = (f"{clean.arrival_time:.1f} s", "1.00", f"{clean.min_clearance:.3f} m")
    rows = [("perfect network", "1 of 1", *figures)]
    for loss in LOSSES:
        runs = [
            formation.simulate(circle_swap(seed=seed, network={"loss": loss, "delay": 2})).summary
            for seed in range(SEEDS)
        ]
        times = [run.arrival_time for run in runs if run.status == "arrived"]
        mean, least = np.mean(times), min(run.min_clearance for run in runs)
        figures = (f"{mean:.1f} s", f"{mean / clean.arrival_time:.2f}", f"{least:.3f} m")
        rows.append((f"{100 * loss:.0f} %", f"{len(times)} of {SEEDS}", *figures))
    table(("loss", "arrived", "mean arrival", "ratio", "least clearance"), *rows)


def bytes_against_fleet() -> None:
    rows = []
    for robots in FLEETS:
        runs = [
            formation.simulate(shuffle(robots, network=network)).summary
            for network in ({}, {"loss": 0.3, "delay": 2})
        ]
        rates = [run.bytes / robots / ((run.steps + 1) * 0.1) for run in runs]
        rows.append((f"{robots:,}", *(f"{rate / 1000:.0f} kB/s" for rate in rates)))
    table(("robots", "perfect network", "30 % loss, delay 2"), *rows)


def measure_ranks() -> None:
    """On each rank. Work is counted as one unit for each robot and each contact, in each step."""
    from formation.simulation.loop import fly
    from formation.transports import mpi
    from mpc.problem.contacts import Finder

    work, find = [0], Finder.find

    def counting(*arguments: object) -> object:
        contacts = find(*arguments)
        work[0] += len(contacts.sizes) + int(contacts.sizes.sum())
        return contacts

    Finder.find = counting
    scenario, communicator = shuffle(ROBOTS_ON_RANKS), mpi.open_communicator()
    if communicator.rank:
        mpi.serve(scenario, communicator)
    else:
        supervisor = mpi.rank_supervisor(scenario, communicator)
        steps = fly(supervisor).summary.steps + 1
        communicator.close()
    communicator = mpi.open_communicator()
    if communicator.rank:
        communicator.swap({0: work[0]})
    else:
        works = [work[0], *communicator.swap({}, range(1, communicator.size)).values()]
        reports = supervisor.pilots.reports
        crossing = [report.crossing.bytes / steps for report in reports]
        print(
            json.dumps([works, crossing, sum(report.traffic.bytes for report in reports) / steps])
        )
    communicator.close()


def share_against_ranks() -> None:
    mpiexec = shutil.which("mpiexec", path=os.path.dirname(sys.executable)) or "mpiexec"
    rows = []
    for ranks in RANKS:
        command = [mpiexec, "-n", str(ranks), sys.executable, __file__, "--rank"]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        works, crossing, total = json.loads(output)
        shares = (max(works) / sum(works), sum(crossing) / total)
        percents = (f"{100 * share:.1f} %" for share in shares)
        robots = f"{ROBOTS_ON_RANKS // ranks:,}"
        rows.append((ranks, robots, *percents, f"{max(crossing) / 1000:,.0f} kB"))
    heading = ("busiest rank's work", "traffic that crosses ranks", "most a rank sends in a step")
    table(("ranks", "robots a rank", *heading), *rows)


if __name__ == "__main__":
    if "--rank" in sys.argv:
        measure_ranks()
    else:
        arrival_against_loss()
        bytes_against_fleet()
        share_against_ranks()
