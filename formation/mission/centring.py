"""Where a shape that stays put forms: at its own place, amid the fleet, or at a point agreed on."""

import numpy as np

from formation.coordinates import spatial
from formation.graphs import formation_edges
from formation.scenario import Scenario
from formation.scenario.stage import Stage
from mpc.network.base import Network


class Centring:
    """For one formation, since robots agree only once."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self._graph, self._network = scenario.network.graph, network
        self._agreed: np.ndarray | None = None

    def slots(
        self, stage: Stage, positions: np.ndarray, available: np.ndarray, bounds: np.ndarray
    ) -> np.ndarray:
        """(slot, 3). A shape without a place of its own is moved to within the ``bounds``."""
        slots = spatial(stage.slots(int(available.sum())))
        if not stage.floating or not available.any():
            return slots
        if stage.agreed and self._agreed is None:
            self._agreed = self._agree(positions, available)
        center = positions[available].mean(axis=0) if self._agreed is None else self._agreed
        slots += center - spatial(stage.center)
        low, high = bounds
        return slots + (low - slots.min(axis=0)).clip(0) - (slots.max(axis=0) - high).clip(0)

    def _agree(self, positions: np.ndarray, available: np.ndarray) -> np.ndarray:
        from mpc.negotiate.agreement import agree_on_point

        edges = formation_edges(self._graph, positions, available)
        links = np.searchsorted(np.flatnonzero(available), edges)
        return agree_on_point(positions[available], links, self._network)[0]
