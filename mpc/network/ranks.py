"""A fleet split over MPI ranks. Only what another rank's robots need leaves a rank."""

import numpy as np

from mpc.geometry import grid as grids
from mpc.geometry.bodies import FLATTEN
from mpc.kernels.buffers import Buffers
from mpc.network.base import Links, Traffic
from mpc.network.broadcast import FormationEdges, NeighbourPlans, Received, broadcast_size, joined
from mpc.network.communicator import Communicator
from mpc.network.local import LocalChannel, reverse_links


def split(points: np.ndarray, parts: int) -> np.ndarray:
    """A part for each point: equally large and compact, by cutting across the longest side."""
    part_of = np.zeros(len(points), np.int64)
    if parts > 1:
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
        low, high = np.split(order, [len(points) * (parts // 2) // parts])
        part_of[low] = split(points[low], parts // 2)
        part_of[high] = parts // 2 + split(points[high], parts - parts // 2)
    return part_of


def _numbers_of(links: Links, chosen: np.ndarray) -> np.ndarray:
    """The places of these links' numbers in a flat array of messages, link after link."""
    sizes = links.start[chosen + 1] - links.start[chosen]
    return np.arange(sizes.sum()) + np.repeat(links.start[chosen] - (sizes.cumsum() - sizes), sizes)


class RankChannel(LocalChannel):
    """Links within the rank are a permutation, as in one process. The others travel."""

    def __init__(self, links: Links, network: "RankNetwork") -> None:
        super().__init__(links, network.traffic)
        self._links, self._network = links, network
        talking = (links.other >= 0) & (self.sizes > 0)
        far_rank = np.where(talking, network.rank_of[links.other.clip(0)], -1)
        leaving = {rank: np.flatnonzero(far_rank == rank) for rank in network.neighbours}
        offered = {
            rank: Links(links.owner[own], links.other[own], np.append(0, self.sizes[own].cumsum()))
            for rank, own in leaving.items()
        }
        # For each rank, the links that end there, and our end of each link that starts there.
        self._leaving = {rank: own for rank, own in leaving.items() if len(own)}
        self._coming = {
            rank: (far, reverse_links(far, links))
            for rank, far in network.communicator.swap(offered, network.neighbours).items()
            if len(far.owner)
        }

    def exchange(self, outbox: np.ndarray, inbox: np.ndarray, send: np.ndarray) -> np.ndarray:
        arrived, parcels = super().exchange(outbox, inbox, send), {}
        for rank, own in self._leaving.items():
            numbers = outbox[_numbers_of(self._links, own[send[own]])]
            parcels[rank] = send[own].tobytes(), numbers.tobytes()
            self._network.crossing.count(send[own].sum(), len(numbers))
        for rank, (flags, values) in self._network.communicator.swap(parcels, self._coming).items():
            (far, ends), sent = self._coming[rank], np.frombuffer(flags, bool)
            matched = np.repeat(ends[sent] >= 0, np.diff(far.start)[sent])
            own = ends[sent & (ends >= 0)]
            inbox[_numbers_of(self._links, own)] = np.frombuffer(values)[matched]
            arrived[own] = True
        return arrived


class RankNetwork:
    """``flattest`` is the least factor on heights in the whole fleet.

    ``traffic`` is counted as in one process, and ``crossing`` is what left this rank.
    """

    reliable, passes = True, 1_000

    def __init__(self, communicator: Communicator, rank_of: np.ndarray, flattest: float) -> None:
        self.communicator, self.rank_of, self._flattest = communicator, rank_of, flattest
        self.traffic, self.crossing, self._buffers = Traffic(), Traffic(), Buffers()
        self._others = [rank for rank in range(rank_of.max() + 1) if rank != communicator.rank]
        self.neighbours: list[int] = []

    def open(self, links: Links) -> RankChannel:
        return RankChannel(links, self)

    def awake(self, agents: np.ndarray) -> np.ndarray:
        return np.ones(len(agents), bool)

    def broadcast(self, own: NeighbourPlans, edges: FormationEdges, reach: float) -> Received:
        self.traffic.count(len(own.ids), len(own.ids) * broadcast_size(own))
        bodies = own.bodies.copy()
        bodies[:, FLATTEN] = self._flattest
        boxes = grids.build(own.tracks, bodies, reach / 2, self._buffers).boxes
        lows, highs = boxes[:, :3], boxes[:, 3:]
        region = lows.min(axis=0), highs.max(axis=0)
        regions = self.communicator.swap(dict.fromkeys(self._others, region), self._others)

        holders = np.repeat(np.arange(len(own.ids)), np.diff(edges.first))
        self._shown = {}
        for rank, (low, high) in regions.items():
            needed = ((lows <= high) & (highs >= low)).all(axis=1)
            needed[holders[self.rank_of[edges.others] == rank]] = True
            # Both ranks come to the same answer, since edges hold both ways.
            if needed.any() or ((region[0] <= high) & (region[1] >= low)).all():
                self._shown[rank] = np.flatnonzero(needed)
                self.crossing.count(needed.sum(), needed.sum() * broadcast_size(own))
        self.neighbours = list(self._shown)
        parcels = {
            rank: NeighbourPlans(*(part[some] for part in own))
            for rank, some in self._shown.items()
        }
        guests = self.communicator.swap(parcels, self.neighbours)
        self._guests = {rank: neighbours.tracks for rank, neighbours in guests.items()}
        return Received(joined([own, *guests.values()]), np.zeros(len(own.ids), bool))

    def rebroadcast(self, tracks: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.traffic.count(changed.sum(), changed.sum() * tracks[0].size)
        parcels = {}
        for rank, shown in self._shown.items():
            news = tracks[shown[changed[shown]]]
            parcels[rank] = changed[shown], news
            self.crossing.count(len(news), news.size)
        for rank, (which, news) in self.communicator.swap(parcels, self.neighbours).items():
            self._guests[rank][which] = news
        return np.concatenate([tracks, *self._guests.values()]), np.zeros(len(tracks), bool)
