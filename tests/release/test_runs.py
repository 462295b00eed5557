"""A run that was saved in any format opens whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import formation
from formation.results.archive import FORMAT_VERSION

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_array_of_a_sample_is_read_and_saved_again(tmp_path, version):
    formation.load_run(HERE / f"format_{version}.npz").save(tmp_path)
    with np.load(HERE / f"format_{version}.npz") as old, np.load(tmp_path / "run.npz") as new:
        assert old["format_version"] == version
        for name in set(old) - {"format_version", "record"}:
            np.testing.assert_array_equal(new[name], old[name], name)
        before, after = (json.loads(archive["record"].tobytes()) for archive in (old, new))
    assert before.pop("summary").items() <= after.pop("summary").items() and before == after


def test_format_2_holds_lights_the_shape_error_and_a_leader():
    run = formation.load_run(HERE / "format_2.npz")
    assert run.lights.values[[0, -1], 1].tolist() == [[255, 0, 0], [0, 255, 0]]
    assert (run.leader[[0, -1]].tolist(), run.summary.status) == ([-1, 0], "arrived")
    assert run.summary.shape_error == run.shape_error[-1] < 0.05 < run.shape_error[0]
    assert run.distance_to_go[0] == pytest.approx(1) and run.scenario.ground == 0
