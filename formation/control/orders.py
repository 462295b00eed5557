"""What the operator asks of the robots."""

from typing import NamedTuple

import numpy as np

from mpc.network.broadcast import FormationEdges


class Orders(NamedTuple):
    """What is asked of some robots in one step."""

    slots: np.ndarray  # (robot, 1, 3), or (robot, horizon + 1, 3) while the formation travels
    pull: np.ndarray  # (robot,): 1 for a slot, less for a parking place, 0 in a free formation
    working: np.ndarray  # (robot,): False once it has failed
    edges: FormationEdges
    free: bool
    serial: int  # changes whenever slots are assigned anew
    facing: np.ndarray  # (robot,): the heading to end at, in radians; NaN for any
    # (robot,): NaN, but for a leader. Nobody plans for that: its slots are where it is expected to
    # go, and the others keep this much more room from it.
    leeway: np.ndarray
    damping: np.ndarray  # (robot,): a factor on the cost of an error of velocity, or NaN

    def of(self, ids: np.ndarray) -> "Orders":
        """From the whole fleet's orders, those of one shard."""
        first, counts = self.edges.first, np.diff(self.edges.first)[ids]
        own_first = np.concatenate([[0], counts.cumsum()])
        chosen = np.arange(own_first[-1]) + np.repeat(first[ids] - own_first[:-1], counts)
        edges = FormationEdges(own_first, self.edges.others[chosen])
        return self._replace(
            slots=self.slots[ids],
            pull=self.pull[ids],
            working=self.working[ids],
            edges=edges,
            facing=self.facing[ids],
            leeway=self.leeway[ids],
            damping=self.damping[ids],
        )

    def diverting(self, robots: np.ndarray, places: np.ndarray) -> "Orders":
        """Of the whole fleet. These robots go to other places, and keep no formation meanwhile."""
        if not len(robots):
            return self
        slots, pull, loose = self.slots.copy(), self.pull.copy(), np.zeros(len(self.pull), bool)
        slots[robots], pull[robots], loose[robots] = places[:, None], 1.0, True
        edges = edges_kept(self.edges, np.arange(len(loose)), loose)
        return self._replace(slots=slots, pull=pull, edges=edges)


def edges_by_robot(edges: np.ndarray, robots: int) -> FormationEdges:
    """From (edge, 2) pairs of robots."""
    both = np.vstack([edges, edges[:, ::-1]])
    both = both[np.lexsort(both.T[::-1])]
    return FormationEdges(
        np.searchsorted(both[:, 0], np.arange(robots + 1)), both[:, 1].astype(np.int64)
    )


def edges_kept(edges: FormationEdges, ids: np.ndarray, loose: np.ndarray) -> FormationEdges:
    """Those of the robots ``ids`` that have neither end at one of the fleet's ``loose`` robots."""
    kept = ~(loose[ids].repeat(np.diff(edges.first)) | loose[edges.others])
    return FormationEdges(np.append(0, kept.cumsum())[edges.first], edges.others[kept])
