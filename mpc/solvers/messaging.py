"""How methods talk: to their neighbours, or to a coordinator at the centre of a star.

Open one of these for each kind of message. Where a message is lost or not sent, the receiver
goes on with the last one that it heard.
"""

from typing import Any

import numpy as np

from mpc.network.base import Network
from mpc.solvers.graph import Graph


class Wire:
    """One flat array of messages, sent along a graph's links."""

    def __init__(self, graph: Graph, sizes: Any, network: Network) -> None:
        links = graph.links(sizes)
        self.graph = graph
        self.channel = network.open(links)
        self.inbox = np.zeros(links.start[-1])
        self.arrived = np.zeros(len(graph.owner), bool)
        self._in_use = np.diff(links.start) > 0

    def swap(self, outbox: np.ndarray, send: np.ndarray | None = None) -> np.ndarray:
        """Send on the flagged links (default: all); return what each link last heard."""
        send = self._in_use if send is None else send & self._in_use
        flat = np.ascontiguousarray(outbox, float).ravel()
        self.arrived = self.channel.exchange(flat, self.inbox, send)
        return self.inbox.reshape(outbox.shape).copy()


class Neighbours(Wire):
    """Messages of ``size`` numbers. Values have one row per agent, and what is heard per link."""

    def __init__(self, graph: Graph, size: int, network: Network) -> None:
        super().__init__(graph, size, network)
        self._unheard = np.arange(len(graph.owner))

    def compare(self, mine: np.ndarray, send: np.ndarray | None = None) -> np.ndarray:
        """As ``swap``, but a neighbour that has never been heard is taken to agree."""
        theirs = self.swap(mine, send)
        if len(self._unheard):
            self._unheard = self._unheard[~self.arrived[self._unheard]]
            theirs[self._unheard] = mine[self._unheard]
        return theirs

    def share(self, values: np.ndarray, awake: np.ndarray | None = None) -> np.ndarray:
        """Each (awake) agent sends its row to all its neighbours."""
        owner = self.graph.owner
        return self.compare(values[owner], None if awake is None else awake[owner])

    def differences(self, values: np.ndarray, weights: Any = 1.0) -> np.ndarray:
        """Σ_j w_ij (v_i − v_j) for each agent i, after one exchange."""
        gaps = values[self.graph.owner] - self.share(values)
        return self.graph.total(np.reshape(weights, (-1, 1)) * gaps)

    def mix(self, values: np.ndarray) -> np.ndarray:
        """Σ_j W_ij v_j with Metropolis weights, after one exchange."""
        return values - self.differences(values, self.graph.metropolis)


class Star:
    """Agents 0 to N − 1 around a coordinator, which is node N. Values have one row per agent."""

    def __init__(self, agents: int, size: int, network: Network) -> None:
        spokes = np.column_stack([np.arange(agents), np.full(agents, agents)])
        graph = Graph(agents + 1, spokes)
        self.agents = agents
        # Two wires, so that a late message is never taken for one of the other direction.
        self._up, self._down = Wire(graph, size, network), Wire(graph, size, network)
        self._outbox = np.zeros((2, agents, size))
        self.arrived = np.zeros(agents, bool)

    def _send(self, wire: Wire, side: int, values: np.ndarray, who: Any) -> np.ndarray:
        send = np.zeros((2, self.agents), bool)
        send[side] = True if who is None else who
        self._outbox[side] = values
        heard = wire.swap(self._outbox, send.ravel())[1 - side]
        self.arrived = wire.arrived.reshape(2, -1)[1 - side]
        return heard

    def gather(self, values: np.ndarray, who: np.ndarray | None = None) -> np.ndarray:
        """The flagged agents (default: all) report; returns the coordinator's table."""
        return self._send(self._up, 0, values, who)

    def scatter(self, values: np.ndarray, who: np.ndarray | None = None) -> np.ndarray:
        """The coordinator sends one row to all, or a row each; returns what the agents hold."""
        return self._send(self._down, 1, values, who)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over the agents, as each of them hears it."""
        return self.scatter(self.gather(values).sum(0))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.total(values) / self.agents


class Alarm:
    """Wakes each agent with the chance ``activation``, if the network wakes it too."""

    def __init__(self, agents: int, activation: Any, seed: int, network: Network) -> None:
        self._agents, self._activation, self._network = np.arange(agents), activation, network
        self._random = np.random.default_rng(seed)

    def __call__(self, overdue: Any = False) -> np.ndarray:
        drawn = self._random.random(len(self._agents)) < self._activation
        return (drawn | overdue) & self._network.awake(self._agents)
