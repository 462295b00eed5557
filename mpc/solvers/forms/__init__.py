"""The four problem forms. A method is written for one, and reformulations supply the rest.

Methods see the agents' variables end to end in one flat vector, and start from ``guess`` and
``dual_guess``.
"""

from mpc.solvers.forms.composite import CompositeProblem
from mpc.solvers.forms.consensus import ConsensusProblem
from mpc.solvers.forms.coupled import CoupledProblem
from mpc.solvers.forms.network import Agent, Edge, NetworkProblem

__all__ = [
    "Agent",
    "CompositeProblem",
    "ConsensusProblem",
    "CoupledProblem",
    "Edge",
    "NetworkProblem",
    "Problem",
]

Problem = CompositeProblem | NetworkProblem | CoupledProblem | ConsensusProblem
