"""ORCA through pyrvo: a reactive rule that sets velocities, and so has no acceleration limit."""

import time

import numpy as np
import pyrvo

from benchmarks.flights import Flight, has_arrived, most_steps
from benchmarks.judge import Motion
from benchmarks.scenarios import DT, MAX_VELOCITY, RADIUS, Keys, ends

NEIGHBOURS, NEIGHBOUR_RANGE, TIME_HORIZON = 10, 2.0, 0.4
# In a crowd ORCA's half-planes often have no common point, and robots then overlap a little.
PADDING = 0.04


def fly(keys: Keys) -> Flight:
    """Only the C++ step is timed, not the Python loops that feed and read it."""
    starts, goals = ends(keys)
    horizons = (TIME_HORIZON, TIME_HORIZON)
    world = pyrvo.RVOSimulator(
        DT, NEIGHBOUR_RANGE, NEIGHBOURS, *horizons, RADIUS + PADDING, MAX_VELOCITY
    )
    agents = [world.add_agent(tuple(start)) for start in starts]
    positions, seconds, random = [starts], [], np.random.default_rng(0)
    for _ in range(most_steps(keys)):
        away = goals - positions[-1]
        wished = away / np.maximum(np.linalg.norm(away, axis=1) / MAX_VELOCITY, DT)[:, None]
        # As in the library's own examples, a little noise breaks symmetric deadlocks.
        wished += random.normal(0, 1e-3, wished.shape)
        for agent, velocity in zip(agents, wished.tolist(), strict=True):
            world.set_agent_pref_velocity(agent, velocity)
        started = time.perf_counter()
        world.do_step()
        seconds.append(time.perf_counter() - started)
        positions.append(np.array([(p.x, p.y) for p in map(world.get_agent_position, agents)]))
        if arrived := has_arrived(positions[-1], (positions[-1] - positions[-2]) / DT, goals):
            break
    velocities = np.diff(positions, axis=0, append=positions[-1:]) / DT
    motion = Motion(DT, np.array(positions), velocities, np.zeros_like(velocities[1:]))
    return Flight(motion, np.array(seconds), arrived)
