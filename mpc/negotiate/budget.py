"""Sharing a fleet-wide budget of effort: a coupled problem, solved through a coordinator."""

import numpy as np
from numpy.typing import ArrayLike

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.functions import Box, Function, numbers
from mpc.solvers.messaging import Star
from mpc.solvers.methods.sharing import ParallelADMM
from mpc.solvers.separable import Separable

_ATTEMPTS = 12


def share_budget(
    wanted: np.ndarray, floors: np.ndarray, budget: ArrayLike, network: Network, rounds: int = 40
) -> np.ndarray:
    """Allowances (robot, stage) as near those ``wanted`` as the budget of each stage permits.

    A surplus is spread evenly. Whatever the rounds and whichever messages are lost, no allowance
    is below its floor and no stage's sum is above the budget, provided the floors' sum is not.
    """
    wanted, floors = numbers(wanted, "wanted", 2), numbers(floors, "floors", 2)
    if wanted.ndim != 2 or wanted.shape != floors.shape:
        raise ValueError(f"wanted {wanted.shape} and floors {floors.shape} must be (robot, stage)")
    robots, stages = wanted.shape
    limit = np.broadcast_to(numbers(budget, "budget", 1), stages)
    cost = Function(1.0, -wanted.ravel()) + Box(lower=floors.ravel())
    each = np.broadcast_to(np.eye(stages), (robots, stages, stages))
    problem = CoupledProblem(Separable(cost, np.full(robots, stages)), each, limit)
    problem.guess = np.maximum(wanted, floors).ravel()
    method = ParallelADMM(penalty=2.0)
    state = method.start(problem, network)
    for _ in range(rounds):
        before = state.x
        method.step(problem, state)
        if np.abs(state.x - before).max() <= 1e-4 * limit.max() / robots:
            break
    return _grant(state.x.reshape(robots, stages), floors, limit, network)


def _grant(
    asked: np.ndarray, floors: np.ndarray, limit: np.ndarray, network: Network
) -> np.ndarray:
    """The coordinator scales what is asked above the floors to what is left above the floors.

    It grants nothing until it has heard every floor, and a robot that hears no grant keeps its own.
    """
    star = Star(len(asked), 2 * len(limit), network)
    unheard = np.ones(len(asked), bool)
    for _ in range(_ATTEMPTS):
        table = star.gather(np.hstack([floors, (asked - floors).clip(0)]), unheard)
        unheard &= ~star.arrived
        if not unheard.any():
            break
    else:
        return floors.copy()
    reserved, extras = np.hsplit(table, 2)
    # The margin covers the rounding of a sum taken in any order.
    left = (limit * (1 - 4 * len(asked) * np.finfo(float).eps) - reserved.sum(0)).clip(0)
    shares = np.where(extras.any(axis=0), extras, 1.0)
    grants = np.hstack([shares / shares.sum(0) * left, reserved])
    unheard[:] = True
    for _ in range(_ATTEMPTS):
        granted = star.scatter(grants, unheard)[:, : len(limit)]
        unheard &= ~star.arrived
        if not unheard.any():
            break
    return floors + granted
