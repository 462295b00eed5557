"""A whole drone show, from the ground and back, judged from its exported file."""

import io
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

import formation
from benchmarks.report import Section, Target, table
from formation.cli.simulate import DEMOS
from formation.flights import skybrush
from formation.flights.flight import flight_of
from formation.formats.documents import read_document

METHOD = """\
The demo `show` with more drones and its logo filled, exported to Skybrush. Heights and distances
are read back from the zip. A drone moves sideways if it does so at more than 1 cm/s. Times are
processor time, without compilation."""


def scenario_for(drones: int) -> formation.Scenario:
    keys = read_document(DEMOS / "show.toml")
    keys["robots"]["start"]["count"] = drones
    logo, cube, _ = keys["formations"]
    logo |= {"file": str(DEMOS / logo["file"]), "filled": True}
    logo["center"] = cube["center"] = [0, 0, 15 + 3.5 * drones**0.5]
    cube["motion"] = [{"time": 5 * drones ** (1 / 3), "heading": np.pi / 2}]
    return formation.Scenario(**keys)


def read_back(path: Path) -> np.ndarray:
    """(time, drone, column)."""
    with zipfile.ZipFile(path) as show:
        files = (io.BytesIO(show.read(name)) for name in show.namelist())
        return np.stack(
            [np.loadtxt(f, delimiter=",", skiprows=1, usecols=range(4)) for f in files], 1
        )


def measure(quick: bool) -> Section:
    drones = 27 if quick else 500
    formation.simulate(formation.load_scenario(DEMOS / "show.toml", {"duration": 1}))
    started = time.process_time()
    run = formation.simulate(scenario_for(drones))
    flown = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        written = skybrush.export(flight_of(run), path := Path(folder, "show.zip"))
        exported, megabytes, rows = time.process_time(), path.stat().st_size / 1e6, read_back(path)
    points, period = rows[..., 1:], rows[1, 0, 0] / 1000
    sideways = np.linalg.norm(np.diff(points[..., :2], axis=0), axis=2) > 0.01 * period
    lowest, skim = float(points[..., 2].min()), float(points[1:, :, 2][sideways].min())
    from_pad = float(np.linalg.norm(points[-1] - points[0], axis=1).max())
    figures = {
        "drones": drones,
        "show, s": written.seconds,
        "lowest, m": lowest,
        "lowest sideways, m": skim,
        "from own pad, m": from_pad,
        "separation, m": written.studio.separation,
        "acceleration, m/s²": written.studio.acceleration,
        "simulation, s": flown - started,
        "export, s": exported - flown,
        "zip, MB": megabytes,
    }
    name = f"show of {drones} drones"
    targets = [
        Target(f"{name}: arrived safely", int(run.summary.status == "arrived"), at_least=1),
        Target(f"{name}: lowest drone, m", lowest, at_least=0),
        Target(f"{name}: lowest sideways flight, m", skim, at_least=2.5),
        Target(f"{name}: farthest from its own pad, m", from_pad, at_most=0.05),
        Target(f"{name}: acceleration in Studio, m/s²", written.studio.acceleration, at_most=4),
    ]
    return Section([METHOD, table(" | ".join(figures), [figures.values()])], targets)
