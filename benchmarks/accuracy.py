"""Time to equal accuracy: tripd and `centralized` on the same control steps."""

from typing import NamedTuple

import numpy as np

import formation
from benchmarks import following, scenarios
from benchmarks.processes import afresh
from benchmarks.report import Section, table
from mpc.negotiate.choice import staged_solver
from mpc.staged.problem import StagedProblem

TIGHT = 1e-6
OSQP_TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5)
ROUNDS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000, 5000, 10_000)
WINDOWS = 3

METHOD = f"""\
Both solve the problems of tripd's flight (random planar goals) in {WINDOWS} windows. Each is \
warm-started
by the earlier steps of a window, and timed on the last; times are the solver's alone. The error is
the root mean square distance of the planned positions from those of OSQP at a tolerance of \
{TIGHT:g}.
Each row takes one solver at one setting, and the other at its cheapest setting that is as exact."""


class Rung(NamedTuple):
    setting: str
    millimetres: float
    milliseconds: float


def cheapest(ladder: list[Rung], millimetres: float) -> Rung | None:
    exact_enough = [rung for rung in ladder if rung.millimetres <= millimetres]
    return min(exact_enough, key=lambda rung: rung.milliseconds, default=None)


def _solve(
    windows: list[list[StagedProblem]], name: str, rounds: int, **settings: float
) -> tuple[np.ndarray, float]:
    """The planned positions at the end of each window, and the mean milliseconds that they took."""
    plans, seconds = [], []
    for window in windows:
        solver = staged_solver(name, settings)
        for problem in window:
            taken, outcome = following.timed_solve(solver, problem, rounds)
        plans.append(outcome.stages[..., : problem.axes].copy())
        seconds.append(taken)
    return np.array(plans), 1e3 * float(np.mean(seconds))


def ladders(robots: int) -> tuple[list[Rung], list[Rung]]:
    """tripd's settings, its default first; and those of `centralized`."""
    following.warm_up("centralized")
    keys = scenarios.planar(robots)
    steps = len(following.follow(keys)[1])
    windows = following.problems_at(keys, following.windows(steps, WINDOWS))
    exact = _solve([window[-1:] for window in windows], "centralized", 1, tolerance=TIGHT)[0]

    def rung(setting: str, name: str, rounds: int, **settings: float) -> Rung:
        plans, milliseconds = _solve(windows, name, rounds, **settings)
        return Rung(setting, 1e3 * np.sqrt(((plans - exact) ** 2).sum(-1).mean()), milliseconds)

    usual = staged_solver("centralized", {}).tolerance
    theirs = [
        rung(f"{eps:g}" + " (default)" * (eps == usual), "centralized", 1, tolerance=eps)
        for eps in sorted({usual, *OSQP_TOLERANCES}, reverse=True)
    ]
    ours = [rung("default", "tripd", formation.Scenario(**keys).solver.rounds)]
    for rounds in ROUNDS:
        # The longer it may run, the stiller a robot must be before it rests.
        ours.append(rung(f"{rounds:,} rounds", "tripd", rounds, tolerance=0.1 / rounds**1.5))
        if ours[-1].millimetres <= min(rung.millimetres for rung in theirs):
            break
    return ours, theirs


def _row(ours: Rung | None, theirs: Rung | None) -> tuple[object, ...]:
    missing = ("none is as exact", None, None)
    if ours is None or theirs is None:
        return *(ours or missing), *(theirs or missing), None, "tripd" if ours else "centralized"
    ratio = theirs.milliseconds / ours.milliseconds
    return *ours, *theirs, ratio, "tripd" if ratio > 1 else "centralized"


def measure(quick: bool) -> Section:
    rows = []
    for robots in (8,) if quick else (12, 100):
        ours, theirs = afresh(ladders, robots)
        pairs = [(ours[0], cheapest(theirs, ours[0].millimetres))]
        pairs += [(cheapest(ours, rung.millimetres), rung) for rung in theirs[-3:]]
        rows += [(robots, *_row(*pair)) for pair in pairs]
    header = (
        "robots | tripd | error, mm | ms | centralized's tolerance | error, mm | ms | "
        "its time over tripd's | winner"
    )
    return Section([METHOD, table(header, rows)], [])
