"""Robots other than the default fly with default settings."""

import casadi
import numpy as np
import pytest
from support import craft
from support.flights import arrives, assert_safe, box, labelled, ring, swap

import dynamics
import formation

# The circle's radius, the robots' radius, the seconds that a swap may take, and other keys.
SWAPS = {
    craft.crazyflie_at_hover: (3, 0.15, 6, {}),
    craft.crazyflie: (3, 0.15, 8, {}),
    craft.planar_quadrotor: (3, 0.15, 9, {}),
    craft.position_setpoint: (3, 0.15, 8, {}),
    craft.forward_unicycle: (3, 0.15, 15, {}),
    craft.forward_car: (4, 0.25, 20, {}),
    craft.ship: (10, 0.65, 120, {"dt": 0.5, "tolerance": 0.3}),
    craft.satellite: (300, 10, 1200, {"dt": 10, "tolerance": 1}),
}


def assert_within_limits(run, model):
    assert (run.inputs[:-1] <= model.input_max + 1e-9).all()
    assert (run.inputs[:-1] >= model.input_min - 1e-9).all()
    assert (run.states <= model.state_max + 1e-6).all()
    assert (run.states >= model.state_min - 1e-6).all()


@pytest.mark.parametrize("make", SWAPS)
def test_six_swap_across_a_circle(make):
    circle, radius, seconds, keys = SWAPS[make]
    model = make()
    starts = np.pad(ring(6, circle), [(0, 0), (0, len(model.position) - 2)])
    run = arrives(labelled(starts, -starts, {"model": model, "radius": radius}, **keys))
    assert run.summary.arrival_time <= seconds
    assert_within_limits(run, model.sampled(keys.get("dt", 0.1)).plant)


def test_fixed_wings_swap_without_stalling():
    starts, keys = ring(6, 30), {"dt": 0.2, "tolerance": 0.5, "cruise": [18, 0]}
    run = formation.simulate(
        labelled(starts, -starts, {"model": craft.fixed_wing(), "radius": 3}, **keys)
    )
    assert run.summary.status == "arrived" and run.summary.arrival_time <= 30
    assert_safe(run)
    assert run.states[..., 3].min() >= 12 and run.states[..., 3].max() <= 25
    assert np.abs(run.positions[-1] + starts - [18 * run.times[-1], 0]).max() <= 0.5


def test_a_fixed_wing_without_a_cruise_is_told_to_have_one():
    with pytest.raises(formation.FormationError, match="cruise"):
        formation.simulate(swap(2, {"model": craft.fixed_wing()}))


def platoon(formations, **keys):
    cars = {"max_velocity": 30, "max_acceleration": 2, "radius": 2.5}
    robots = {"start": [[-25.0 * i, 0] for i in range(6)], **cars}
    return formation.Scenario(robots=robots, formations=formations, tolerance=0.3, **keys)


@pytest.mark.slow
def test_a_platoon_reaches_the_speed_it_is_given():
    line = {"shape": "line", "spacing": 25, "path": [[-62.5, 0], [700, 0]], "speed": 20}
    assert arrives(platoon([line])).states[..., 2].max() == pytest.approx(20, rel=0.1)


def test_a_cruising_platoon_closes_up_without_slowing_much():
    closer = {"points": [[-24.0 * i, 0] for i in range(6)], "assign": "in_order"}
    controller = formation.Controller(platoon([closer], cruise=[20, 0]))
    states = controller.start_states
    assert (states[:, 2] == 20).all()
    for _ in range(100):
        inputs = controller.step(states)
        states += 0.1 * np.hstack([states[:, 2:] + 0.05 * inputs, inputs])
        assert states[:, 2].min() >= 18
    assert controller.arrived
    assert states[:, 0] == pytest.approx(200 - 24.0 * np.arange(6), abs=0.3)


def test_a_cruising_fleet_passes_an_obstacle_on_the_ground():
    starts = [[0, -1], [0, 0.1], [0, 1]]
    ball = {"type": "ball", "center": [12, 0], "radius": 0.6}
    held = [{"points": starts, "assign": "in_order", "hold": 20}]
    run = formation.simulate(
        formation.Scenario(
            robots={"start": starts}, formations=held, cruise=[1, 0], obstacles=[ball]
        )
    )
    assert run.summary.status == "arrived" and run.positions[-1, :, 0].min() > 14
    assert_safe(run)


def test_a_weak_craft_needs_no_speed_limit_to_go_far():
    A, B = np.eye(4, k=2), np.eye(4, 2, -2)
    model = dynamics.LinearModel(A, B, continuous=True, position=[0, 1], max_input=0.005)
    run = arrives(
        labelled([[0, 0]], [[1800, 0]], {"model": model, "radius": 10}, dt=10, tolerance=1)
    )
    assert run.times[-1] <= 1.05 * 2 * np.sqrt(1800 / 0.005)  # full thrust, then full braking


def test_a_slot_that_no_input_can_hold_is_refused():
    with pytest.raises(formation.FormationError, match="no input within the limits holds"):
        formation.simulate(
            labelled([[0, 0, 0]], [[25, 0, 0]], {"model": craft.position_setpoint()})
        )


def test_a_casadi_function_flies_like_the_same_numpy_one():
    x, u = casadi.SX.sym("x", 3), casadi.SX.sym("u", 2)
    rates = casadi.vertcat(u[0] * casadi.cos(x[2]), u[0] * casadi.sin(x[2]), u[1])
    model = dynamics.NonlinearModel(
        casadi.Function("f", [x, u], [rates]),
        n_states=3,
        n_inputs=2,
        position=[0, 1],
        min_input=[0, -2],
        max_input=[1, 2],
    )
    runs = [
        arrives(labelled([[0, 0]], [[2, 2]], {"model": m}))
        for m in (model, craft.forward_unicycle())
    ]
    assert runs[0].states == pytest.approx(runs[1].states, abs=1e-6)


@pytest.mark.parametrize("model", ["double_integrator", "quadrotor", "unicycle", "car"])
@pytest.mark.parametrize("latency", [0.04, 0.2, 0.25])
@pytest.mark.slow(keep=5)
def test_late_inputs_are_allowed_for(model, latency):
    run = arrives(swap(4, {"model": model, "latency": latency}))
    waiting = run.times <= latency
    assert (run.positions[waiting] == run.positions[0]).all()


def test_groups_may_differ_in_latency():
    starts = ring(6)
    groups = [{"start": starts[:3], "latency": 0.25}, {"start": starts[3:]}]
    arrives(
        formation.Scenario(robots=groups, formations=[{"points": -starts, "assign": "in_order"}])
    )


@pytest.mark.parametrize("model", ["unicycle", "car", craft.planar_quadrotor()])
def test_nonlinear_robots_arrive_in_noise(model):
    noise = {"position": 0.003, "velocity": 0.005, "wind": 0.02}
    arrives(swap(4, {"model": model}, noise=noise, tolerance=0.1))


def test_a_weight_on_one_state_keeps_that_state_small():
    def tilts(**weights):
        run = arrives(labelled([[0, 0]], [[2, 2]], {"model": "quadrotor"}, weights=weights))
        return (run.states[..., 4:] ** 2).sum(axis=(0, 1))

    (roll, pitch), (weighed_roll, free_pitch) = tilts(), tilts(states={"roll": 1000})
    assert roll == pytest.approx(pitch) and weighed_roll < 0.3 * free_pitch


def test_weights_on_inputs_and_their_rate_smooth_them():
    def inputs(**weights):
        return arrives(labelled([[0, 0]], [[1, 1]], weights=weights)).inputs[:-1, 0]

    usual = inputs()
    effort = (inputs(inputs={"ax": 3}) ** 2).sum(axis=0) / (usual**2).sum(axis=0)
    assert effort[0] < 0.7 < effort[1]
    jerk = [(np.diff(u, axis=0, prepend=0) ** 2).sum() for u in (usual, inputs(input_rate=1000))]
    assert jerk[1] < 0.5 * jerk[0]


def test_a_weight_on_an_unknown_column_lists_the_known():
    with pytest.raises(formation.FormationError, match=r"weights\.states.*vx"):
        formation.simulate(swap(2, weights={"states": {"roll": 1}}))


def test_osqp_solves_are_counted():
    assert arrives(swap(3)).summary.osqp_solves == 0
    run = arrives(swap(3, solver={"name": "tripd-osqp"}))
    assert run.summary.osqp_solves >= len(run.times)


def test_too_long_a_period_for_the_slots_is_named():
    robots = {"start": ring(6, 1), "model": "unicycle"}
    line = [{"shape": "line", "spacing": 0.32}]
    with pytest.warns(UserWarning, match="dt"):
        run = formation.simulate(
            formation.Scenario(robots=robots, formations=line, dt=0.4, duration=20)
        )
    assert "dt = 0.4" in run.summary.reason and "raise duration" not in run.summary.reason


def test_a_car_that_cannot_turn_round_says_so():
    car = {"model": "car", "turning_radius": 2, "reverse": False}
    walls = [box([0, y], [12, 0.2]) for y in (-0.6, 0.6)] + [box([6, 0], [0.2, 1.4])]
    run = formation.simulate(labelled([[0, 0]], [[-3, 0]], car, obstacles=walls))
    assert "cannot turn so tightly" in run.summary.reason
    assert_safe(run)
