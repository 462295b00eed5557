"""Which sensed robots a node does not hear. It waits for them, so someone must be told."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from formation.transports.zenoh.mailbox import Mailbox
from formation.transports.zenoh.wire import Dropped, Message, flat

# Steps without a plan. Links take a moment to come up, and single messages get lost.
_PATIENCE = 10
NO_LINK = (
    "Zenoh peers do not relay, so each pair of nodes needs a link of its own: give each node a "
    "--listen address that the others can reach, leave gossip on, and check firewalls"
)


class Status(NamedTuple):
    """The body of a `status` message."""

    osqp_solves: int
    unheard: Sequence[int]

    def body(self) -> np.ndarray:
        return flat(self.osqp_solves, self.unheard)


def read_status(message: Message, robots: int) -> Status:
    body = message.body
    if not len(body) or (body < 0).any() or (body % 1).any() or (body[1:] >= robots).any():
        raise Dropped("malformed")
    return Status(int(body[0]), body[1:].astype(int).tolist())


class Hearing:
    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._silent_steps: Counter[int] = Counter()

    def note(self, sensed: Collection[int], heard: Collection[int]) -> None:
        """Once a step."""
        self._silent_steps = Counter(
            {robot: self._silent_steps[robot] + 1 for robot in sensed if robot not in heard}
        )

    @property
    def unheard(self) -> list[int]:
        return sorted(robot for robot, steps in self._silent_steps.items() if steps >= _PATIENCE)

    def likely_cause(self, robot: int) -> str:
        mailbox = self._mailbox
        with mailbox.changed:
            last, step, foreign = (
                mailbox.alive_at.get(robot),
                mailbox.step,
                mailbox.dropped["foreign"],
            )
        if last is None and foreign:
            return "Messages of another fleet arrive: give all nodes the same scenario and solver"
        if last is None:
            return f"Nothing has ever come from it. If its node runs, there is no link: {NO_LINK}"
        if last > step - _PATIENCE:
            return "Its messages miss their step: allow more time, and number all steps alike"
        return f"It was last heard at step {last}: its node has stopped, or the link is lost"
