"""The code blocks of docs/your-own-robot.md, run as they are printed."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import formation
from formation.cli import main

PAGE = (ROOT / "docs/your-own-robot.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def command(line):
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(line)[1:], "--no-animation"])
    assert not stop.value.code
    return formation.load_run("out/carts")


@pytest.fixture
def files():
    Path("carts.toml").write_text(blocks("toml")[0])
    Path("my_robots.py").write_text(next(code for code in blocks("python") if "register" in code))


def test_the_python_blocks_run_in_order():
    made = {}
    for code in blocks("python"):
        exec(code, made)
    assert np.abs(made["carts"].states[..., 2:]).max() <= 0.8 + 1e-6
    np.testing.assert_allclose(made["systems"].positions, made["carts"].positions, atol=1e-6)
    assert np.abs(made["rovers"].states[..., 3]).max() <= 1.2 + 1e-6
    np.testing.assert_allclose(made["drones"].inputs[-2, 0], [0, 0, 0.5 * 9.81], atol=0.1)

    assert made["controller"].arrived
    from_center = np.linalg.norm(made["states"][:, :2] - [10, 3], axis=1)
    np.testing.assert_allclose(from_center, 0.5 / np.sin(np.pi / 9), atol=0.05)


def test_matrices_in_the_file(files):
    run = command(re.search(r"`(formation run .*?)`", PAGE)[1])
    np.testing.assert_allclose(np.linalg.norm(run.positions[-1] - [0, 4], axis=1), 1, atol=0.05)


def test_the_plug_in_command(files):
    (line,) = blocks("sh")
    assert 0.3 < np.nanmax(np.abs(command(line).inputs)) <= 0.5


def test_the_entry_point(files, monkeypatch, request):
    ((group, entries),) = tomllib.loads(blocks("toml")[1])["project"]["entry-points"].items()
    installed = Path("my_robots-1.dist-info")
    installed.mkdir()
    (installed / "METADATA").write_text("Name: my-robots\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\nglider = {entries['glider']}\n")
    monkeypatch.syspath_prepend(Path.cwd())
    request.addfinalizer(lambda: sys.modules.pop("my_robots", None))
    run = command("formation run carts.toml --set robots.model=glider")
    assert 0.3 < np.nanmax(np.abs(run.inputs)) <= 0.5
