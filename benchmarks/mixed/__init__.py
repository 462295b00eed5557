"""Seeded scenarios that mix every key: none may crash or breach, and nearly all must arrive."""

import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import formation
from benchmarks.mixed.drawing import Case, draw
from benchmarks.mixed.faults import faults
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table

METHOD = """\
Two to seven robots in one or two groups, of built-in models, tables and functions, fly one or two
formations. Every other key of a scenario is drawn by chance. A formation with a `velocity` gets no
workspace, and neither it nor a cruising fleet gets a closed building, which they would have to
leave.

A judge that shares no code with the product integrates the robots' equations. It checks their
separation and their distance from obstacles at eight points a step; and their limits, the budget,
the workspace and the ground whenever an input begins to act. Noise may push a car without reverse
slightly backward. Arrival is the run's own verdict.

Two kinds of scenario are not valid: one that is refused, and a *doomed* one, in which a moving
obstacle runs into a robot that has failed. A contact with a leader or a moving obstacle is outside
the guarantee, and counts as a run that did not arrive."""


def judged(case: Case, run: formation.Run) -> tuple[str, str]:
    """The run's own status, unless the judge knows better; and the reason."""
    found = faults(case, run)
    if found.breaches:
        return "breach", "; ".join(found.breaches)
    if found.contacts:
        return "contact", "; ".join(found.contacts)
    if found.doomed:
        return "doomed", "a moving obstacle runs into a robot that has failed"
    return run.summary.status, run.summary.reason


def outcome(seed: int) -> tuple[str, str]:
    """As `judged`, or ``refused`` or ``crashed``."""
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore")
        case = draw(seed, Path(folder))
        try:
            run = formation.simulate(formation.Scenario(**case.keys))
        except formation.FormationError as error:
            return "refused", str(error)
        except Exception as error:
            return "crashed", f"{error!r} in {traceback.extract_tb(error.__traceback__)[-1].name}"
    return judged(case, run)


def measure(quick: bool) -> Section:
    outcomes = on_all_cores(outcome, [(seed,) for seed in range(10 if quick else 2000)])
    counts = Counter(status for status, _ in outcomes)
    others = [(seed, *each) for seed, each in enumerate(outcomes) if each[0] != "arrived"]
    arrived = 100 * counts["arrived"] / (len(outcomes) - counts["refused"] - counts["doomed"])
    return Section(
        [
            METHOD,
            table("outcome | scenarios", counts.items()),
            table("seed | outcome | why", others),
        ],
        [
            Target("mixed scenarios that arrive, %", arrived, at_least=99.5),
            Target("mixed scenarios with a breach", counts["breach"] + counts["unsafe"], at_most=0),
            Target("mixed scenarios that crash", counts["crashed"], at_most=0),
        ],
    )
