"""A show from the command line, judged by the files that the drones would get."""

import numpy as np
import pytest
from support.consumers import fly_pieces, load_show, separation, studio_frames

UNDERGROUND = """
[robots]
start = { shape = "grid", count = 6, center = [0, 0, 0] }

[[formations]]
shape = "circle"
plane = "xz"
center = [0, 0, 0.5]
"""


@pytest.mark.slow
def test_the_demo_passes_studios_check_from_the_ground_and_back(formation, tmp_path):
    assert formation("demo show -o out --no-animation --set robots.start.count=27").status == 0
    status, out, _ = formation("export out --to skybrush")
    assert status == 0 and "lowest sideways flight" in out and "WARNS" not in out
    frames = studio_frames(tmp_path / "out/skybrush.zip", 24)
    velocities = 24 * np.diff(frames, axis=0)
    level = np.linalg.norm(velocities[..., :2], axis=2)
    assert frames[..., 2].min() == 0 and frames[1:, :, 2][level > 0.01].min() > 2.5
    assert np.abs(frames[-1] - frames[0]).max() < 0.05 and separation(frames) > 3
    assert level.max() < 10 and np.abs(velocities[..., 2]).max() < 2 + 1e-4
    assert 24 * np.linalg.norm(np.diff(velocities, axis=0), axis=2).max() < 4
    colors = np.array([rows[:, 4:] for rows in load_show(tmp_path / "out/skybrush.zip").values()])
    assert len(np.unique(colors[:, 0], axis=0)) == 3 and (colors[:, -1] == 255).all()
    assert (colors == [0x40, 0xFF, 0x90]).all(axis=(0, 2)).sum() > 2000


def test_a_run_below_zero_is_noted_and_refused_until_the_ground_is_stated(formation, tmp_path):
    (tmp_path / "low.toml").write_text(UNDERGROUND)
    status, _, err = formation("check low.toml")
    assert status == 0 and "set ground" in err
    status, _, err = formation("run low.toml -o out --no-animation")
    assert status == 0 and "below z = 0" in err
    status, _, err = formation("export out --to crazyswarm")
    assert status == 2 and "set ground" in err and not (tmp_path / "out/crazyswarm").exists()

    assert formation("run low.toml -o out --no-animation --set ground=-1").err == ""
    status, out, _ = formation("export out --to crazyswarm")
    assert status == 0 and "relative=False" in out and " ms between start times" in out
    assert -1 < fly_pieces(sorted((tmp_path / "out/crazyswarm").iterdir()))[..., 2].min() < -0.3
    assert "WARNS: set robots.radius" in formation("export out --to skybrush").out
