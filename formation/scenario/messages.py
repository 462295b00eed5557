"""The parts of error messages: values, suggestions and the key that is at fault."""

import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np

from formation.errors import FormationError


def shown(value: Any) -> str:
    """A value as its author would recognise it, cut short if long."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring = 3, 60
    return brief.repr(value)


def shown_point(point: Iterable[float]) -> str:
    return "[" + ", ".join(f"{round(float(x), 4) + 0.0:.10g}" for x in point) + "]"


def closest(word: object, choices: Iterable[str], strict: bool = False) -> str | None:
    """The choice that ``word`` misspells or abbreviates, if that is likely.

    Two slips turn many a short word into another, space into shape; ``strict`` allows those one.
    """
    typed = str(word)[:100].lower().replace("-", "_").replace(" ", "_")
    likely = []
    for choice in choices:
        known = choice.lower()
        shorter, longer = sorted((typed, known), key=len)
        forgiving = len(typed) > (5 if strict else 3) and typed[0] == known[:1]
        allowed = 2 if forgiving else int(len(longer) > 3)
        if len(longer) - len(shorter) <= allowed and (slips := _slips(typed, known)) <= allowed:
            likely.append((slips, choice))
        elif len(shorter) > 2 and longer.startswith(shorter):
            likely.append((3 + len(longer) - len(shorter), choice))
    return min(likely, key=lambda pair: pair[0])[1] if likely else None


def _slips(a: str, b: str) -> int:
    """The fewest letters to add, drop, change or swap with the next, from one to the other."""
    cost = [[i + j for j in range(len(b) + 1)] for i in range(len(a) + 1)]
    for i, j in product(range(len(a)), range(len(b))):
        options = [cost[i][j + 1] + 1, cost[i + 1][j] + 1, cost[i][j] + (a[i] != b[j])]
        if i and j and (a[i - 1], a[i]) == (b[j], b[j - 1]):
            options.append(cost[i - 1][j - 1] + 1)
        cost[i + 1][j + 1] = min(options)
    return cost[-1][-1]


def suggestion(word: object, choices: Iterable[str], strict: bool = False) -> str:
    """The remedy for a word that is not among the choices."""
    choices = list(choices)
    if match := closest(word, choices, strict):
        return f"did you mean {match!r}?"
    return "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Put the key or file that is being worked on in front of any complaint about a value."""
    try:
        yield
    except ValueError as error:
        raise FormationError(f"{place}: {error}") from None
