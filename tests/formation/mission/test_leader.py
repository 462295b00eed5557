"""A shape about a robot that somebody else drives."""

import numpy as np
import pytest
from support.flights import arrives

import formation
from benchmarks import formations as benchmark

WEDGE = np.array([[0, 0], [-1.0, 1], [-1, -1]])


def led(robots=(), stage=(), **keys):
    return formation.Scenario(
        robots={"start": WEDGE, "names": ["a", "b", "c"], **dict(robots)},
        formations=[{"points": WEDGE, "leader": "a", **dict(stage)}],
        **keys,
    )


@pytest.mark.parametrize("seed", [2, 4])
def test_followers_stay_clear_of_an_erratic_leader(seed):
    from_leader, of_all, _, _ = benchmark.chase(seed, seconds=15)
    assert from_leader > 0.2 and of_all > 0


def test_a_leader_that_is_set_at_every_step_is_followed_without_lag():
    scenario = formation.Scenario(robots={"start": WEDGE}, formations=[{"points": WEDGE}])
    controller = formation.Controller(scenario)
    positions, velocities = np.hsplit(controller.start_states, 2)
    for _ in range(80):
        controller.set_formation(points=WEDGE + positions[0], leader="0")
        pushes = controller.step(np.hstack([positions, velocities]))
        assert not pushes[0].any()
        pushes[0] = np.clip(2 * ([1.5, 0] - velocities[0]), -1, 1)
        positions, velocities = (
            positions + 0.1 * velocities + 0.005 * pushes,
            velocities + 0.1 * pushes,
        )
    assert positions - positions[0] == pytest.approx(WEDGE, abs=0.01)
    assert positions[0, 0] > 10 and controller.arrived


@pytest.mark.parametrize(
    "keys",
    [
        {"network": {"loss": 0.3}},
        {"noise": {"position": 0.005, "wind": 0.05}},
        {"robots": {"model": "unicycle"}},
    ],
)
@pytest.mark.slow(keep=1)
def test_in_a_simulation_it_drives_along_its_path(keys):
    run = arrives(led(stage={"path": [[3, 0], [5, 2]]}, **keys))
    assert run.positions[-1] == pytest.approx(WEDGE + np.array([5, 2]), abs=0.1)
    assert np.abs(run.positions - run.positions[:, :1] - WEDGE).max() < 0.2


def test_the_shape_turns_with_it_and_the_next_formation_takes_it_back():
    stages = [
        {"points": WEDGE, "leader": "0", "path": [[3, 0], [3, 5]], "turn": True},
        {"shape": "line", "center": [3, 6]},
    ]
    run = arrives(formation.Scenario(robots={"start": WEDGE}, formations=stages))
    turned = WEDGE @ [[0, 1], [-1, 0]] + [3, 5]
    assert np.abs(run.positions - turned).max(axis=(1, 2)).min() < 0.1


def test_a_round_trip_is_driven_to_its_end():
    run = arrives(led(stage={"path": [[0, 0], [2, 0], [0, 0]]}))
    assert run.positions[:, 0, 0].max() > 1.5 and abs(run.positions[-1, 0, 0]) < 0.05


@pytest.mark.parametrize("assign", ["optimal", "in_order"])
def test_it_takes_the_first_slot_wherever_it_is_listed(assign):
    run = arrives(led(stage={"leader": "c", "assign": assign}))
    assert run.positions[:, 2] == pytest.approx(np.tile(WEDGE[2], (len(run.times), 1)), abs=1e-3)
    offsets = run.positions[-1, :2] - WEDGE[2]
    assert np.sort(offsets, axis=0) == pytest.approx(np.sort(WEDGE[1:], axis=0), abs=0.05)


def test_followers_stay_with_a_leader_that_fails():
    run = arrives(led(stage={"path": [[20, 0]]}, events=[{"time": 3, "fail": "a"}]))
    assert run.positions[-1, 0, 0] < 5
    assert run.positions[-1] - run.positions[-1, 0] == pytest.approx(WEDGE, abs=0.05)


def test_a_failed_leader_keeps_its_colour_and_is_no_wreck_when_another_robot_fails():
    colors = [[255, 0, 0], [0, 255, 0], [0, 0, 255]]
    stage = {"points": None, "shape": "line", "colors": colors, "assign": "in_order"}
    events = [{"time": 1, "fail": "a"}, {"time": 2, "fail": "c"}]
    run = arrives(led(stage=stage, events=events))
    assert run.colors[:2].tolist() == colors[:2]
    assert run.positions[-1, 1] - run.positions[-1, 0] == pytest.approx([1, 0], abs=0.05)


def test_slots_too_near_it_are_warned_of():
    with pytest.warns(UserWarning, match="widen the shape"):
        formation.Controller(led(stage={"spacing": 0.5}))


def test_vehicles_park_about_a_leader_that_only_seems_to_move():
    scenario = led(
        robots={"model": "unicycle"},
        stage={"facing": 1.0, "hold": 3},
        noise={"position": 0.002},
        tolerance=0.1,
        duration=10,
    )
    run = arrives(scenario)
    assert run.states[-1, 1:, 2] == pytest.approx(1.0, abs=0.05)
    assert np.ptp(run.states[-20:, 1:], axis=0).max() < 0.02


def test_a_leader_does_not_wait_for_a_follower_whose_slot_is_under_the_ground():
    scenario = formation.Scenario(
        robots={"start": [[0, 0, 0], [1, 0, 0]]},
        formations=[{"points": [[0, 0, 0], [1, 0, -1]], "leader": "0", "path": [[0, 0, 2]]}],
        ground=0,
        duration=15,
    )
    assert arrives(scenario).positions[-1, 1] == pytest.approx([1, 0, 1], abs=0.1)


def test_a_leader_that_turns_its_shape_may_not_end_in_an_obstacle():
    stage = {"path": [[4, 0]], "turn": True}
    with pytest.raises(formation.FormationError, match=r"last waypoint.*slot 0.*inside"):
        led(stage=stage, obstacles=[{"type": "ball", "center": [4, 0], "radius": 0.2}])
    led(stage=stage, obstacles=[{"type": "ball", "center": [3, 1], "radius": 0.2}])


def test_a_follower_whose_slot_is_blocked_steps_aside_by_the_leaders_leeway_too():
    scenario = formation.Scenario(
        robots={"start": [[0, 0], [0, 3]]},
        formations=[{"points": [[0, 0], [0, 0.9]], "leader": "0"}],
        obstacles=[{"type": "box", "center": [0, 1.4], "size": [0.3, 1.4]}],
        dt=0.2,
        duration=20,
    )
    with pytest.warns(UserWarning, match="can gain"):
        arrives(scenario)


def test_a_leader_that_is_handed_back_while_it_creeps_is_planned_for_as_it_is():
    controller = formation.Controller(led())
    states = controller.start_states
    states[0, 2] = 0.04
    for step in range(4):
        if step == 2:
            controller.set_formation(points=WEDGE + np.array([5, 0]))
        pushes = controller.step(states)
        states[:, :2] += 0.1 * states[:, 2:] + 0.005 * pushes
        states[:, 2:] += 0.1 * pushes
    assert states[0, :2] == pytest.approx(controller.plans[0, 1], abs=1e-9)
