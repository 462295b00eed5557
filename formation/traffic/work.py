"""Planning is spread over control steps, so that none of them is late.

A piece of work is a generator that yields, now and then, what share of one step's allowance it
has just used. Shares are counted and not timed, so a run does not depend on the machine.
"""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
Work: TypeAlias = Generator[float, None, _Result]

# A step's allowance, which is some 30 ms: of cells to sample, of links between them to measure or
# follow, of places to pick, of distances from robots to places, or of single robots' moves.
CELLS, LINKS, PLACES, DISTANCES, MOVES = 4_000, 40_000, 1_000, 100_000, 3_000
