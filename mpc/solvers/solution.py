"""What ``solve`` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

Status = Literal["converged", "inexact", "unfinished", "diverged", "infeasible"]

_ADVICE = {
    "converged": "it reached the tolerance",
    "inexact": "it came to rest short of a solution: too many messages may be lost, or the method "
    "is inexact by nature",
    "unfinished": "it ran out of rounds or time: allow more, or tune the step sizes",
    "diverged": "its iterates grew without bound: take smaller steps, or another method",
    "infeasible": "the problem is likely infeasible, as no point was found that keeps all its "
    "constraints: loosen one, or give a Box a finite price",
}


class History(NamedTuple):
    """One entry per round. ``error`` is relative to the reference, if one was given, and else
    the relative change in that round."""

    error: np.ndarray
    messages: np.ndarray
    seconds: np.ndarray


@dataclass(frozen=True)
class Solution:
    """``x`` is a vector (composite form), or one vector per agent (the other forms).

    ``objective`` is the cost at ``x``, in which limits count for nothing.
    """

    x: Any
    status: Status
    rounds: int
    messages: int
    bytes: int
    seconds: float
    history: History
    objective: float = np.nan
    # The multipliers, or a function that finds them, since that can take a solve of its own.
    _multipliers: Any = field(default=None, repr=False, compare=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def advice(self) -> str:
        return _ADVICE[self.status]

    @cached_property
    def multipliers(self) -> Any:
        """The λ of the coupling rows, in the Lagrangian cost + λᵀ(rows − target).

        A vector for the composite and coupled forms; one for each edge of a network; and one for
        each agent's constraint x_i = x of a consensus problem.
        """
        return self._multipliers() if callable(self._multipliers) else self._multipliers

    def __getstate__(self) -> dict[str, Any]:
        """A problem may hold functions that cannot be pickled, so it is left behind."""
        return vars(self) | {"_multipliers": self.multipliers}
