import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

from dynamics import ModelError, registry

DT = 0.1


def quadrotor(x, u, d):
    roll, pitch = x[-2:]
    return np.r_[x[d : 2 * d], 9.81 * pitch, -9.81 * roll, u[2:] - 9.81, (u[:2] - x[-2:]) / 0.15]


EQUATIONS = {
    "single_integrator": lambda x, u, d: u,
    "double_integrator": lambda x, u, d: np.r_[x[d:], u],
    "double_integrator_drag": lambda x, u, d: np.r_[x[d:], u - x[d:] / 5],
    "triple_integrator": lambda x, u, d: np.r_[x[d:], u],
    "quadrotor": quadrotor,
    "unicycle": lambda x, u, d: [u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]],
}
CASES = [(name, d) for name in EQUATIONS for d in (2, 3) if (name, d) != ("unicycle", 3)]
every_model = pytest.mark.parametrize(("name", "d"), CASES)


def build(name, d=2, **limits):
    return registry.build(name, dimension=d, **limits).sampled(DT)


def scattered(model, *lead):
    rng = np.random.default_rng(1)
    inputs = rng.uniform(model.input_min, model.input_max, (*lead, model.n_inputs))
    return rng.normal(size=(*lead, model.n_states)), inputs


@every_model
def test_step_and_between_match_an_ode_solver(name, d):
    model = build(name, d)
    for x, u in zip(*scattered(model, 3), strict=True):
        path = solve_ivp(
            lambda t, x, u=u: EQUATIONS[name](x, u, d),
            (0, DT),
            x,
            t_eval=[0.3 * DT, DT],
            rtol=1e-11,
            atol=1e-12,
        ).y.T
        np.testing.assert_allclose(model.step(x, u), path[1], atol=1e-9)
        np.testing.assert_allclose(model.between(x, u, 0.3), path[0, :d], atol=1e-9)
        np.testing.assert_allclose(model.between(x, u, [0.3, 1]), path[:, :d], atol=1e-9)


@every_model
def test_jacobians_are_batched_and_match_differences(name, d):
    model = build(name, d)
    states, inputs = scattered(model, 2, 3)
    inputs[0, 0] = model.rest_input + np.eye(model.n_inputs)[0]  # a unicycle going straight
    A, B = model.linearize(states, inputs)
    for at in np.ndindex(2, 3):
        expected = approx_fprime(
            np.r_[states[at], inputs[at]], lambda z: model.step(*np.split(z, [model.n_states]))
        )
        np.testing.assert_allclose(np.c_[A[at], B[at]], expected, atol=1e-6)


@every_model
def test_rest_is_exact_far_from_the_origin(name, d):
    model = pickle.loads(pickle.dumps(build(name, d)))
    places = 500_000 + np.arange(4.0 * d).reshape(4, d)
    states = model.rest_states(places, np.arange(4.0))
    np.testing.assert_array_equal(states[:, model.position], places)
    np.testing.assert_allclose(model.step(states, model.rest_input), states, rtol=0, atol=1e-9)


@every_model
def test_bend_is_a_close_upper_bound(name, d):
    model = build(name, d, max_acceleration=[1, 3, 2][:d])
    rng = np.random.default_rng(0)
    states, worst = model.rest_states(np.zeros((200, d))), 0.0
    for _ in range(4):
        inputs = np.where(rng.random((200, model.n_inputs)) < 0.5, model.input_min, model.input_max)
        for _ in range(8):
            after = model.step(states, inputs)
            legal = ((after >= model.state_min - 1e-9) & (after <= model.state_max + 1e-9)).all(1)
            for s in (0.25, 0.5, 0.75):
                chord = (1 - s) * states[:, :d] + s * after[:, :d]
                gaps = np.linalg.norm(model.between(states, inputs, s) - chord, axis=1)
                worst = max(worst, gaps[legal].max(initial=0))
            states = np.where(legal[:, None], after, states)
    assert 0.6 * model.bend <= worst <= model.bend + 1e-12


@every_model
def test_closed_forms_agree_with_the_general_estimates(name, d):
    model = registry.build(name, dimension=d, max_velocity=[1.5, 2, 3][:d])
    unknown = copy.deepcopy(model)
    unknown._description.closed_form = None
    known, estimated = model.sampled(DT), unknown.sampled(DT)
    assert known.cruise_speed == pytest.approx(estimated.cruise_speed) == 1.5
    assert known.top_speed == pytest.approx(estimated.top_speed)
    assert -DT <= known.braking_time - estimated.braking_time <= 2 * DT
    assert 0.99 * known.bend <= estimated.bend <= 1.3 * known.bend


def test_double_integrator_layout_and_figures():
    model = build("double_integrator", 3, max_acceleration=[1, 2, 2], max_speed=1.5)
    assert ",".join(model.state_names + model.input_names) == "x,y,z,vx,vy,vz,ax,ay,az"
    assert (model.position, model.velocity, model.heading) == ((0, 1, 2), (3, 4, 5), None)
    assert model.state_max.tolist() == [np.inf] * 3 + [2] * 3
    assert model.cruise_speed == model.top_speed == model.max_speed == model.braking_time == 1.5
    assert model.bend == pytest.approx(3 * DT**2 / 8)


def test_a_gust_acts_like_an_input_on_a_double_integrator():
    model = build("double_integrator")
    states, gusts = scattered(model, 5)
    coasted = model.step(states, np.zeros(2))
    np.testing.assert_allclose(model.push(coasted, gusts), model.step(states, gusts))
    pushed = build("unicycle").push(np.ones(3), np.array([2.0, 0]))
    np.testing.assert_allclose(pushed, [1.01, 1, 1])


def test_kinematic_models_keep_max_speed_through_their_inputs():
    assert np.linalg.norm(build("single_integrator", 3, max_speed=1).input_max) == pytest.approx(1)
    unicycle = build("unicycle", max_velocity=[1, 0.7], max_speed=0.8)
    assert unicycle.input_max.tolist() == [0.7, 2]
    assert (unicycle.braking_time, unicycle.acceleration) == (0, pytest.approx(7))


def test_quadrotor_turns_acceleration_limits_into_tilt_and_thrust():
    model = build("quadrotor", 3, max_acceleration=[1, 2, 3])
    np.testing.assert_allclose(model.input_max, [2 / 9.81, 1 / 9.81, 12.81])
    assert model.rest_input.tolist() == [0, 0, 9.81]
    assert "thrust" not in build("quadrotor").input_names


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("unicycle", {"dimension": 3}, "planar"),
        ("quadroter", {}, "Did you mean 'quadrotor'"),
        ("quadrotor", {"max_velocity": [1, 2, 3]}, "max_velocity has shape"),
        ("quadrotor", {"max_acceleration": 0}, "max_acceleration is 0"),
        ("quadrotor", {"max_speed": float("nan")}, "max_speed is nan"),
    ],
)
def test_refusals(name, keywords, message):
    with pytest.raises(ModelError, match=message):
        registry.build(name, **{"dimension": 2, **keywords})


def test_built_in_models_need_no_scipy():
    code = (
        "import sys; from dynamics import registry\n"
        "for name in registry.names(): registry.build(name, dimension=2).sampled(0.1).bend\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
