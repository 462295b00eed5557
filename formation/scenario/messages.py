"""The parts of error messages: values, suggestions and the key that is at fault."""

import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


def closest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that ``word`` most likely misspells."""
    import difflib

    matches = difflib.get_close_matches(str(word)[:100].lower(), list(choices), n=1)
    return matches[0] if matches else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    choices = list(choices)
    if match := closest(word, choices):
        return f"did you mean {match!r}?"
    return "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Put the key or file that is being worked on in front of any complaint about a value."""
    try:
        yield
    except ValueError as error:
        raise FormationError(f"{place}: {error}") from None
