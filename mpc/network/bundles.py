"""Beacons as they are counted and put together on their way."""

import numpy as np

from mpc.network.beacons import Beacons


def beacon_size(beacons: Beacons) -> int:
    """The numbers in one robot's beacon."""
    return beacons.tracks[0].size + beacons.goals[0].size + beacons.bodies[0].size


def joined(parts: list[Beacons]) -> Beacons:
    return Beacons(*map(np.concatenate, zip(*parts, strict=True)))
