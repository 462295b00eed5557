import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dynamics import ModelError, NonlinearModel, registry

BASE = {"n_states": 4, "n_inputs": 2, "position": [0, 1], "max_input": [1.0, 0.5]}
RNG = np.random.default_rng(0)
STATES, INPUTS = RNG.uniform(-1, 1, (5, 3, 4)), RNG.uniform(-0.5, 0.5, (5, 3, 2))


def boat(x, u):
    return [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), u[1], u[0] - 0.5 * x[3] * abs(x[3])]


def boat_jacobian(x, u):
    cos, sin = math.cos(x[2]), math.sin(x[2])
    by_state = [[0, 0, -x[3] * sin, cos], [0, 0, x[3] * cos, sin], [0] * 4, [0, 0, 0, -abs(x[3])]]
    return by_state, [[0, 0], [0, 0], [0, 1], [1, 0]]


def car(x, u):
    return [x[3] * math.cos(x[2]), x[3] * math.sin(x[2]), x[3] * math.tan(u[1]) / 0.3, u[0]]


def puck(x, u):
    """Runs on a batch without an error, but wrongly: the norm would span all robots."""
    return np.concatenate([x[2:], u - 0.3 * np.linalg.norm(x[2:]) * x[2:]])


def stiff(x, u):
    return np.concatenate([x[2:], 80 * (u - x[2:])])


def overwriting(x, u):
    x[:2], x[2:] = x[2:], u
    return x


def sampled(f, **keywords):
    return NonlinearModel(f, **{**BASE, **keywords}).sampled(0.1)


@pytest.mark.parametrize("f", [boat, car, puck, stiff, overwriting])
def test_step_and_between_match_an_ode_solver(f):
    model, states = sampled(f), STATES.copy()
    after, inside = model.step(states, INPUTS), model.between(states, INPUTS, 0.4)
    np.testing.assert_array_equal(states, STATES)
    for at in np.ndindex(5, 3):
        path = solve_ivp(
            lambda t, x, u=INPUTS[at]: f(x.copy(), u),
            (0, 0.1),
            STATES[at],
            t_eval=[0.04, 0.1],
            rtol=1e-9,
            atol=1e-11,
        ).y.T
        np.testing.assert_allclose(after[at], path[1], atol=2e-4 if f is stiff else 1e-5)
        np.testing.assert_allclose(inside[at], path[0, :2], atol=1e-5)


def test_an_untraceable_function_that_takes_arrays_is_called_once_for_the_whole_batch():
    shapes = []
    with pytest.warns(UserWarning, match="cannot be traced"):
        model = sampled(lambda x, u: shapes.append(x.shape) or boat(x.astype(float), u))
    shapes.clear()
    model.step(STATES, INPUTS)
    assert shapes == [(4, 15)] * 4


@pytest.mark.parametrize("offset", [0, 500_000])
def test_jacobians_agree_with_and_without_the_users(offset):
    states = STATES + np.array([offset, offset, 0, 0])
    exact = sampled(boat, jacobian=boat_jacobian).linearize(STATES, INPUTS)
    for ours, theirs in zip(sampled(boat).linearize(states, INPUTS), exact, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_a_discrete_function_that_wraps_its_heading_matches_the_unicycle():
    unicycle = registry.build("unicycle", dimension=2).sampled(0.1)

    def wrapped(x, u):
        after = unicycle.step(x, u)
        return [*after[:2], after[2] % (2 * np.pi)]

    model = sampled(wrapped, n_states=3, max_input=2, continuous=False)
    states = np.array([[500_000, 500_000, 0], [-500_000, 3, 2 * np.pi], [1, 2, -7]])
    inputs = np.array([[1, 0], [0.5, 0], [-2, 1.5]])
    assert (model.heading, model.velocity, model.bend) == (2, None, 0)
    assert (model.cruise_speed, model.braking_time) == (pytest.approx(2), 0)
    both = model.linearize(states, inputs), unicycle.linearize(states, inputs)
    for ours, theirs in zip(*both, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-6)


def test_heading_and_velocity_are_found():
    assert sampled(boat).state_names == ("x", "y", "theta", "s3")
    assert sampled(boat).rest_states([[1, 2]], [0.5]).tolist() == [[1, 2, 0.5, 0]]
    assert (sampled(puck).velocity, sampled(puck).heading) == ((2, 3), None)


def test_cruise_allows_for_quadratic_drag():
    assert sampled(boat).cruise_speed == pytest.approx(np.sqrt(2), rel=0.01)


def test_dry_friction_gives_about_the_speed_it_can_stop_from():
    model = sampled(lambda x, u: np.r_[x[2:], u - 0.1 * np.sign(x[2:])], max_input=1)
    assert model.cruise_speed == pytest.approx(1.1 * 2, rel=0.15)


@pytest.mark.parametrize("reverse", [0, -0.2])
def test_a_slow_reverse_does_not_slow_a_car(reverse):
    model = sampled(car, min_state=[None, None, None, reverse], max_state=[None, None, None, 1.5])
    assert (model.cruise_speed, model.braking_time) == pytest.approx((1.5, 1.5))
    assert 1 <= model.bend / (np.hypot(1, 1.5**2 * np.tan(0.5) / 0.3) * 0.1**2 / 8) < 1.5


def test_hover_thrust_is_found_and_a_tilt_is_no_heading():
    def rocket(x, u):
        return [x[2], x[3], -u[0] * np.sin(x[4]), u[0] * np.cos(x[4]) - 9.81, u[1]]

    model = sampled(rocket, n_states=5, min_input=[0, -1], max_input=[15, 1])
    np.testing.assert_allclose(model.rest_input, [9.81, 0], atol=1e-9)
    assert (model.velocity, model.heading) == ((2, 3), None)


def test_limited_tightens_a_function_too():
    model = NonlinearModel(puck, **BASE).limited(max_velocity=0.5, max_acceleration=0.8)
    np.testing.assert_allclose(model.sampled(0.1).input_max, [0.8, 0.5])
    assert model.sampled(0.1).cruise_speed == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("f", "keywords", "message"),
    [
        (np.eye(4), {}, "give a function"),
        (lambda x, u: u, {}, r"returned shape \(2,\)"),
        (lambda x, u: None, {}, "returned shape"),
        (lambda x, u: x[7], {}, "IndexError"),
        (lambda x, u: [*x[2:], np.sqrt(u[0]), u[1]], {}, r"f\(x, u\)\[2\] is nan"),
        (lambda x, u: [*x[2:], u[0], 0], {}, "cannot move its position along y"),
        (lambda x, u: [*x[2:], u[0], u[0]], {}, "only together"),
        (lambda x, u: [*x[2:], u[0], u[1] ** 2], {}, "along y its inputs cannot"),
        (lambda x, u: [*(x[2:] + x[:2] ** 2), *u], {}, "cannot come to rest"),
        (lambda x, u: [np.cos(x[2]), np.sin(x[2]), *u], {}, "cannot come to rest"),
        (lambda x, u: [*x[2:], *(1e5 * (u - x[2:]))], {}, "too quickly"),
        (boat, {"rest_input": [1, 0]}, r"rest_input \[1.0, 0.0\], state 3 changes by 1"),
        (boat, {"rest_state": [0, 0, 0, 1]}, "cannot come to rest"),
        (boat, {"heading": 1}, "heading is 1"),
        (boat, {"n_states": 4.0}, "n_states is 4.0"),
        (car, {"jacobian": boat_jacobian}, r"for df\[2\]/dx\[3\]"),
        (boat, {"jacobian": lambda x, u: np.eye(4)}, r"jacobian\(x, u\) failed"),
    ],
)
def test_refusals(f, keywords, message):
    with pytest.raises(ModelError, match=message):
        sampled(f, **keywords)
