"""The network form with stages: agents with linear dynamics, and rows shared along links.

Agent i chooses inputs u_0 … u_{H-1}. Its stage k holds z_k = (x_{k+1}, u_k), where x_0 = 0 and
x_{k+1} = A_k x_k + B_k u_k. The first ``axes`` states are those that rows act on. Together the
agents minimise

    Σ_i ½ zᵀ diag(hessian) z + gradientᵀ z  +  Σ_rows φ(value on one side + value on the other)

subject to lower ≤ z ≤ upper and rest · x_H + rest_offset = 0. One side's value of a row is
normal · x[:axes] + offset at the row's stage. A row with a ``stiffness`` λ > 0 is a penalty,
φ(t) = λt²/2; any other is an inequality with a capped price, φ(t) = price · max(0, −t), so that
the problem always has a solution.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mpc.network.base import Links, Network


class Dynamics(NamedTuple):
    """The distinct models; agents with the same linear model share one entry."""

    model_of: np.ndarray  # (agent,)
    A: np.ndarray  # (model, stage, state, state)
    B: np.ndarray  # (model, stage, state, input)
    rest: np.ndarray  # (model, state, state), usually of lower rank
    constant: bool = False  # the next problem will have the same matrices


class Agents(NamedTuple):
    """Each agent's own cost and constraints, as (agent, stage, state + input) arrays."""

    hessian: np.ndarray
    gradient: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rest_offset: np.ndarray  # (agent, state)
    step: np.ndarray  # (agent, state + input): a well-scaled dual step σ for each bound


class Rows(NamedTuple):
    """This side of every row. Both ends of a link list its rows in the same order."""

    first_link: np.ndarray  # (agent + 1,): agent i owns links first_link[i]:first_link[i + 1]
    shared: np.ndarray  # (link,): if not, the other side is fixed and its value is 0
    stage: np.ndarray  # (row,)
    normal: np.ndarray  # (row, 3), padded with zeros beyond ``axes``
    offset: np.ndarray  # (row,)
    stiffness: np.ndarray  # (row,)
    step: np.ndarray  # (row,): a well-scaled dual step κ, the same on both sides
    previous: np.ndarray  # (row,): its index in the problem one step ago, or -1


@dataclass(frozen=True)
class StagedProblem:
    """One shard's part of the problem. Link l holds rows links.start[l]:links.start[l + 1].

    Arrays are valid until the next problem is built, which reuses their memory.
    """

    ids: np.ndarray  # (agent,): the names that links use, ascending
    dynamics: Dynamics
    agents: Agents
    links: Links
    rows: Rows
    axes: int
    price: float
    length: float  # a typical size of x[:axes], which tolerances are relative to

    def rollout(self, inputs: np.ndarray) -> np.ndarray:
        """The stages (agent, stage, state + input) that inputs (agent, stage, input) lead to."""
        model_of, A, B, *_ = self.dynamics
        stages = np.empty_like(self.agents.gradient)
        state = np.zeros((len(model_of), A.shape[-1], 1))
        for k in range(A.shape[1]):
            state = A[model_of, k] @ state + B[model_of, k] @ inputs[:, k, :, None]
            stages[:, k] = np.hstack([state[..., 0], inputs[:, k]])
        return stages


class Outcome(NamedTuple):
    """Only to be read, and before the next negotiation, which may start from the same memory."""

    stages: np.ndarray  # obeys the dynamics, as from ``rollout``; may break any constraint
    residual: float  # how far from agreement the last round was, in the units of x[:axes]
    rounds: int
    osqp_solves: int = 0


class Negotiator(Protocol):
    """Solves one control step after another, and may warm-start each from the last."""

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome: ...


def carried_over(last: np.ndarray, rows: Rows) -> np.ndarray:
    """A number for each row, from those of the problem one step ago; 0 for a new row."""
    known = (rows.previous >= 0) & (rows.previous < len(last))
    return np.append(last, 0.0)[np.where(known, rows.previous, -1)]
