"""How the dual step κ of inequality rows changes over a long negotiation.

No one κ suits a step in which such rows bind: a small one lets plans move, and only a large one
shares a force out among nearly parallel rows. So κ sweeps through a ladder of values, each of which
removes the part of the error that it suits. It depends on the round's number alone, so both ends
of a link agree on it without a word, whatever is lost. The last value is kept for good, and the
proofs of convergence hold from there on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpc.staged.problem import Rows

# Factors on κ. Ladders of like range did as well, so the rungs are not delicate.
_LADDER = (1.0, 4.0, 16.0, 64.0, 256.0, 1024.0)
_SWEEPS, _LAST_FACTOR = 8, 16.0
# A default control step is one stretch. Later ones are longer, since the error left is slower.
_FIRST_ROUNDS, _GROWTH = 30, 1.1


class Stretch(NamedTuple):
    """Rounds with the same steps. Each needs a new channel, which drops what is under way."""

    rounds: range  # counted from 1
    steps: np.ndarray  # κ of each row


def stretches(rows: Rows, rounds: int) -> Iterator[Stretch]:
    first = 1
    for number, factor in enumerate((*_LADDER * _SWEEPS, _LAST_FACTOR)):
        is_last = number == len(_LADDER) * _SWEEPS
        end = rounds + 1 if is_last else first + int(_FIRST_ROUNDS * _GROWTH**number)
        steps = rows.step if factor == 1 else rows.step * np.where(rows.stiffness > 0, 1, factor)
        yield Stretch(range(first, min(end, rounds + 1)), steps)
        if end > rounds:
            return
        first = end


def restated(messages: np.ndarray, w: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Messages w + κ·value, as they would be with κ larger by ``ratio``."""
    return messages + (ratio - 1) * (messages - w)
