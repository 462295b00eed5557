"""Fly the demos and redraw the pictures of docs/gallery.md and the README.

python demos/gallery.py [NAME ...] [--out DIR]
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from PIL import Image

import formation
import viz
from dynamics.registry import load_plugin
from formation.cli.simulate import DEMOS
from viz.files import replacing
from viz.film import Film
from viz.gif import write_gif

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
WIDTH, FILM_WIDTH = 640, 480
FILMS = ("arrow", "swap", "sphere", "convoy", "forest", "cars", "warehouse")
# The others are stills, taken after this share of the run.
STILLS = {
    "arrow-50": 0.5,
    "shapes": 0.6,
    "thousand": 0.6,
    "radio": 0.55,
    "mixed": 0.5,
    "plugin": 0.4,
    "failure": 0.55,
    "unicycles": 0.4,
    "quadrotors": 0.7,
    "wings": 0.7,
    "spin": 0.6,
    "leader": 0.6,
    "show": 0.33,
}
NAMES = ("hero", *FILMS, *STILLS)

HERO = {
    "title": "Formation control",
    "robots": {
        "start": {"shape": "heart", "count": 40, "spacing": 0.85},
        "radius": 0.28,
        "max_velocity": 4,
        "max_acceleration": 4,
    },
    # It ends as it starts, so that the film loops.
    "formations": [
        {"text": "MPC", "spacing": 0.85, "hold": 0.9},
        {"shape": "arrow", "spacing": 1.1, "hold": 0.3},
        {"shape": "heart", "spacing": 0.85},
    ],
}


def fly(name: str) -> viz.Scene:
    if (plugin := DEMOS / f"{name}.py").is_file():
        load_plugin(plugin)
    file = DEMOS / f"{name}.toml"
    scenario = formation.Scenario(**HERO) if name == "hero" else formation.load_scenario(file)
    run = formation.simulate(scenario)
    if run.summary.status != "arrived":
        sys.exit(f"{name} was not drawn: {run.summary.status}, {run.summary.reason}")
    return run.scene()


def draw(name: str, folder: Path) -> Path:
    scene, path = fly(name), folder / f"{name}.{'png' if name in STILLS else 'gif'}"
    # Whatever moves costs bytes, so these films have fewer frames and layers than a run's own.
    with replacing(path) as draft:
        if name in STILLS:
            film = Film(scene, WIDTH, rate=1, most_frames=100)
            frame = film.frame(STILLS[name] * scene.times[-1])
            still = Image.fromarray(frame).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
            still.save(draft, "PNG", optimize=True)
        elif name == "hero":
            plain = replace(scene, plans=None, edges=None)
            write_gif(Film(plain, WIDTH, rate=14, most_frames=120), draft, None)
        else:
            plain = replace(scene, plans=None)
            write_gif(Film(plain, FILM_WIDTH, rate=10, most_frames=80), draft, None)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the gallery.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--out", type=Path, default=PICTURES, metavar="DIR")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no picture {unknown[0]!r}; choose from {', '.join(NAMES)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or NAMES:
        path = draw(name, arguments.out)
        print(f"{path.name:16}{path.stat().st_size / 1000:5.0f} kB", flush=True)


if __name__ == "__main__":
    main()
