"""`formation check`, `convert` and `schema`: commands on scenario files."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from formation.cli import options
from formation.cli.options import File, Plugins, Quiet, Settings, Solver
from formation.cli.terminal import counted, say, say_notes
from formation.errors import FormationError

Out = Annotated[
    Path | None, Option("--out", "-o", metavar="FILE", help="Write here instead of printing.")
]


def check(
    file: File,
    solver: Solver = None,
    settings: Settings = None,
    plugins: Plugins = None,
    quiet: Quiet = False,
) -> None:
    """Validate a scenario without running it."""
    scenario = options.load(file, solver, settings, plugins)

    from formation.cli.reach import check_reach

    with options.preparing(file, quiet):
        check_reach(scenario)
    if not quiet:
        say_notes(scenario.notes)
        robots = counted(len(scenario.roster.names), "robot")
        say(f"{file} is valid: {robots}, {counted(len(scenario.stages), 'formation')}.")


def convert(
    file: Annotated[Path, Argument(metavar="FILE", help="A db-CBS or dynobench problem.")],
    out: Out = None,
) -> None:
    """Turn another tool's problem file into a scenario."""
    from formation.formats import dbcbs
    from formation.formats.documents import read_document
    from formation.results.scenario_text import scenario_text
    from formation.scenario import load_scenario

    document = read_document(file)
    if not dbcbs.is_problem(document):
        raise FormationError(
            f"{file}: not a db-CBS or dynobench problem, which has `environment` and `robots`. "
            "A file of points or a fleet needs no converting: name it in a scenario, as in "
            'start = { file = "fleet.yaml" }.'
        )
    if out is not None and out.exists() and out.samefile(file):
        raise FormationError(f"{out}: this would replace the problem itself. Choose another name.")
    load_scenario(file)  # what could not be run is refused here, not later
    keys, notes = dbcbs.to_scenario(document, file)
    _deliver(scenario_text(keys, notes, out or Path("scenario.toml")), out)
    say_notes(notes)


def schema(out: Out = None) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from formation.scenario import json_schema

    _deliver(json.dumps(json_schema(), indent=2) + "\n", out)


def _deliver(text: str, out: Path | None) -> None:
    if out is None:
        say(text.rstrip("\n"))
        return
    from formation.results.writing import write_whole

    with write_whole(out) as file:
        file.write(text.encode())
    say(f"Wrote {out}")
