"""Every controller on the same random planar goals: whole flights, and windows of larger ones."""

from typing import NamedTuple

import numpy as np

import formation
from benchmarks import flights, following, judge, scenarios
from benchmarks.processes import afresh, peak_megabytes
from benchmarks.report import OUT, Section, Target, table
from mpc.negotiate.choice import staged_solver
from mpc.staged.problem import StagedProblem

LOOSENED = "centralized, loosened"
# For each size of fleet: the number of seeds, the peers that fly it, and those timed on windows.
CASES = {
    12: (3, ["centralized", LOOSENED, "admm", "do-mpc", "ORCA"], []),
    100: (1, ["centralized", LOOSENED, "ORCA"], ["admm"]),
    300: (1, [LOOSENED, "ORCA"], []),
    1000: (1, ["ORCA"], [LOOSENED]),
}
QUICK_CASES = {
    4: (1, ["centralized", LOOSENED, "admm", "do-mpc", "ORCA"], []),
    30: (1, ["ORCA"], [LOOSENED]),
}
# OSQP's tolerances, the loosest first; and how much later than tripd still counts as equal.
TOLERANCES, EQUAL_ARRIVAL = (1e-1, 3e-2, 1e-2, 1e-3), 1.03
WINDOWS = 6
PLOT = "step_time.png"

FLOWN = f"""\
Random labelled goals in a square of 1.6 m² a robot; radius 0.15 m, ±2 m/s and ±1 m/s² on each
axis, dt 0.1. A flight succeeds if it arrives (within 0.05 m, slower than 0.05 m/s) and no two
robots ever touch. Path is the length flown over the straight distance. Memory is the peak RSS of
a fresh process, imports included. Every controller has one core. The busiest step is the mean over
the {following.PHASE_SECONDS:g} s of flight in which steps take longest.

`{LOOSENED}` is the comparison at equal arrival: OSQP at the loosest of the tolerances
{", ".join(f"{eps:g}" for eps in TOLERANCES)} at which every flight succeeds, on average at most \
{EQUAL_ARRIVAL - 1:.0%} later than tripd's.

do-mpc has the same horizon, limits, final rest and weights, true distance constraints at the
samples, and IPOPT warm-started from the shifted solution; building its program is not timed.
ORCA ignores acceleration limits (see its column), and only its C++ step is timed."""
WINDOWED = f"""\
Where a peer would take too long to fly, it solves the problems of tripd's flight in {WINDOWS} \
evenly spread
windows of {following.WINDOW} steps. The first of each only warm-starts it. Its step is its solve \
plus the rest of
tripd's step, and stands beside tripd's whole step at the same steps. OSQP keeps the loosened
tolerance of the largest fleet that it flew, so its arrival here is not known."""


class Result(NamedTuple):
    seconds: list[np.ndarray]  # for each seed, of each step
    solving: np.ndarray | None  # for the first seed, the solver's part of each step
    successes: int
    arrival: float  # NaN unless every flight arrived
    path: float
    clearance: float
    acceleration: float
    megabytes: float

    @property
    def mean_and_busiest(self) -> np.ndarray:
        """In milliseconds."""
        busiest = np.mean(list(map(following.busiest, self.seconds)))
        return 1e3 * np.array([np.concatenate(self.seconds).mean(), busiest])


def _fly(solver: scenarios.Keys, keys: scenarios.Keys) -> tuple[flights.Flight, np.ndarray | None]:
    # Each peer is imported only in its own process, whose memory is measured.
    if solver["name"] == "ORCA":
        from benchmarks import orca

        return orca.fly(keys), None
    if solver["name"] == "do-mpc":
        from benchmarks.nonlinear_mpc import NonlinearMPC

        return flights.fly(keys, NonlinearMPC(keys).step), None
    following.warm_up(solver["name"])
    return following.follow(keys | {"solver": solver})


def fly_seeds(solver: scenarios.Keys, robots: int, seeds: int) -> Result:
    following.keep_to_one_core()
    cases = [scenarios.planar(robots, seed) for seed in range(seeds)]
    flown, solving = zip(*(_fly(solver, keys) for keys in cases), strict=True)
    megabytes = peak_megabytes()
    motions, goals = [flight.motion for flight in flown], [scenarios.ends(k)[1] for k in cases]
    gaps = np.array([judge.least_distance(motion) for motion in motions]) - 2 * scenarios.RADIUS
    arrived = np.array([flight.arrived for flight in flown])
    steps = np.array([len(flight.seconds) for flight in flown])
    return Result(
        seconds=[flight.seconds for flight in flown],
        solving=solving[0],
        successes=int((arrived & (gaps >= 0)).sum()),
        arrival=np.where(arrived, steps * scenarios.DT, np.nan).mean(),
        path=np.mean(list(map(judge.path_ratio, motions, goals))),
        clearance=gaps.min(),
        acceleration=max(np.abs(np.diff(m.velocities, axis=0)).max() / m.dt for m in motions),
        megabytes=megabytes,
    )


def fly_loosened(robots: int, seeds: int, arrival: float) -> tuple[float, Result]:
    """The loosest tolerance at which `centralized` arrives about then, or else the tightest."""
    for tolerance in TOLERANCES:
        result = fly_seeds({"name": "centralized", "tolerance": tolerance}, robots, seeds)
        if result.successes == seeds and result.arrival <= EQUAL_ARRIVAL * arrival:
            break
    return tolerance, result


def solve_windows(
    name: str, settings: scenarios.Keys, robots: int, windows: np.ndarray
) -> tuple[np.ndarray, float]:
    """The seconds of each solve (window, step), and the peak memory."""
    following.keep_to_one_core()
    following.warm_up(name)
    keys, seconds, solver = scenarios.planar(robots), np.full(windows.shape, np.nan), None
    rounds = formation.Scenario(**keys).solver.rounds

    def solve(step: int, problem: StagedProblem) -> None:
        nonlocal solver
        if step in windows[:, 0]:
            solver = staged_solver(name, settings, robots)
        if step in windows:
            seconds[windows == step] = following.timed_solve(solver, problem, rounds)[0]

    following.follow(keys, solve)
    return seconds, peak_megabytes()


def _plot(curves: dict[str, dict[int, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4.5), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlabel="robots", ylabel="mean control step, ms")
    for name, curve in curves.items():
        label = "ORCA (no acceleration limit)" if name == "ORCA" else name
        axes.loglog(*zip(*sorted(curve.items()), strict=True), "o-", label=label)
    axes.axhline(1e3 * scenarios.DT, color="gray", linestyle="--", label="real time")
    axes.set_xticks(list(curves["tripd"]), [f"{robots:,}" for robots in curves["tripd"]])
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    OUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(OUT / PLOT)


def _targets(flown: dict[tuple[int, str], Result]) -> list[Target]:
    targets = []
    for (robots, name), theirs in flown.items():
        if name in ("centralized", "do-mpc") and np.isfinite(theirs.arrival):
            later = flown[robots, "tripd"].arrival / theirs.arrival
            targets.append(Target(f"arrival of {robots} robots over {name}'s", later, at_most=1.1))
    ours = [result for (_, name), result in flown.items() if name == "tripd"]
    failed = sum(len(result.seconds) - result.successes for result in ours)
    memory = flown[1000, "tripd"].megabytes if (1000, "tripd") in flown else None
    return [
        *targets,
        Target("flights of tripd that failed", failed, at_most=0),
        Target("memory at 1,000 robots, MB", memory, at_most=1000),
    ]


def _label(name: str, tolerance: float) -> str:
    return f"{name} to {tolerance:g}" if name == LOOSENED else name


def measure(quick: bool) -> Section:
    flown, curves, whole_rows, window_rows, tolerance = {}, {}, [], [], TOLERANCES[-1]
    for robots, (seeds, flyers, followers) in (QUICK_CASES if quick else CASES).items():
        for name in ("tripd", *flyers):
            if name == LOOSENED:
                arrival = flown[robots, "tripd"].arrival
                tolerance, result = afresh(fly_loosened, robots, seeds, arrival)
            else:
                result = afresh(fly_seeds, {"name": name}, robots, seeds)
            flown[robots, name], times = result, result.mean_and_busiest
            curves.setdefault(name, {})[robots] = times[0]
            ratios = times / flown[robots, "tripd"].mean_and_busiest
            label, success = _label(name, tolerance), f"{result.successes}/{seeds}"
            whole_rows.append((robots, label, *times, *ratios, success, *result[3:]))
        ours = flown[robots, "tripd"]
        windows = following.windows(len(ours.solving), WINDOWS)
        step, solve = (1e3 * part[windows[:, 1:]] for part in (ours.seconds[0], ours.solving))
        for name in followers:
            solver = ("centralized", {"tolerance": tolerance}) if name == LOOSENED else (name, {})
            seconds, megabytes = afresh(solve_windows, *solver, robots, windows)
            theirs, own = (
                np.array([each.mean(), each.mean(axis=1).max()])
                for each in (1e3 * seconds[:, 1:] + step - solve, step)
            )
            curves.setdefault(name, {})[robots] = theirs[0]
            window_rows.append(
                (robots, _label(name, tolerance), *theirs, *own, *theirs / own, megabytes)
            )
    _plot(curves)
    whole = (
        "robots | controller | step, ms | busiest, ms | step over tripd's | busiest over tripd's | "
        "success | arrival, s | path | clearance, m | most acceleration, m/s² | memory, MB"
    )
    windowed = (
        "robots | peer | step, ms | busiest window, ms | tripd's step, ms | its busiest, ms | "
        "step over tripd's | busiest over tripd's | memory with tripd's, MB"
    )
    blocks = [FLOWN, table(whole, whole_rows), WINDOWED, table(windowed, window_rows)]
    return Section([*blocks, f"![Step time against fleet size]({PLOT})"], _targets(flown))
