"""What each robot should do next; and optimisation on graphs, usable without robots."""

import importlib
from typing import Any

# Loaded on first use, so that flying a fleet imports none of this.
_HOMES = {
    "functions": ("Ball", "Box", "Custom", "L1", "Quadratic"),
    "forms": (
        "Agent",
        "CompositeProblem",
        "ConsensusProblem",
        "CoupledProblem",
        "Edge",
        "NetworkProblem",
    ),
    "driver": ("solve",),
    "solution": ("Solution",),
    "method": ("ConvergenceWarning", "Method", "State"),
    "messaging": ("Neighbours", "Star"),
    "catalogue": ("register",),
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mpc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mpc.solvers.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
