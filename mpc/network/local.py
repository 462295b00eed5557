"""A perfect network inside one process: an exchange is an array permutation."""

import numpy as np

from mpc.network.base import Links, Traffic


def pair_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for each pair of ids, which sorts as the pairs do."""
    return (first.astype(np.int64) << 32) + second


def find_keys(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted key is among the ascending ``keys``, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def reverse_links(links: Links, far: Links | None = None) -> np.ndarray:
    """For each link, the one among ``far`` (or its own shard's) that runs the other way, or -1.

    Ends of unequal size were not built from the same plans, and do not belong together.
    """
    far = links if far is None else far
    found = find_keys(pair_keys(far.owner, far.other), pair_keys(links.other, links.owner))
    return np.where(np.append(np.diff(far.start), -1)[found] == np.diff(links.start), found, -1)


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
