"""What programs can rely on: names with their arguments, commands, scenario keys and choices.

At a release, record it with `python tests/release/surface.py > tests/release/surface_VERSION.json`.
"""

import dataclasses
import inspect
import json
import pkgutil

import typer

PACKAGES = ("formation", "dynamics", "mpc", "viz")
# Outside the packages' `__all__`, but used by the docs and demos of a release.
DEEPER = (
    "formation.transports:Zenoh",
    "formation.scenario:json_schema",
    "formation.compare:Comparison",
    "formation.compare:Trial",
    "formation.cli.simulate:DEMOS",
    "mpc.network.radio:RadioNetwork",
    "mpc.solvers.catalogue:describe",
    "dynamics.registry:load_plugin",
    "viz.gif:write_gif",
    "viz.film:Film",
    "viz.files:replacing",
)
REQUIRED = "required"


def arguments(function):
    """A line for each: its name, how it is passed, and its default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [
        f"{one.name} {one.kind.name} {REQUIRED if one.default is one.empty else repr(one.default)}"
        for one in parameters
        if not one.name.startswith("_")
    ]


def _members(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    own = [base for base in cls.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    found = dict.fromkeys(fields) | {k: v for base in own[::-1] for k, v in vars(base).items()}
    return {name: value for name, value in sorted(found.items()) if not name.startswith("_")}


def names():
    public = [f"{home}:{name}" for home in PACKAGES for name in pkgutil.resolve_name(home).__all__]
    found = {}
    for name in (*public, *DEEPER):
        value = pkgutil.resolve_name(name)
        found[name] = arguments(value) if callable(value) else []
        for member, item in _members(value).items() if inspect.isclass(value) else ():
            found[f"{name}.{member}"] = arguments(item) if inspect.isfunction(item) else []
    return found


def commands():
    from formation.cli import COMMANDS

    app = typer.Typer(add_completion=False)
    for command in COMMANDS:
        app.command()(command)
    return {
        name: [flag for parameter in command.params for flag in parameter.opts]
        for name, command in typer.main.get_command(app).commands.items()
    }


def _choices(schema):
    nested = [*schema.get("anyOf", ()), *[schema.get("items")] * ("items" in schema)]
    return [*schema.get("enum", ()), *(choice for part in nested for choice in _choices(part))]


def keys():
    """Each key of a scenario with its default, and each word that a key may be."""
    from formation.scenario import json_schema

    schema, found = json_schema(), []
    for table, content in {"Scenario": schema, **schema["$defs"]}.items():
        for key, value in content["properties"].items():
            found.append(f"{table}.{key} default {json.dumps(value.get('default'))}")
            found += [f"{table}.{key} may be {choice}" for choice in _choices(value)]
    return found


def lists():
    """Each may only grow."""
    from dynamics.registry import BUILT_IN
    from formation.run import Summary
    from mpc.solvers.catalogue import describe

    demos = pkgutil.resolve_name("formation.cli.simulate:DEMOS").glob("*.toml")
    return {
        "solvers": [method["name"] for method in describe()],
        "models": list(BUILT_IN),
        "demos": sorted(file.stem for file in demos),
        "summary": [field.name for field in dataclasses.fields(Summary)],
        "keys": keys(),
    }


if __name__ == "__main__":
    print(json.dumps({"names": names(), "commands": commands(), **lists()}, indent=1))
