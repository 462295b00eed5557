"""Bring a fleet of robots into formation by distributed model predictive control."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formation.controller import Controller
    from formation.errors import FormationError
    from formation.run import Run, load_run
    from formation.scenario import Scenario, load_scenario
    from formation.simulator import simulate

__all__ = [
    "Controller",
    "FormationError",
    "Run",
    "Scenario",
    "load_run",
    "load_scenario",
    "simulate",
]

# Loaded on first use, so that `formation --help` answers at once.
_HOMES = {
    "Controller": "controller",
    "FormationError": "errors",
    "Run": "run",
    "Scenario": "scenario",
    "load_run": "run",
    "load_scenario": "scenario",
    "simulate": "simulator",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'formation' has no attribute {name!r}")
    return getattr(importlib.import_module(f"formation.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
