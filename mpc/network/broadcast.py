"""What robots tell those around them at each control step: their committed plans."""

from typing import NamedTuple, Protocol

import numpy as np

from mpc.network.base import Network
from mpc.network.local import LocalNetwork


class NeighbourPlans(NamedTuple):
    """One broadcast for each robot. Positions have three coordinates; z is 0 in the plane."""

    ids: np.ndarray  # (robot,)
    tracks: np.ndarray  # (robot, horizon + 1, 3): the committed plan's positions, from now on
    goals: np.ndarray  # (robot, 3): where it wants to be
    bodies: np.ndarray  # (robot, 3): radius, 1 / downwash, and its path's bend between samples
    fixed: np.ndarray  # (robot,): it will not give way, having failed or fallen silent


class FormationEdges(NamedTuple):
    """Who holds formation with whom: the shard's i-th robot with others[first[i]:first[i + 1]]."""

    first: np.ndarray
    others: np.ndarray


class Received(NamedTuple):
    """The outcome of a broadcast. ``neighbours`` starts with the shard's own robots, in order.

    Robot i may read the plans entries[first[i]:first[i + 1]], or all of them if ``first`` is
    empty. It is ``blind`` if it lacks the plan of a robot that it senses nearby.
    """

    neighbours: NeighbourPlans
    blind: np.ndarray
    first: np.ndarray = np.zeros(0, np.int64)
    entries: np.ndarray = np.zeros(0, np.int64)


class FleetNetwork(Network, Protocol):
    """A network that also carries plans."""

    passes: int  # how often in one step it can afford to carry them

    def broadcast(self, own: NeighbourPlans, edges: FormationEdges, reach: float) -> Received:
        """Deliver the plans of all robots that share an edge, or are within ``reach`` of touching.

        That is: whose tracks' bounding boxes, grown by their bodies, are at most that far apart.
        """
        ...

    def rebroadcast(self, tracks: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The current tracks of the plans last heard, and who is blind to one of them."""
        ...


class LocalFleetNetwork(LocalNetwork):
    """The whole fleet in one process. A broadcast counts as one message, whoever hears it."""

    passes = 1_000

    def broadcast(self, own: NeighbourPlans, edges: FormationEdges, reach: float) -> Received:
        self.traffic.count(len(own.ids), own.tracks.size + own.goals.size + own.bodies.size)
        return Received(own, np.zeros(len(own.ids), bool))

    def rebroadcast(self, tracks: np.ndarray, changed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        senders = int(np.count_nonzero(changed))
        self.traffic.count(senders, senders * tracks[0].size)
        return tracks, np.zeros(len(tracks), bool)


def broadcast_size(neighbours: NeighbourPlans) -> int:
    """The numbers in one robot's plan."""
    return neighbours.tracks[0].size + neighbours.goals[0].size + neighbours.bodies[0].size


def joined(parts: list[NeighbourPlans]) -> NeighbourPlans:
    return NeighbourPlans(*map(np.concatenate, zip(*parts, strict=True)))
