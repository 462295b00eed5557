"""What a distributed method may ask of its network: an exchange of messages on links."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

# Version, kind, fleet, sender, step and round, as they travel between real robots.
HEADER_BYTES = 24


class Links(NamedTuple):
    """The directed links of one shard, sorted by ``owner`` and then by ``other``.

    Messages lie end to end in one flat array, and link ``l`` has the numbers
    ``start[l]:start[l + 1]``. Its two ends send equally many.
    """

    owner: np.ndarray
    other: np.ndarray
    start: np.ndarray


@dataclass
class Traffic:
    """What has been sent so far, whether it arrived or not."""

    messages: int = 0
    bytes: int = 0

    def count(self, messages: int, numbers: int) -> None:
        self.messages += int(messages)
        self.bytes += int(messages) * HEADER_BYTES + 8 * int(numbers)


class Channel(Protocol):
    """A fixed set of links, open for some rounds."""

    def exchange(self, outbox: np.ndarray, inbox: np.ndarray, send: np.ndarray) -> np.ndarray:
        """Play one round, and tell on which links something arrived.

        Each link whose flag in ``send`` is set sends its part of ``outbox``. What arrives
        overwrites that link's part of ``inbox``; the rest of ``inbox`` stays as it was.
        """
        ...


class Network(Protocol):
    """Carries a shard's messages."""

    traffic: Traffic
    reliable: bool  # every message arrives, in the round in which it was sent

    def open(self, links: Links) -> Channel: ...

    def awake(self, agents: np.ndarray) -> np.ndarray:
        """Which of these agents wake in this round. Only asynchronous methods ask."""
        ...
