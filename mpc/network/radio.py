"""A simulated radio that loses and delays messages, among agents that do not always wake."""

import math
from collections.abc import Callable

import numpy as np

from mpc.network.base import Links, Traffic
from mpc.network.broadcast import FormationEdges, NeighbourPlans, Received, broadcast_size
from mpc.network.local import LocalChannel, pair_keys
from mpc.network.stand_ins import SilenceMonitor

# From the step, and the ids of senders and of receivers, to which of these messages are lost.
Outage = Callable[[int, np.ndarray, np.ndarray], np.ndarray]
# A plan is repeated until one listener's chance to miss it is below this.
_RARE = 1e-4
_RADIO_STREAM = 3


class RadioNetwork:
    """Loses each message with the chance ``loss``, and delays it by 0 to ``delay`` rounds.

    An agent wakes in a round with the chance ``activation``. Asynchronous methods ask who is
    awake; for others, set ``sleep_mutes``, and a sleeping agent's messages are not sent.
    ``outage`` loses further messages, by any pattern.
    """

    def __init__(
        self,
        loss: float = 0.0,
        delay: int = 0,
        activation: float = 1.0,
        seed: int = 0,
        *,
        sleep_mutes: bool = False,
        outage: Outage | None = None,
    ) -> None:
        if not (0 <= loss <= 1 and 0 < activation <= 1 and delay >= 0 and delay == int(delay)):
            raise ValueError(
                f"loss {loss}, delay {delay}, activation {activation}: give a loss from 0 to 1, "
                "a whole number of rounds, and an activation above 0 and at most 1"
            )
        self.loss, self.delay, self.activation = loss, int(delay), activation
        self.sleep_mutes, self.outage = sleep_mutes and activation < 1, outage
        self.reliable, self.traffic, self.step = False, Traffic(), 0
        self._random = np.random.default_rng([seed, _RADIO_STREAM])

    def open(self, links: Links) -> "RadioChannel":
        return RadioChannel(links, self)

    def awake(self, agents: np.ndarray) -> np.ndarray:
        return self._random.random(len(agents)) < self.activation

    def lateness(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """The rounds by which each of these messages is late, or -1 if it is lost."""
        lost = self._random.random(len(senders)) < self.loss
        if self.outage:
            lost |= self.outage(self.step, senders, receivers)
        return np.where(lost, -1, self._random.integers(self.delay + 1, size=len(senders)))


class RadioChannel(LocalChannel):
    """A message that a newer one has overtaken is dropped, as is one that outlasts the channel."""

    def __init__(self, links: Links, radio: RadioNetwork) -> None:
        super().__init__(links, radio.traffic)
        self._links, self._radio, self._round = links, radio, 0
        self._agents, self._agent_of = np.unique(links.owner, return_inverse=True)
        # Rings over the rounds: what was sent then, and from which round (plus 1) a message lands.
        self._sent = np.empty((radio.delay + 1, len(self.source)))
        self._landing = np.zeros((radio.delay + 1, len(self.sizes)), np.int64)
        self._newest = np.zeros(len(self.sizes), np.int64)

    def exchange(self, outbox: np.ndarray, inbox: np.ndarray, send: np.ndarray) -> np.ndarray:
        radio, links, now, ring = self._radio, self._links, self._round, len(self._sent)
        if radio.sleep_mutes:
            send = send & radio.awake(self._agents)[self._agent_of]
        self.traffic.count(int(np.count_nonzero(send)), self.sizes[send].sum())
        self._sent[now % ring] = outbox
        bound_for = np.flatnonzero((self.reverse >= 0) & send[self.reverse])
        late = radio.lateness(links.other[bound_for], links.owner[bound_for])
        self._landing[(now + late[late >= 0]) % ring, bound_for[late >= 0]] = now + 1

        arrived = self._landing[now % ring] > self._newest
        np.maximum(self._newest, self._landing[now % ring], out=self._newest)
        numbers = np.flatnonzero(arrived[self.link_of])
        row = (self._newest - 1) % ring * len(self.source)
        inbox[numbers] = self._sent.take(row[self.link_of[numbers]] + self.source[numbers])
        self._round += 1
        return arrived


def pairs_within(positions: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of points at most that far apart, both ways round."""
    from scipy.spatial import cKDTree

    a, b = cKDTree(positions).query_pairs(distance, output_type="ndarray").astype(np.int64).T
    return np.append(a, b), np.append(b, a)


class FleetRadio:
    """A whole fleet on one radio. A plan that takes more than ``rounds`` to arrive is too late."""

    # As between real robots, where a plan is not certain to be flown until the step has ended.
    passes, reliable = 1, False

    def __init__(
        self, radio: RadioNetwork, monitor: SilenceMonitor, rounds: int, radio_range: float
    ) -> None:
        self.radio, self.monitor, self.rounds, self.range = radio, monitor, rounds, radio_range
        self.traffic, self.open, self.awake = radio.traffic, radio.open, radio.awake
        in_time = min(1.0, rounds / (2 * radio.delay + 1))
        miss = 1 - radio.activation * (1 - radio.loss) * in_time
        needed = math.log(_RARE) / math.log(min(max(miss, _RARE), 1 - 1e-9))
        self.repeats = min(math.ceil(needed), rounds)
        radio.step = -1

    def broadcast(self, own: NeighbourPlans, edges: FormationEdges, reach: float) -> Received:
        self.radio.step += 1
        positions = own.tracks[:, 0]
        observers, sensed = pairs_within(positions, self.monitor.rules.sensing)
        self.monitor.sense(self.radio.step, observers, sensed, positions[sensed])

        holders = np.repeat(own.ids, np.diff(edges.first))
        in_range = (
            np.linalg.norm(positions[holders] - positions[edges.others], axis=1) <= self.range
        )
        keys = np.append(pair_keys(observers, sensed), pair_keys(holders, edges.others)[in_range])
        keys.sort()
        listeners, senders = np.divmod(keys[np.diff(keys, prepend=-1) > 0], 2**32)
        heard = self._repeat(own, senders, listeners)
        return self.monitor.review(own, listeners[heard], senders[heard], reach)

    def _repeat(
        self, own: NeighbourPlans, senders: np.ndarray, listeners: np.ndarray
    ) -> np.ndarray:
        """Send every plan several times, and tell which of these pairs it reached."""
        heard = np.zeros(len(senders), bool)
        for repeat in range(self.repeats):
            awake = self.radio.awake(own.ids)
            self.traffic.count(awake.sum(), awake.sum() * broadcast_size(own))
            waiting = np.flatnonzero(~heard & awake[senders])
            late = self.radio.lateness(senders[waiting], listeners[waiting])
            heard[waiting] = (late >= 0) & (repeat + late < self.rounds)
        return heard

    def rebroadcast(self, tracks: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError("plans travel once in a step")
