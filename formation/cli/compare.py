"""`formation compare`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from formation.cli import options
from formation.cli.options import AsJson, File, Plugins, Settings
from formation.cli.terminal import complain, counted, progress_bar, say, say_notes, say_table
from formation.errors import FormationError

if TYPE_CHECKING:
    from formation.compare import Trial

USUAL = "tripd,admm,admm-fast,tripd-scalar,dual-decomposition,centralized"
PLOTS = (".png", ".svg", ".pdf")
_UNCOUPLED = (
    "No row is shared in this step, so the robots have nothing to negotiate. For a telling "
    'comparison, take another --step, start them closer together or set center = "free".'
)
_VERDICTS = {
    "converged": "converged",
    "unfinished": "not converged: out of rounds or time",
    "inexact": "not converged: came to rest short of it",
    "diverged": "not converged: diverged",
    "skipped": "skipped: the fleet is too large for it",
}


def compare(
    file: File,
    solvers: Annotated[
        str, Option("--solvers", metavar="A,B|all", help="Methods from `formation solvers`.")
    ] = USUAL,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="The plot.  [default: out/NAME-compare.png]"),
    ] = None,
    step: Annotated[
        int | None,
        Option(metavar="N", help="The control step.  [default: where most shared rows bind]"),
    ] = None,
    tolerance: Annotated[float, Option(help="The relative error to reach.")] = 1e-4,
    rounds: Annotated[int, Option(help="The most rounds for each method.")] = 20_000,
    seconds: Annotated[float, Option(help="The most time for each method.")] = 4.0,
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Solve one control step with several methods, and plot error against messages."""
    out = out or Path("out", f"{file.stem}-compare.png")
    if out.suffix.lower() not in PLOTS:
        raise FormationError(f"cannot write a plot to {out}; end its name in {', '.join(PLOTS)}.")
    scenario = options.load(file, None, settings, plugins)
    names = _names(solvers)

    from formation.compare import Comparison

    trials: list[Trial] = []
    with progress_bar("Solving", as_json) as advance, options.preparing(file, as_json):
        comparison = Comparison(
            scenario,
            tolerance=tolerance,
            rounds=rounds,
            seconds=seconds,
            step=step,
            progress=lambda time, *_: advance(
                0.0, f"the flight, to {time:.1f} s, then the reference"
            ),
        )
        for name in names:
            advance(len(trials) / len(names), name)
            trials.append(comparison.run(name))

    robots = counted(len(comparison.problem.ids), "robot")
    rows = f"{counted(comparison.shared_rows, 'shared row')}, {comparison.binding_rows:,} binding"
    heading = f"Control step {comparison.step} of {file.name}: {robots}, {rows}"
    if as_json:
        say(json.dumps([trial.summary() | {"step": comparison.step} for trial in trials], indent=2))
    else:
        say(f"{heading}, to a relative error of {tolerance:g}\n")
        trials.sort(key=lambda trial: (trial.status != "converged", trial.history.messages[-1]))
        say_table(
            [("name", "error", "rounds", "messages", "kB", "seconds", "result"), *map(_row, trials)]
        )
    say_notes(trial.note for trial in trials if trial.note and trial.status != "skipped")
    say_notes(comparison.notes if comparison.shared_rows else [_UNCOUPLED, *comparison.notes])

    from viz.comparison import Curve, plot_comparison

    ran = [trial for trial in trials if trial.status != "skipped"]
    if ran:
        curves = [Curve(trial.name, trial.status == "converged", *trial.history) for trial in ran]
        plot_comparison(curves, heading, tolerance, out)
        (complain if as_json else say)(f"\nSaved the plot in {out}")


def _names(solvers: str) -> list[str]:
    from mpc.solvers.catalogue import describe, entry

    asked = [name.strip() for name in solvers.split(",") if name.strip()]
    if not asked:
        raise FormationError("--solvers is empty; give names such as tripd,admm, or all.")
    if "all" in map(str.lower, asked):
        return [method["name"] for method in describe()]
    return list(dict.fromkeys(entry(name).name for name in asked))


def _row(trial: "Trial") -> tuple[str, ...]:
    error, messages, seconds = (column[-1] for column in trial.history)
    figures = (
        f"{error:.1e}",
        f"{trial.rounds:,}",
        f"{messages:,.0f}",
        f"{trial.bytes / 1000:,.0f}",
        f"{seconds:.3f}",
    )
    return (
        trial.name,
        *(("-",) * 5 if trial.status == "skipped" else figures),
        _VERDICTS[trial.status],
    )
