"""Joins the player's markup, style, scripts and data into one page."""

import json
from importlib.resources import files
from string import Template

from viz.player.data import player_data
from viz.scene import Scene
from viz.style import THEME

_SCRIPTS = ["run.js", "camera.js", "scenery.js", "fleet.js", "charts.js", "controls.js"]


def page(scene: Scene, share: float = 1.0) -> str:
    """The page, holding at most `share` of the usual amount of data."""

    def read(name: str) -> str:
        return (files("viz.player") / name).read_text(encoding="utf-8")

    # Users' text enters only here. With no "<" left, it cannot end the element that holds it.
    data = json.dumps(player_data(scene, share), allow_nan=False).replace("<", "\\u003c")
    return Template(read("player.html")).substitute(
        theme="".join(f"--{name}: rgb{color};" for name, color in THEME.items()),
        style=read("player.css"),
        script="\n".join(map(read, _SCRIPTS)),
        data=data,
    )
