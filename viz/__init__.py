"""Pictures of a run: films, a window, a report and a player for the browser."""

from viz.api import animate, report, show
from viz.scene import Keyframes, Obstacle, Scene

__all__ = [
    "Keyframes",
    "Obstacle",
    "Scene",
    "animate",
    "report",
    "show",
]
