"""One robot's view of its neighbours, as the network that its pilot plans through."""

import time

import numpy as np

from formation.transports.zenoh.hearing import Hearing
from formation.transports.zenoh.mailbox import Mailbox
from formation.transports.zenoh.session import Peer
from formation.transports.zenoh.wire import PLANT, MessageType, flat
from mpc.network.base import Links, Traffic
from mpc.network.broadcast import FormationEdges, NeighbourPlans, Received, joined
from mpc.network.stand_ins import SilenceMonitor

# Shares of a step's time: for plans to arrive, for one round, and until the last round.
_PLANS, _ONE_ROUND, _ALL_ROUNDS = 0.35, 0.15, 0.7


class NodeNetwork:
    """Waits only for neighbours that were heard lately, so a dead one costs time once."""

    # A second pass would build on plans that their robots may yet fail to fly.
    passes, reliable = 1, False

    def __init__(self, peer: Peer, mailbox: Mailbox, monitor: SilenceMonitor) -> None:
        self.peer, self.mailbox, self._monitor, self.traffic = peer, mailbox, monitor, Traffic()
        self.step, self._began, self._seconds = -1, 0.0, 0.0
        self.round = -1  # of this step, over all the channels that are opened in it
        self._sensed: set[int] = set()
        self._near: list[int] = []
        self._addressed: set[int] = set()
        self.hearing = Hearing(mailbox)

    def sense(self, step: int, sensed: np.ndarray, position: np.ndarray) -> None:
        """``sensed`` has a row of id and position for each robot around."""
        self._sensed = set(sensed[:, 0].astype(int).tolist())
        near = sensed[
            np.linalg.norm(sensed[:, 1:] - position, axis=1) <= self._monitor.rules.sensing
        ]
        self._near = near[:, 0].astype(int).tolist()
        self._monitor.sense(
            step, np.zeros(len(near), np.int64), near[:, 0].astype(int), near[:, 1:]
        )

    def begin(self, step: int, began: float, seconds: float) -> None:
        self.step, self._began, self._seconds = step, began, seconds
        self.round = -1

    def send(self, robot: int, kind: MessageType, body: np.ndarray, turn: int = 0) -> None:
        self.traffic.count(1, len(body))
        self.peer.send(robot, kind, self.step, body, turn)

    def wait_for(self, kind: MessageType, senders: set[int], turn: int) -> set[int]:
        """Wait until each has sent this round, or a later one. Returns those that have not."""
        mailbox = self.mailbox

        def missing() -> set[int]:
            newest = {sender: mailbox.newest(kind, sender) for sender in senders}
            return {
                sender
                for sender, (step, rounds) in newest.items()
                if (step, max(rounds, default=0)) < (self.step, turn)
            }

        until = self._began + self._seconds * (_PLANS if kind == MessageType.plan else _ALL_ROUNDS)
        if kind == MessageType.round:
            until = min(until, time.monotonic() + self._seconds * _ONE_ROUND)
        mailbox.wait(
            lambda: not missing() or mailbox.newest(MessageType.state, PLANT)[0] > self.step, until
        )
        return missing()

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._began + self._seconds * _ALL_ROUNDS

    def broadcast(self, own: NeighbourPlans, edges: FormationEdges, reach: float) -> Received:
        audience, mailbox = self._sensed | set(edges.others.tolist()), self.mailbox
        body = flat(own.tracks, own.goals, own.bodies, own.fixed)
        for robot in audience:
            self.send(robot, MessageType.plan, body)
        with mailbox.changed:
            lively = {robot for robot, step in mailbox.alive_at.items() if step >= self.step - 1}
            self.wait_for(MessageType.plan, audience - (self._addressed - lively), 0)
            plans = mailbox.of_step(MessageType.plan, self.step)
        self._addressed = audience
        self.hearing.note(self._near, plans)
        heard = [plans[robot] for robot in sorted(audience & plans.keys())]
        listeners, entries = np.zeros(len(heard), np.int64), np.arange(1, len(heard) + 1)
        return self._monitor.review(joined([own, *heard]), listeners, entries, reach)

    def rebroadcast(self, tracks: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError("plans travel once in a step")

    def open(self, links: Links) -> "NodeChannel":
        return NodeChannel(links, self)

    def awake(self, agents: np.ndarray) -> np.ndarray:
        """Once the time for rounds is up, the robot sleeps through those that remain."""
        return np.full(len(agents), not self.out_of_time)


class NodeChannel:
    def __init__(self, links: Links, network: NodeNetwork) -> None:
        self._network = network
        self._others = links.other.tolist()
        self._spans = list(map(slice, links.start[:-1], links.start[1:]))
        self._read = [network.round] * len(self._others)
        self._lagging: set[int] = set()

    def exchange(self, outbox: np.ndarray, inbox: np.ndarray, send: np.ndarray) -> np.ndarray:
        network, mailbox = self._network, self._network.mailbox
        network.round += 1
        arrived = np.zeros(len(send), bool)
        if network.out_of_time:
            return arrived
        link_to = {self._others[link]: link for link in np.flatnonzero(send)}
        for robot, link in link_to.items():
            network.send(robot, MessageType.round, outbox[self._spans[link]], network.round)
        with mailbox.changed:
            self._lagging |= network.wait_for(
                MessageType.round, link_to.keys() - self._lagging, network.round
            )
            for robot, link in link_to.items():
                step, rounds = mailbox.newest(MessageType.round, robot)
                turn = max((turn for turn in rounds if turn <= network.round), default=-1)
                if step != network.step or turn <= self._read[link]:
                    continue
                self._read[link], span = turn, self._spans[link]
                self._lagging.discard(robot)
                if len(rounds[turn]) == span.stop - span.start:
                    inbox[span], arrived[link] = rounds[turn], True
                else:
                    mailbox.dropped["malformed"] += 1
        return arrived
