"""Pictures of a run: films, a window, a report and a player for the browser."""

from viz.api import animate, notebook_html, player_html, report, show
from viz.scene import Keyframes, Obstacle, Scene

__all__ = [
    "Keyframes",
    "Obstacle",
    "Scene",
    "animate",
    "notebook_html",
    "player_html",
    "report",
    "show",
]
