import pytest

from formation.errors import FormationError
from formation.formats.points import read_points
from formation.scenario import load_scenario


def test_an_older_fleet_has_its_drones_at_the_top_level(tmp_path):
    (tmp_path / "fleet.YML").write_text(
        "cf1: {uri: a, initial_position: [0, 1, 0]}\ncf2: {uri: b, enabled: false}\n"
        "cf3: {initial_position: [2, 0, 0]}\nall: {firmware_params: {}}"
    )
    fleet = read_points(tmp_path / "fleet.YML")
    assert (fleet.points.tolist(), fleet.names) == ([[0, 1, 0], [2, 0, 0]], ["cf1", "cf3"])
    with pytest.raises(FormationError, match="a Crazyswarm fleet, not a scenario"):
        load_scenario(tmp_path / "fleet.YML")
