import sys

import pytest

from dynamics import ModelError, register, registry

ROVER = """
import numpy as np, dynamics
rover = dynamics.LinearModel(
    np.eye(4, k=2), np.eye(4)[:, 2:], position=[0, 1], max_input=3, continuous=True)
"""
ROVER_AND_BOAT = """
import numpy as np, dynamics
dynamics.register("rover", dynamics.LinearModel(
    np.eye(4, k=2), np.eye(4)[:, 2:], continuous=True, position=[0, 1], max_input=1, max_state=1.5))
def f(x, u):
    _, _, heading, speed = x
    return [speed * np.cos(heading), speed * np.sin(heading), u[1], u[0] - 0.5 * speed * abs(speed)]
dynamics.register("boat", dynamics.NonlinearModel(
    f, n_states=4, n_inputs=2, position=[0, 1], max_input=[1, 0.5]))
"""


@pytest.fixture(autouse=True)
def empty_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.setattr(sys, "path", sys.path.copy())


def load(folder, text):
    (folder / "robots.py").write_text(text, encoding="utf-8")
    registry.load_plugin(folder / "robots.py")


def test_a_plugin_keeps_its_own_limits_unless_others_are_given(tmp_path):
    load(tmp_path, ROVER + "dynamics.register('rover', rover)")
    assert registry.names()[-1] == "rover"
    assert registry.build("rover", dimension=2, max_acceleration=2).input_max.tolist() == [2, 2]
    assert registry.build("rover", dimension=2).input_max.tolist() == [3, 3]
    with pytest.raises(ModelError, match="2 position states, but the problem has 3"):
        registry.build("rover", dimension=3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n1 / 0", "robots.py, line 2: ZeroDivisionError"),
        ("def (", "SyntaxError.*line 1"),
        (ROVER + "dynamics.register('unicycle', rover)", "line 5: 'unicycle' is a built-in"),
    ],
)
def test_a_broken_plugin_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(ModelError, match=message):
        load(tmp_path, text)


def test_other_refusals(tmp_path):
    with pytest.raises(ModelError, match="is not a file"):
        registry.load_plugin(tmp_path / "absent.py")
    with pytest.raises(ModelError, match="wrap it in"):
        register("boat", lambda x, u: u)


def install(folder, entries):
    (folder / "installed_rover.py").write_text(ROVER)
    info = folder / "installed_rover-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: installed-rover\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[formation_control.models]\n{entries}\n")
    sys.path.insert(0, str(folder))
    sys.modules.pop("installed_rover", None)


@pytest.mark.parametrize("name", ["car", "Quadrotor"])
def test_an_installed_model_comes_before_a_built_in_one_whose_name_was_free(tmp_path, name):
    install(tmp_path, f"{name} = installed_rover:rover")
    assert registry.build(name, dimension=2).input_max.tolist() == [3, 3]


def test_entry_points_load_only_when_asked_for(tmp_path):
    install(tmp_path, "rover = installed_rover:rover\nlost = installed_rover:lost")
    with pytest.raises(ModelError, match="Did you mean 'rover'"):
        registry.build("rovre", dimension=2)
    assert "installed_rover" not in sys.modules
    assert registry.build("rover", dimension=2).input_max.tolist() == [3, 3]
    with pytest.raises(ModelError, match=r"'lost'.*did not load"):
        registry.build("lost", dimension=2)


def test_a_plugin_registers_several_models_of_either_kind(tmp_path):
    load(tmp_path, ROVER_AND_BOAT)
    assert registry.build("rover", dimension=2).sampled(0.1).cruise_speed == pytest.approx(1.5)
    assert registry.build("boat", dimension=2).sampled(0.1).heading == 2
