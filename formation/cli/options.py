"""Options that several commands share, and how they become a scenario."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from formation.cli.compiling import compilation_shown
from formation.errors import FormationError

if TYPE_CHECKING:
    from formation.scenario import Scenario

File = Annotated[
    Path, Argument(metavar="FILE", help="A scenario (TOML, YAML or JSON) or a db-CBS problem.")
]
Solver = Annotated[
    str | None, Option("--solver", metavar="NAME", help="A method from `formation solvers`.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in robots.radius=0.2. Repeatable."),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Python that registers models or methods."),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only what goes wrong.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def load_plugins(plugins: Sequence[Path] | None) -> None:
    for plugin in plugins or ():
        from dynamics.registry import load_plugin

        load_plugin(plugin)


def load(
    file: Path, solver: str | None, settings: Sequence[str] | None, plugins: Sequence[Path] | None
) -> "Scenario":
    from formation.scenario import load_scenario, parse_overrides

    load_plugins(plugins)
    overrides = parse_overrides(settings or ())
    return load_scenario(file, overrides if solver is None else overrides | {"solver.name": solver})


@contextmanager
def preparing(file: Path, quiet: bool) -> Iterator[None]:
    """Around building a controller: tell of a first compilation, and name the file in errors."""
    try:
        with nullcontext() if quiet else compilation_shown():
            yield
    except ValueError as error:
        if str(file) in str(error):
            raise
        raise FormationError(f"{file}: {error}") from error
