"""Motions and velocities, and formations that are set at every step."""

import numpy as np
import pytest
from support.flights import arrives, grid, ring

import formation
from benchmarks import formations as benchmark

SQUARE = grid(2, 2, 1.2)


def standing(**keys):
    scenario = formation.Scenario(robots={"start": SQUARE}, formations=[{"points": SQUARE}], **keys)
    return formation.Controller(scenario)


def fly(controller, steps, before=lambda step: None, states=None):
    """The states after each step."""
    flown = [controller.start_states if states is None else states]
    for step in range(steps):
        before(step)
        positions, velocities = np.hsplit(flown[-1], 2)
        pushes = controller.step(flown[-1])
        moved = positions + 0.1 * velocities + 0.005 * pushes
        flown.append(np.hstack([moved, velocities + 0.1 * pushes]))
    return np.array(flown[1:])


def test_a_ring_spins_and_grows_on_time_and_never_stops():
    spin = benchmark.spin()
    assert spin.error < 0.02 and spin.least_speed > 0.05
    assert spin.top_speed == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", ["single_integrator", "triple_integrator"])
def test_other_models_follow_a_motion(model):
    stage = {"points": ring(3), "motion": [{"time": 10, "heading": 2, "center": [3, 1]}]}
    run = arrives(formation.Scenario(robots={"start": ring(3), "model": model}, formations=[stage]))
    assert run.formation_error.max() < 0.05
    turned = (ring(3) @ [1, 1j]) * np.exp(2j) + 3 + 1j
    assert run.positions[-1] @ [1, 1j] == pytest.approx(turned, abs=0.05)


def test_a_motion_that_is_too_fast_takes_as_long_as_its_note_says():
    stage = {"points": ring(3), "motion": [{"time": 1, "heading": 4}]}
    scenario = formation.Scenario(robots={"start": ring(3)}, formations=[stage])
    run = arrives(scenario)
    assert run.formation_error.max() < 0.05
    assert run.times[-1] == pytest.approx(
        float(scenario.notes[0].split("takes ")[1].split()[0]), abs=0.4
    )


@pytest.mark.parametrize("keys", [{}, {"latency": 0.2}])
def test_robots_settle_on_slots_that_move(keys):
    stage = {"points": SQUARE, "velocity": [1, -0.5], "hold": 1}
    run = formation.simulate(
        formation.Scenario(robots={"start": SQUARE, **keys}, formations=[stage])
    )
    assert run.summary.status == "arrived"
    assert run.positions[-1] == pytest.approx(
        SQUARE + run.times[-1] * np.array([1, -0.5]), abs=0.02
    )


def test_a_target_that_is_set_at_every_step_is_followed_without_lag():
    controller, velocity = standing(), np.array([1.0, 0.5])

    def follow(step):
        controller.set_formation(points=SQUARE + 0.1 * step * velocity, velocity=velocity)

    assert fly(controller, 80, follow)[-1, :, :2] == pytest.approx(SQUARE + 8 * velocity, abs=0.01)
    assert controller.arrived


def test_slots_do_not_jump_when_a_robot_fails_after_a_change_of_velocity():
    controller, centres = standing(events={"time": 6, "fail": "0"}), []

    def steer(step):
        controller.set_formation(shape="circle", velocity=[0.5, 0] if step < 40 else [0, 0.5])
        centres.append(np.nanmean(controller.slots, axis=0))

    fly(controller, 70, steer)
    assert np.abs(np.diff(centres, axis=0)).max() < 0.051
    assert centres[-1] == pytest.approx([2, 1.4], abs=0.06)


def test_slots_are_not_dealt_again_when_they_are_only_moved():
    controller = standing()

    def spin(step):
        controller.set_formation(points=SQUARE, heading=0.3 * step)
        controller.step(controller.start_states)

    for step in range(1, 8):
        spin(step)
    assert controller.slots @ [1, 1j] == pytest.approx((SQUARE @ [1, 1j]) * np.exp(2.1j))


@pytest.mark.parametrize(
    "keys",
    [
        {"path": [[0, 0], [3, 0]]},
        {"center": [3, 0], "together": True},
        {"motion": [{"time": 6, "center": [3, 0]}], "hold": 0.5},
    ],
)
def test_the_same_formation_at_every_step_is_flown_once(keys):
    once, often = standing(), standing()
    once.set_formation(points=SQUARE, **keys)
    flown = fly(often, 80, lambda _: often.set_formation(points=SQUARE, **keys))
    assert np.array_equal(flown, fly(once, 80)) and often.arrived


def test_a_motion_that_has_ended_can_be_flown_again():
    controller, keys = standing(), {"points": SQUARE, "motion": [{"time": 4, "heading": np.pi / 2}]}
    controller.set_formation(**keys)
    states = fly(controller, 45)[-1]
    assert controller.arrived
    controller.set_formation(**keys)
    assert np.abs(fly(controller, 20, states=states)[-1, :, 2:]).max() > 0.2


def test_a_path_goes_on_while_the_shape_grows():
    controller = standing()

    def grow(step):
        controller.set_formation(
            points=SQUARE * (1 + min(step, 30) / 100 * (step > 5)), path=[[0, 0], [4, 0]]
        )

    assert fly(controller, 75, grow)[-1, :, :2] == pytest.approx(
        1.3 * SQUARE + np.array([4, 0]), abs=0.05
    )


def test_a_body_chases_a_goal_that_moves_round_an_obstacle():
    controller = standing(obstacles=[{"type": "ball", "center": [4, 0], "radius": 1}])

    def chase(step):
        controller.set_formation(points=SQUARE + np.array([8, 0.02 * min(step, 50)]), together=True)

    positions = fly(controller, 110, chase)[..., :2]
    assert positions[-1] == pytest.approx(SQUARE + np.array([8, 1]), abs=0.05)
    assert np.abs(positions - positions.mean(axis=1, keepdims=True) - SQUARE).max() < 0.05


def test_a_body_goes_round_an_obstacle_that_appears():
    controller = standing()
    controller.set_formation(points=SQUARE + np.array([10, 0]), together=True)
    states = fly(controller, 15)[-1]
    controller.set_obstacles([{"type": "ball", "center": [6, 0], "radius": 1}])
    positions = fly(controller, 110, states=states)[..., :2]
    assert controller.arrived
    assert np.abs(positions - positions.mean(axis=1, keepdims=True) - SQUARE).max() < 0.05


def test_a_speed_that_the_horizon_caps_is_told_once():
    controller = standing()
    with pytest.warns(UserWarning, match="solver.horizon = 24") as told:
        for step in range(3):
            controller.set_formation(points=SQUARE + step, velocity=[1.9, 0])
    assert len(told) == 1


def test_a_robot_that_answers_slowly_keeps_no_steady_error_from_a_slot_that_drifts():
    run = arrives(
        formation.Scenario(
            robots={"start": [[0, 0]], "model": "triple_integrator", "max_velocity": 1},
            formations=[{"points": [[0, 0]], "velocity": [-0.4, 0.3], "hold": 6}],
            dt=0.15,
            duration=15,
        )
    )
    errors = run.positions[:, 0] - run.times[:, None] * [-0.4, 0.3]
    assert errors[-20:].mean(axis=0) == pytest.approx(0, abs=0.01)


def test_a_run_ends_when_its_slots_have_drifted_out_of_the_workspace():
    scenario = formation.Scenario(
        robots={"start": [[0, 0], [1, 0]]},
        formations=[{"points": [[0, 0], [1, 0]], "velocity": [0.5, 0], "hold": 10}],
        workspace={"min": [-1, -1], "max": [2, 1]},
    )
    run = formation.simulate(scenario)
    assert (run.summary.status, run.summary.culprits) == ("stalled", ["1"])
    assert "left the workspace" in run.summary.reason
    assert run.times[-1] == pytest.approx(2.1, abs=0.11)


def test_a_budget_too_small_for_a_velocity_is_named_as_the_cause():
    scenario = formation.Scenario(
        robots={"start": [[0, 0]], "model": "single_integrator"},
        formations=[{"points": [[0, 0]], "velocity": [1, 0]}],
        budget=0.2,
        duration=4,
    )
    assert "budget" in formation.simulate(scenario).summary.reason
