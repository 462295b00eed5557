"""Planning is spread over control steps, so that none of them is late.

A piece of work is a generator that yields, now and then, what share of one step's allowance it
has just used. Shares are counted and not timed, so a run does not depend on the machine.
"""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
Work: TypeAlias = Generator[float, None, _Result]

# A step's allowance, which is some 30 ms of each kind of work.
WAYS = 30  # single robots' shortest ways
CELLS = 4_000  # to sample
LINKS = 40_000  # between samples, to measure or to follow
PLACES = 1_000  # to pick
DISTANCES = 100_000  # from robots to places
MOVES = 3_000  # of single robots, in the search
