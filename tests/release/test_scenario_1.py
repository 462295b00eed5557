"""A scenario stored with format version 1 opens whole."""

from pathlib import Path

import formation


def test_every_key_keeps_its_meaning():
    scenario = formation.load_scenario(Path(__file__).parent / "format_1.toml")
    assert scenario.roster.names == ["a", "b", "c", "3"]
    assert scenario.roster.starts.tolist() == [[-1.5, -4], [0, -4], [1.5, -4], [4, -4]]
    assert scenario.roster.radii.tolist() == [0.2, 0.2, 0.2, 0.15]
    first, second = scenario.stages
    assert (first.slots(4)[:, 0].tolist(), first.assign, first.hold) == (
        [0, 1, 2, 3],
        "in_order",
        1,
    )
    assert (second.path.tolist(), second.speed, second.turn) == ([[0, 3], [4, 3]], 0.5, True)
    assert [obstacle.velocity for obstacle in scenario.obstacles] == [None, [0, 0.1]]
    assert (scenario.network.loss, scenario.solver.horizon, scenario.noise.wind) == (0.1, 15, 0.05)
    assert formation.simulate(scenario).summary.status == "arrived"
