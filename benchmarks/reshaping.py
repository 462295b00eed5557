"""A change of shape of 10,000 robots, against the clock."""

import time
from typing import NamedTuple

import formation
from benchmarks import following, scenarios
from benchmarks.processes import afresh, peak_megabytes
from benchmarks.report import Section, Target, table
from formation.mission.assignment import assign
from formation.simulation.loop import fly
from formation.supervisor import Supervisor

METHOD = """\
From a square grid to a filled star, both at 1 m spacing, at dt 0.1. Set-up builds the controller,
which is mostly the optimal assignment. Simulation is everything after it: control, plant, safety
checks and recording. The real-time factor is the time flown over the wall time. Memory is the peak
RSS of a fresh process, imports included."""


class Result(NamedTuple):
    status: str
    flown: float
    validation: float
    set_up: float
    simulation: float
    step: float
    p99: float
    clearance: float
    megabytes: float


def change_shape(robots: int) -> Result:
    following.warm_up()
    assign(*scenarios.ends(scenarios.planar(600)))
    started = time.perf_counter()
    scenario = formation.Scenario(**scenarios.change_of_shape(robots))
    validated = time.perf_counter()
    supervisor = Supervisor(scenario)
    assigned = time.perf_counter()
    summary = fly(supervisor).summary
    seconds = (validated - started, assigned - validated, time.perf_counter() - assigned)
    figures = (summary.step_ms.mean, summary.step_ms.p99, summary.min_clearance, peak_megabytes())
    return Result(summary.status, summary.steps * scenario.dt, *seconds, *figures)


def measure(quick: bool) -> Section:
    robots = 300 if quick else 10_000
    result = afresh(change_shape, robots)
    factor = result.flown / result.simulation
    overall = result.flown / (result.validation + result.set_up + result.simulation)
    header = (
        "robots | status | flown, s | validation, s | set-up, s | simulation, s | step, ms | "
        "p99, ms | clearance, m | memory, MB | real-time factor | with validation and set-up"
    )
    name = f"change of shape of {robots:,} robots"
    targets = [
        Target(f"{name}: arrived safely", int(result.status == "arrived"), at_least=1),
        Target(f"{name}: real-time factor", factor, at_least=1),
        Target(f"{name}: memory, MB", result.megabytes, at_most=2000),
        Target(f"{name}: assignment over simulation", result.set_up / result.simulation, at_most=1),
    ]
    return Section([METHOD, table(header, [(robots, *result, factor, overall)])], targets)
