"""Every method by name. Listing them imports none of them."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Entry:
    """What is known of a method without loading it."""

    name: str
    source: str
    form: str
    needs_coordinator: bool = False
    asynchronous: bool = False


_TRIPD = "Latafat, Freris, Patrinos"
_ENTRIES = {
    entry.name: entry
    for entry in [
        Entry("tripd", f"{_TRIPD}, Alg. 3 with matrix steps", "network"),
        Entry("tripd-async", f"{_TRIPD}, Alg. 3, random waking", "network", asynchronous=True),
        Entry("admm", "Yang et al., IV-A1", "network"),
        Entry("centralized", "one OSQP problem", "network", needs_coordinator=True),
    ]
}

# These have a compiled path of their own for control steps.
STAGED = ("tripd", "tripd-async", "admm", "centralized")


def unknown(kind: str, name: str, choices: Iterable[str]) -> ValueError:
    """The error for a misspelt name, with the nearest valid one."""
    choices = list(choices)
    near = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from: {', '.join(choices) or 'none'}"
    return ValueError(f"unknown {kind} {name!r}; {hint}")


def entry(name: str) -> Entry:
    if name not in _ENTRIES:
        raise unknown("solver", name, _ENTRIES)
    return _ENTRIES[name]


def describe() -> list[dict[str, Any]]:
    """One plain dictionary per method, as ``formation solvers --json`` prints them."""
    return [dict(vars(known)) for known in _ENTRIES.values()]


def closed_loop(name: str, settings: dict[str, Any], robots: int) -> Any:
    """The object that negotiates each control step of a fleet with the named method."""
    entry(name)
    from mpc.solvers import staged

    return staged.build(name, settings)
