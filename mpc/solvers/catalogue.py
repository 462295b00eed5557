"""Every method by name. Listing them imports none of them."""

import dataclasses
import difflib
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mpc.solvers.entries import BUILT_IN, KNOWN, METHODS_PACKAGE, MOST_ROBOTS, Entry

if TYPE_CHECKING:
    from mpc.solvers.method import Method


# These have a path of their own for control steps.
STAGED = ("tripd", "tripd-async", "tripd-osqp", "admm", "centralized")


def unknown(kind: str, name: str, choices: Iterable[str]) -> ValueError:
    """The error for a misspelt name, with the nearest valid one."""
    choices = list(choices)
    near = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from: {', '.join(choices) or 'none'}"
    return ValueError(f"unknown {kind} {name!r}; {hint}")


def as_listed(name: str) -> str:
    """A solver's name in the letter case of the catalogue; an unknown name is left as it is."""
    alike = (known for known in KNOWN if known.casefold() == name.casefold())
    return name if name in KNOWN else next(alike, name)


def entry(name: str) -> Entry:
    if not isinstance(name, str) or as_listed(name) not in KNOWN:
        raise unknown("solver", name, KNOWN)
    return KNOWN[as_listed(name)]


def most_robots(name: str) -> int | None:
    """The largest fleet that the method takes in closed loop, or None if it has no limit."""
    known = entry(name)
    return None if known.name in STAGED else MOST_ROBOTS[known.form]


def describe() -> list[dict[str, Any]]:
    """One plain dictionary per method, as ``formation solvers --json`` prints them."""
    return [
        {key: value for key, value in vars(known).items() if key != "method"}
        | {"most_robots": most_robots(known.name)}
        for known in KNOWN.values()
    ]


def register(
    name: str,
    method: "type[Method]",
    form: str,
    *,
    source: str = "your own",
    needs_coordinator: bool = False,
    asynchronous: bool = False,
) -> None:
    """Make your own method known to ``solve``, ``--solver`` and ``formation compare``."""
    from mpc.solvers.method import Method

    if not isinstance(name, str) or not name or "," in name or name == "all":
        raise ValueError(f"{name!r} cannot name a solver; give a word without commas, not 'all'")
    if any(name == known.name for known in BUILT_IN):
        raise ValueError(f"{name!r} is a built-in solver; choose another name")
    if not (isinstance(method, type) and issubclass(method, Method)):
        raise ValueError(f"{method!r} is not a subclass of mpc.Method; pass the class itself")
    if form not in MOST_ROBOTS:
        raise unknown("form", form, MOST_ROBOTS)
    KNOWN[name] = Entry(name, method, source, form, "", needs_coordinator, asynchronous)


def build(name: str, settings: dict[str, Any]) -> "Method":
    """The named method for its general problem form, with checked settings."""
    kind = entry(name).method
    if isinstance(kind, str):
        module, _, attribute = kind.partition(":")
        kind = getattr(importlib.import_module(METHODS_PACKAGE + module), attribute)
    known = [field.name for field in dataclasses.fields(kind) if field.init]
    for key in settings:
        if key not in known:
            raise unknown(f"{name} setting", key, known)
    return kind(**settings)


def check_fleet(name: str, robots: int) -> None:
    most = most_robots(name)
    if most is not None and robots > most:
        raise ValueError(
            f"the solver {name} handles at most {most} robots, and this fleet has {robots}; "
            "use tripd, tripd-async or admm"
        )
