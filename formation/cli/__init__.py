"""The `formation` command. Each command imports what it needs only when it runs."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from formation.cli import catalogue, compare, node, saved, scenarios, simulate
from formation.cli.terminal import complain, say

BAD_INPUT = 2

COMMANDS = (
    simulate.demo,
    simulate.run,
    scenarios.check,
    saved.animate,
    saved.export,
    scenarios.convert,
    catalogue.solvers,
    compare.compare,
    node.node,
    scenarios.schema,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"formation-control {version('formation-control')}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fly a fleet of robots into formation. Start with: formation demo

    Exit status: 0 arrived safely; 1 ran, but did not arrive or was not safe; 2 bad input.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit with its status."""
    # Imports make many objects and no garbage; looking for some would take a third of a demo.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
    app = typer.Typer(
        callback=_overview,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    for command in COMMANDS:
        app.command()(command)
    try:
        app(arguments, prog_name="formation")
    except (ValueError, OSError) as error:
        if os.environ.get("FORMATION_DEBUG"):
            raise
        complain(f"error: {error}")
    except MemoryError:
        complain("error: out of memory. Use fewer robots, a shorter horizon or a shorter run.")
    sys.exit(BAD_INPUT)
