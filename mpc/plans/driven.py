"""Robots that somebody else drives. Nobody plans for them: the others are told a prediction."""

from typing import NamedTuple

import numpy as np

from mpc.geometry.bodies import RADIUS
from mpc.network.broadcast import NeighbourPlans
from mpc.robots.fleet import Fleet


class Driven(NamedTuple):
    robots: np.ndarray  # their indices in the shard
    tracks: np.ndarray  # (robot, horizon + 1 or 1, 3): where they are expected to go
    leeway: np.ndarray  # (robot,): room for what they may do instead

    def hold(
        self, fleet: Fleet, plans: np.ndarray, rest_offset: np.ndarray, states: np.ndarray
    ) -> np.ndarray:
        """Keep their plans at rest where they are, and give states that agree with those."""
        states = states.copy()
        for robot in self.robots:
            kind = fleet.kinds[fleet.kind_of[robot]]
            model, state = kind.model, states[robot]
            heading = np.array([0.0 if model.heading is None else state[model.heading]])
            at_rest = model.rest_states(state[None, list(model.position)], heading)
            states[robot, : model.n_states] = at_rest[0]
            plans[robot], rest_offset[robot] = fleet.pack(kind, at_rest, model.rest_input), 0.0
        return states

    def announce(self, own: NeighbourPlans) -> NeighbourPlans:
        """The shard's broadcast, with the predictions in place of their plans."""
        tracks, bodies = own.tracks.copy(), own.bodies.copy()
        tracks[self.robots] = self.tracks
        bodies[self.robots, RADIUS] += self.leeway
        return own._replace(tracks=tracks, bodies=bodies)
