"""What the compiled TriPD works on. tripd_round.py explains the symbols."""

from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import inline
from mpc.staged.problem import Agents, Dynamics, Rows


class Iterates(NamedTuple):
    z: np.ndarray  # (agent, stage · width)
    sigma: np.ndarray  # like z
    y: np.ndarray  # like z, divided by σ
    gains: np.ndarray  # (agent, stage · input · width)
    w: np.ndarray  # (row,)
    last_w: np.ndarray  # of the problem one step ago
    held: np.ndarray  # (row,): κ L z
    yielding: np.ndarray  # (row,): the prox of φ* scales the sum of both messages by this
    outbox: np.ndarray  # (row,)
    inbox: np.ndarray  # (row,)
    talks: np.ndarray  # (link,): it is shared, and has rows
    sending: np.ndarray  # (agent,): it has updated since it last sent
    destination: np.ndarray  # (row, 2): the agent and the row at the far end, or -1
    mail: np.ndarray  # (agent, 2): the messages and numbers in one delivery
    awake: np.ndarray  # (agent,)
    notified: np.ndarray  # (agent,): a message came since it last looked
    factorised: np.ndarray  # (agent,)
    settled: np.ndarray  # (agent,): its last round changed next to nothing
    breached: np.ndarray  # (agent,): z is far beyond a bound
    stride: np.ndarray  # (agent,): how far z moves the final position
    residual: np.ndarray  # (agent,): the largest change of w / κ in its last round
    deliveries: np.ndarray  # (agent,): how many it has made in place
    busy: np.ndarray  # (round + 1,): whether anyone sent after that round
    force: np.ndarray  # (thread, stage · width)
    blocks: np.ndarray  # (thread, stage · axis · axis)


class Tuning(NamedTuple):
    price: float
    tolerance: float
    easing: float  # what the tolerance gains with each round
    relative: float  # and with each unit of an agent's `stride`
    breach: float  # the share of its range by which an entry may be beyond a bound


class Negotiation(NamedTuple):
    dynamics: Dynamics
    agents: Agents
    rows: Rows
    other: np.ndarray  # of each link
    start: np.ndarray
    tuning: Tuning


@inline
def next_dual(task: Negotiation, state: Iterates, r: int) -> float:
    """The prox of φ*: a penalty scales the messages' mean, and an inequality clips it."""
    dual = state.yielding[r] * (state.outbox[r] + state.inbox[r])
    return dual if task.rows.stiffness[r] > 0.0 else min(max(dual, -task.tuning.price), 0.0)


@inline
def row_span(task: Negotiation, i: int) -> tuple[int, int]:
    first, end = task.rows.first_link[i], task.rows.first_link[i + 1]
    return task.start[first], task.start[end]


@inline
def is_beyond(value: float, lower: float, upper: float, share: float) -> bool:
    """Whether a value is outside its bounds by more than this share of their range."""
    return max(value - upper, lower - value, 0.0) > share * (upper - lower)


@inline
def row_value(rows: Rows, r: int, z: np.ndarray, width: int, axes: int) -> float:
    """This side's L z."""
    value = 0.0
    for a in range(axes):
        value += rows.normal[r, a] * z[rows.stage[r] * width + a]
    return value
