"""Holds the messages that are worth reading, and counts those that are not."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from formation.transports.zenoh.wire import FAULTS, Dropped, Layout, Message, MessageType

# Parses a message's body, or raises `Dropped`.
Reader = Callable[[Message], Any]


def tally(dropped: Counter[str]) -> str:
    return ", ".join(f"{dropped[fault]:,} {fault}" for fault in FAULTS if dropped[fault])


class Mailbox:
    """Keeps each sender's newest step of each kind in ``readers``, so its size is bounded.

    Zenoh's threads deliver. Hold ``changed`` to read.
    """

    def __init__(self, layout: Layout, readers: dict[MessageType, Reader]) -> None:
        self.layout, self._readers = layout, readers
        self.changed, self.step = threading.Condition(), -1
        self.dropped: Counter[str] = Counter()
        self.alive_at: dict[int, int] = {}  # our step when each sender was last heard, even late
        self._held: dict[tuple[MessageType, int], tuple[int, dict[int, Any]]] = {}

    def deliver(self, payload: bytes) -> None:
        with self.changed:
            try:
                self._keep(self.layout.decode(payload))
            except Dropped as fault:
                self.dropped[str(fault)] += 1
            self.changed.notify()

    def _keep(self, message: Message) -> None:
        kind, sender, step, turn, _ = message
        if kind not in self._readers:
            raise Dropped("malformed")
        content = self._readers[kind](message)
        self.alive_at[sender] = self.step
        if kind == MessageType.ready:
            return
        newest, rounds = self._held.get((kind, sender), (-1, {}))
        # A step far ahead would make all that its sender says next look old.
        timely = self.step <= step <= self.step + self.layout.samples
        if step < newest or not (timely or kind in (MessageType.state, MessageType.orders)):
            raise Dropped("stale")
        if step > newest:
            rounds = {}
        if turn in rounds:
            raise Dropped("duplicate")
        rounds[turn] = content
        self._held[kind, sender] = step, rounds
        self.kept(message, content)

    def kept(self, message: Message, content: Any) -> None:
        """Called for each message that passed all checks."""

    def newest(self, kind: MessageType, sender: int) -> tuple[int, dict[int, Any]]:
        """The step of a sender's newest messages, or -1, and their contents by round."""
        return self._held.get((kind, sender), (-1, {}))

    def of_step(self, kind: MessageType, step: int) -> dict[int, Any]:
        """By sender, for kinds that have no rounds."""
        return {
            sender: rounds[0]
            for (held_kind, sender), (held_step, rounds) in self._held.items()
            if (held_kind, held_step) == (kind, step)
        }

    def wait(self, condition: Callable[[], Any], until: float) -> None:
        self.changed.wait_for(condition, until - time.monotonic())
