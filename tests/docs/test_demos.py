"""The bundled scenarios, and the scripts in demos/."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import ROOT
from support.flights import arrives

import formation
from demos import gallery
from dynamics import registry
from formation.cli.simulate import DEMOS

NAMES = sorted(file.stem for file in DEMOS.glob("*.toml"))


def load(name, changes=None):
    if (plugin := DEMOS / f"{name}.py").is_file():
        registry.load_plugin(plugin)
    return formation.load_scenario(DEMOS / f"{name}.toml", changes or {})


def run_script(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "demos" / name), run_name="__main__")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow(keep=7)
def test_a_demo_arrives_safely(name):
    scenario = load(name, {"robots.start.count": 100} if name == "thousand" else None)
    assert scenario.title
    assert arrives(scenario).times[-1] < (150 if name == "show" else 30), "too long to watch"


def test_the_thousand_set_off_safely():
    run = formation.simulate(load("thousand", {"duration": 0.2}))
    assert len(run.names) == 1000
    assert run.formation_error[-1] < run.formation_error[0]
    assert run.summary.min_clearance > 0


def test_the_default_ends_as_an_arrowhead_drawn_by_the_chain():
    run = formation.simulate(load("arrow"))
    from_tip = run.positions[-1] - run.positions[-1, 2]
    chevron = np.array([[-2, -2], [-1, -1], [0, 0], [-1, 1], [-2, 2]]) * 3 / np.sqrt(2)
    np.testing.assert_allclose(from_tip, chevron, atol=0.1)


def test_the_quick_start_saves_a_run_and_a_film(monkeypatch):
    run_script("quickstart.py", monkeypatch)
    assert formation.load_run("out/quickstart").summary.status == "arrived"
    with Image.open("out/quickstart/animation.gif") as film:
        assert film.n_frames > 50


def test_mujoco_bodies_swap_without_contact():
    pytest.importorskip("mujoco")
    from demos import mujoco_bodies

    arrived, contacts, scene = mujoco_bodies.fly()
    assert arrived
    assert contacts == 0
    np.testing.assert_allclose(scene.positions[-1], -scene.positions[0], atol=0.05)


def test_mujoco_counts_the_contacts_of_blind_robots(monkeypatch, capsys):
    pytest.importorskip("mujoco")
    from demos import mujoco_bodies

    step = formation.Controller.step
    monkeypatch.setattr(formation.Controller, "step", lambda self, x: 0 * step(self, x) - x[:, :2])
    monkeypatch.setattr(mujoco_bodies, "MOST_SECONDS", 2)
    monkeypatch.setattr(sys, "argv", ["mujoco_bodies.py", "films/blind.gif"])
    assert mujoco_bodies.main() == 1
    assert re.search(r"with [1-9]\d* contacts", capsys.readouterr().out)
    assert Path("films/blind.gif").is_file()


def test_without_mujoco_the_demo_gives_the_install_command(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(SystemExit, match="2"):
        run_script("mujoco_bodies.py", monkeypatch)
    assert "pip install 'formation-control[mujoco]'" in capsys.readouterr().err


def test_the_gallery_draws_films_and_stills(monkeypatch):
    run_script("gallery.py", monkeypatch, "arrow", "shapes", "--out", "drawn")
    with Image.open("drawn/arrow.gif") as film, Image.open("drawn/shapes.png") as still:
        assert film.n_frames > 20
        assert len(still.getcolors()) > 20


def test_the_gallery_shows_every_demo_and_stays_small():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    shown = [ROOT / "docs" / link for link in re.findall(r"\((pictures/.+?)\)", page)]
    hero = gallery.PICTURES / "hero.gif"
    assert sorted(file.stem for file in shown) == NAMES == sorted(set(gallery.NAMES) - {"hero"})
    assert hero.stat().st_size < 600_000
    assert sum(file.stat().st_size for file in [hero, *shown]) < 2_500_000
