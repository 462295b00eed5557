"""The commands, put together."""

import atexit
import gc
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from formation.cli import catalogue, compare, node, saved, scenarios, simulate
from formation.cli.status import past_typer
from formation.cli.terminal import complain, say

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

    Exit status: 0 arrived safely; 1 ran, but did not arrive or was not safe; 2 bad input;
    3 the program failed.
    """


def start(arguments: Sequence[str] | None) -> None:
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
        app.command()(past_typer(command))
    app(arguments, prog_name="formation")
