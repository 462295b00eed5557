"""Who talks to whom: an undirected graph, held as its directed links."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpc.network.base import Links
from mpc.network.local import reverse_links


class Graph:
    """Link ``l`` belongs to agent ``owner[l]`` and leads to ``other[l]``.

    ``edges`` are pairs of agents; None joins every pair.
    """

    def __init__(self, agents: int, edges: Any = None) -> None:
        if edges is None:
            edges = np.column_stack(np.triu_indices(agents, 1))
        pairs = np.asarray(edges if isinstance(edges, np.ndarray) else list(edges))
        if not pairs.size:
            pairs = np.empty((0, 2), int)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise ValueError("edges must be pairs of agent numbers, such as [(0, 1), (1, 2)]")
        wrong = (pairs.min(1) < 0) | (pairs.max(1) >= agents) | (pairs[:, 0] == pairs[:, 1])
        if wrong.any():
            raise ValueError(
                f"the edge {pairs[wrong][0].tolist()} must join two different agents "
                f"out of 0 to {agents - 1}"
            )
        pairs = pairs.astype(np.int64)
        keys = np.unique(np.concatenate([pairs @ [agents, 1], pairs @ [1, agents]]))
        self.agents = agents
        self.owner, self.other = np.divmod(keys, agents)
        self.degree = np.bincount(self.owner, minlength=agents)

    @property
    def edges(self) -> np.ndarray:
        """Each edge once, with its lower agent first."""
        return np.column_stack([self.owner, self.other])[self.owner < self.other]

    @cached_property
    def reverse(self) -> np.ndarray:
        """For each link, the one that runs the other way."""
        return reverse_links(self.links(0))

    def links(self, sizes: Any) -> Links:
        """The links, with one message size for all or one for each."""
        ends = np.cumsum(np.broadcast_to(sizes, len(self.owner)))
        return Links(self.owner, self.other, np.concatenate([[0], ends]).astype(np.int64))

    @cached_property
    def _by_owner(self) -> sparse.csr_array:
        count = len(self.owner)
        places = (self.owner, np.arange(count))
        return sparse.csr_array((np.ones(count), places), shape=(self.agents, count))

    def total(self, per_link: np.ndarray) -> np.ndarray:
        """Each agent's sum over its own links."""
        return self._by_owner @ per_link

    @cached_property
    def metropolis(self) -> np.ndarray:
        """Link weights that make a symmetric, doubly stochastic mixing matrix."""
        return 1 / (1 + np.maximum(self.degree[self.owner], self.degree[self.other]))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        places, shape = (self.owner, self.other), (self.agents, self.agents)
        adjacency = sparse.csr_array((np.ones(len(self.owner)), places), shape=shape)
        return sparse.csr_array(sparse.diags_array(self.degree.astype(float)) - adjacency)

    @cached_property
    def connectivity(self) -> float:
        """The second smallest eigenvalue of the Laplacian; 1 for a lone agent."""
        if self.agents < 2:
            return 1.0
        if self.agents < 200:
            return float(np.linalg.eigvalsh(self.laplacian.toarray())[1])
        from scipy.sparse.linalg import eigsh

        start = np.cos(np.arange(self.agents))
        return float(eigsh(self.laplacian.tocsc(), 2, sigma=-1e-6, v0=start, tol=1e-3)[0].max())

    @property
    def typical_mode(self) -> float:
        """The geometric mean of the graph's slowest and fastest modes, which penalties balance."""
        return float(np.sqrt(2 * max(self.degree.mean(), 1) * self.connectivity))

    def components(self) -> np.ndarray:
        """For each agent, the number of the connected part that it lies in."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.laplacian, directed=False)[1]

    def connected(self) -> "Graph":
        """This graph, with its parts chained together if it has several."""
        firsts = np.unique(self.components(), return_index=True)[1]
        chain = np.column_stack([firsts[:-1], firsts[1:]])
        return Graph(self.agents, np.vstack([self.edges, chain])) if len(chain) else self

    def require_connected(self) -> "Graph":
        parts = self.components()
        if parts.any():
            raise ValueError(
                f"no chain of edges leads from agent 0 to agent {parts.argmax()}; add an edge"
            )
        return self
