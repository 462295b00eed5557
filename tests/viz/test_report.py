import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image
from support import ROOT
from support.scenes import AWKWARD, obstacles, staged_scene

import viz


def test_report_plots_the_run_it_was_given():
    scene = staged_scene(obstacles=obstacles(2))
    paths, error, clearance, inputs, residuals = viz.report(scene).axes
    for axes, values in [
        (error, scene.formation_error),
        (clearance, scene.clearance),
        (residuals, scene.residuals),
    ]:
        np.testing.assert_array_equal(axes.lines[0].get_xydata(), np.c_[scene.times, values])
    np.testing.assert_array_equal(inputs.lines[3].get_ydata(), scene.inputs[..., 1].max(axis=1))
    assert [text.get_text() for text in inputs.get_legend().get_texts()] == ["ax", "ay"]
    drawn = [path.vertices for each in paths.collections for path in each.get_paths()]
    assert any(np.array_equal(vertices, scene.positions[:, 3]) for vertices in drawn)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_scenes_are_reported(tmp_path, name):
    viz.report(AWKWARD[name](), tmp_path / "report.png")
    assert [path.name for path in tmp_path.iterdir()] == ["report.png"]
    with Image.open(tmp_path / "report.png") as image:
        assert image.size == (1540, 869)
        assert image.convert("L").crop((100, 150, 800, 780)).getextrema()[0] < 200


def test_far_coordinates_are_counted_from_a_stated_origin():
    paths = viz.report(staged_scene(offset=500_000.0)).axes[0]
    assert paths.get_xlabel() == "x − 500,000 (m)"


def test_matplotlib_settings_are_left_alone_and_a_notebook_gets_a_picture():
    before = dict(dict.items(matplotlib.rcParams))
    assert viz.report(staged_scene(5, 3))._repr_png_().startswith(b"\x89PNG")
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_pyplot_is_never_loaded():
    code = (
        "import sys, viz, numpy as np;"
        "viz.report(viz.Scene(np.zeros(1), np.zeros((1, 1, 2)), np.ones(1)));"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "pictures.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["carousel.gif", "carousel.png"]
