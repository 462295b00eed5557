"""Flies a scenario on simulated robots, as one more caller of `Controller.step`."""

from formation.simulation.loop import simulate

__all__ = ["simulate"]
