"""Time to equal accuracy: tripd and `centralized` on the same control steps."""

from typing import NamedTuple

import numpy as np

import formation
from benchmarks import following, scenarios
from benchmarks.processes import afresh
from benchmarks.report import Section, table
from mpc.negotiate.choice import staged_solver
from mpc.staged.problem import StagedProblem

OSQP_TOLERANCES = (3e-1, 1e-1, 3e-2, 1e-2, 1e-3, 1e-4)
ROUNDS = (1, 2, 3, 5, 10, 20, 30, 45, 70, 100, 150, 200, 300, 500, 1000, 2000)
EXACT_ROUNDS = 4000
WINDOWS = 3
PHASES = {"all": slice(None), "busiest": slice(1)}

METHOD = f"""\
Both solve the problems of tripd's flight (random planar goals) in {WINDOWS} evenly spread \
windows, on one core.
Each is warm-started by the earlier steps of a window, and timed on the last; times are the solver's
alone. The error is the root mean square distance of the planned positions from the solution. That
is tripd's after {EXACT_ROUNDS:,} rounds, and OSQP's own errors show that they agree. Each row \
takes one solver
at one setting, and the other at its cheapest setting that is as exact. The busiest window is the
one with the most collision rows. Even OSQP's loosest setting may be far more exact than tripd's
default; the second row of each group then gives the fair ratio."""


class Rung(NamedTuple):
    setting: str
    millimetres: float
    milliseconds: float


def cheapest(ladder: list[Rung], millimetres: float) -> Rung | None:
    exact_enough = [rung for rung in ladder if rung.millimetres <= millimetres]
    return min(exact_enough, key=lambda rung: rung.milliseconds, default=None)


class Trial(NamedTuple):
    """One setting, with an entry for each window."""

    setting: str
    square_metres: np.ndarray  # the mean squared error
    seconds: np.ndarray

    def rung(self, windows: slice) -> Rung:
        error = np.sqrt(self.square_metres[windows].mean())
        return Rung(self.setting, 1e3 * error, 1e3 * self.seconds[windows].mean())


def _solve(
    windows: list[list[StagedProblem]], name: str, rounds: int, **settings: float
) -> tuple[np.ndarray, np.ndarray]:
    """The planned positions at the end of each window, and the seconds that they took."""
    plans, seconds = [], []
    for window in windows:
        solver = staged_solver(name, settings, len(window[0].ids))
        for problem in window:
            taken, outcome = following.timed_solve(solver, problem, rounds)
        plans.append(outcome.stages[..., : problem.axes].copy())
        seconds.append(taken)
    return np.array(plans), np.array(seconds)


def trials(robots: int) -> tuple[list[Trial], list[Trial]]:
    """tripd's settings, its default first; and those of `centralized`. The busiest window leads."""
    following.keep_to_one_core()
    following.warm_up("centralized")
    keys = scenarios.planar(robots)
    steps = len(following.follow(keys)[1])
    windows = following.problems_at(keys, following.windows(steps, WINDOWS))
    windows.sort(key=lambda window: -np.count_nonzero(window[-1].rows.stiffness == 0))
    exact = _solve([window[-1:] for window in windows], "tripd", EXACT_ROUNDS, tolerance=1e-7)[0]

    def trial(setting: str, name: str, rounds: int, **settings: float) -> Trial:
        plans, seconds = _solve(windows, name, rounds, **settings)
        return Trial(setting, ((plans - exact) ** 2).sum(-1).mean((1, 2)), seconds)

    usual = staged_solver("centralized", {}).tolerance
    theirs = [
        trial(f"{eps:g}" + " (default)" * (eps == usual), "centralized", 1, tolerance=eps)
        for eps in OSQP_TOLERANCES
        if eps >= usual or robots < 1000
    ]
    ours = [trial("default", "tripd", formation.Scenario(**keys).solver.rounds)]
    for rounds in ROUNDS:
        # The longer it may run, the stiller a robot must be before it rests.
        ours.append(trial(f"{rounds:,} rounds", "tripd", rounds, tolerance=0.1 / rounds**1.5))
        if all(
            ours[-1].rung(at).millimetres <= theirs[-1].rung(at).millimetres
            for at in PHASES.values()
        ):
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
    for robots in (8,) if quick else (12, 100, 1000):
        both = afresh(trials, robots)
        for phase, windows in PHASES.items():
            ours, theirs = ([trial.rung(windows) for trial in ladder] for ladder in both)
            pairs = [(ours[0], cheapest(theirs, ours[0].millimetres))]
            matched = (theirs[0], *theirs[-2:])
            pairs += [(cheapest(ours, rung.millimetres), rung) for rung in matched]
            rows += [(robots, phase, *_row(*pair)) for pair in pairs]
    header = (
        "robots | windows | tripd | error, mm | ms | centralized's tolerance | error, mm | ms | "
        "its time over tripd's | winner"
    )
    return Section([METHOD, table(header, rows)], [])
