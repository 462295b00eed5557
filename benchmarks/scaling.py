"""Step time and memory from 1,000 to 10,000 robots at equal density."""

import formation
from benchmarks import following, scenarios
from benchmarks.processes import afresh, peak_megabytes
from benchmarks.report import Section, Target, table

SECONDS = 10.0
METHOD = f"""\
`simulate` on the first {SECONDS:g} s of random planar goals at 1.6 m² a robot, so that both \
fleets are
mostly under way and record equally many steps. Memory is the peak RSS of a fresh process. Net
memory leaves out the peak after a flight of 12 robots: the imports and the kernels."""


def first_seconds(robots: int) -> tuple[float, float, float, float, float]:
    """The mean and p99 of a step; gross and net memory; the least clearance."""
    following.warm_up()
    keys, before = scenarios.planar(robots) | {"duration": SECONDS}, peak_megabytes()
    summary = formation.simulate(formation.Scenario(**keys)).summary
    memory = (peak_megabytes(), peak_megabytes() - before)
    return summary.step_ms.mean, summary.step_ms.p99, *memory, summary.min_clearance


def measure(quick: bool) -> Section:
    sizes = (30, 300) if quick else (1000, 10_000)
    small, large = (afresh(first_seconds, robots) for robots in sizes)
    header = "robots | step, ms | p99, ms | memory, MB | net memory, MB | clearance, m"
    targets = [
        Target(
            f"growth of {name} from {sizes[0]:,} to {sizes[1]:,} robots",
            large[column] / max(small[column], 1e-9),
            at_most=12,
        )
        for name, column in [("step time", 0), ("memory", 2), ("net memory", 3)]
    ]
    return Section([METHOD, table(header, [(sizes[0], *small), (sizes[1], *large)])], targets)
