"""A perfect network inside one process: an exchange is an array permutation."""

import numpy as np

from mpc.network.base import Links, Traffic


def reverse_links(links: Links) -> np.ndarray:
    """For each link, the one that runs the other way, or -1 if this shard does not hold it."""
    if not len(links.owner):
        return np.empty(0, np.int64)
    owner, other = links.owner.astype(np.int64), links.other.astype(np.int64)
    keys, wanted = (owner << 32) + other, (other << 32) + owner
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


class LocalChannel:
    def __init__(self, links: Links, traffic: Traffic) -> None:
        self.traffic = traffic
        self.sizes = np.diff(links.start)
        self.reverse = reverse_links(links)
        self.link_of = np.repeat(np.arange(len(self.sizes)), self.sizes)
        shift = links.start[self.reverse] - links.start[:-1]
        self.source = np.arange(len(self.link_of)) + shift[self.link_of]

    def exchange(self, outbox: np.ndarray, inbox: np.ndarray, send: np.ndarray) -> np.ndarray:
        self.traffic.count(int(np.count_nonzero(send)), self.sizes[send].sum())
        arrived = (self.reverse >= 0) & send[self.reverse]
        self.deliver(outbox, inbox, arrived)
        return arrived

    def deliver(self, outbox: np.ndarray, inbox: np.ndarray, arrived: np.ndarray) -> None:
        numbers = arrived[self.link_of]
        inbox[numbers] = outbox[self.source[numbers]]


class LocalNetwork:
    """Every message arrives at once, and every agent is always awake."""

    reliable = True

    def __init__(self) -> None:
        self.traffic = Traffic()

    def open(self, links: Links) -> LocalChannel:
        return LocalChannel(links, self.traffic)

    def awake(self, agents: np.ndarray) -> np.ndarray:
        return np.ones(len(agents), bool)
