import numpy as np
import pytest
from scipy import signal

from dynamics import LinearModel, ModelError

A = np.eye(4, k=2)
B = np.eye(4)[:, 2:]
OUTPUTS = np.eye(4), np.zeros((4, 2))
BASE = {"position": [0, 1], "max_input": 1.0}


def continuous(A=A, B=B, **keywords):
    return LinearModel(A, B, **{**BASE, "continuous": True, **keywords})


def discrete(method="zoh", A=A, **keywords):
    matrices = signal.cont2discrete((A, B, *OUTPUTS), 0.1, method)[:2]
    return LinearModel(*matrices, **{**BASE, **keywords})


@pytest.mark.parametrize("drag", [0, 0.7, 400])
def test_discretisation_matches_scipy(drag):
    damped = A - drag * np.diag([0, 0, 1, 1])
    ours, theirs = continuous(damped).sampled(0.1), discrete(A=damped)
    np.testing.assert_allclose(np.c_[ours.A, ours.B], np.c_[theirs.A, theirs.B], atol=1e-13)


@pytest.mark.parametrize("library", ["control", "scipy"])
def test_state_space_objects(library):
    if library == "control":
        system = pytest.importorskip("control").ss(A, B, *OUTPUTS)
        stepped = system.sample(0.1)
    else:
        system = signal.StateSpace(A, B, *OUTPUTS)
        stepped = system.to_discrete(0.1)
    for model in (LinearModel(system, **BASE), LinearModel(stepped, **BASE)):
        np.testing.assert_allclose(model.sampled(0.1).B[:, 0], [0.005, 0, 0.1, 0], atol=1e-15)
    with pytest.raises(ModelError, match=r"dt 0\.1, but the scenario's dt is 0\.2"):
        LinearModel(stepped, **BASE).sampled(0.2)


@pytest.mark.parametrize("method", ["zoh", "euler", "backward_diff"])
@pytest.mark.parametrize("max_input", [0.01, 1, 100])
@pytest.mark.parametrize("drag", [0, 2])
def test_velocity_is_found_under_any_discretisation(method, max_input, drag):
    model = discrete(method, A - drag * np.diag([0, 0, 1, 1]), max_input=max_input)
    assert model.sampled(0.1).velocity == (2, 3)


def test_a_state_in_other_units_is_no_velocity():
    assert continuous(2 * A).sampled(0.1).velocity is None
    assert discrete(A=2 * A).sampled(0.1).velocity is None


def test_states_in_any_order_are_named():
    order = [0, 2, 1, 3]
    model = continuous(A[order][:, order], B[order], position=[0, 2]).sampled(0.1)
    assert model.state_names == ("x", "vx", "y", "vy")
    assert model.rest_states([3, 4]).tolist() == [3, 0, 4, 0]


@pytest.mark.parametrize("given", [{"drift": [0, 0, 0, -9.81]}, {"rest_input": [0, 9.81]}])
def test_drift_and_rest_input_follow_from_each_other(given):
    model = continuous(min_input=[-4, 0], max_input=[4, 12], max_state=2, **given).sampled(0.1)
    np.testing.assert_allclose(model.rest_input, [0, 9.81])
    fallen = model.step(np.zeros(4), np.zeros(2))
    np.testing.assert_allclose(fallen, [0, -0.04905, 0, -0.981], atol=1e-12)
    assert model.braking_time == pytest.approx(1.0)  # 2 m/s downwards at 2.19 m/s², in whole steps


def test_opposed_thrusters_rest_in_mid_range():
    assert continuous(B=np.c_[B, -B], min_input=0).rest_input.tolist() == [0.5] * 4


def test_rest_carries_along_a_setpoint_that_the_position_follows():
    model = continuous(A - np.diag([1, 1, 0, 0])).sampled(0.1)
    np.testing.assert_allclose(model.rest_states([3, 4]), [3, 4, 3, 4])
    assert model.cruise_speed > 0.1


def test_without_a_speed_limit_it_cruises_at_what_it_can_stop_from_in_two_seconds():
    model = discrete(max_input=[3, 0.5]).sampled(0.1)
    figures = model.cruise_speed, model.braking_time, model.acceleration, model.top_speed
    assert figures == pytest.approx((1, 2, 0.5, np.hypot(6, 1)))
    assert 1 <= model.bend / (np.hypot(3, 0.5) * 0.1**2 / 8) < 1.02


def test_a_discrete_model_bends_by_its_velocity_states():
    point = np.array([1, 2, 0.5, -1]), np.array([1, -0.5])
    exact = continuous().sampled(0.1).between(*point, 0.4)
    np.testing.assert_allclose(discrete().sampled(0.1).between(*point, 0.4), exact)
    kinematic = LinearModel(np.eye(2), 0.1 * np.eye(2), **BASE).sampled(0.1)
    assert (kinematic.bend, kinematic.braking_time, kinematic.cruise_speed) == (0, 0, 1)


@pytest.mark.parametrize("make", [continuous, discrete])
def test_limited_only_tightens_and_leaves_the_original(make):
    original = make(max_state=[None, None, 1, 5])
    model = original.limited(max_velocity=3, max_acceleration=[0.5, 2], max_speed=2).sampled(0.1)
    assert model.state_min.tolist() == [-np.inf, -np.inf, -1, -3]
    np.testing.assert_allclose(model.input_max, [0.5, 1])
    assert model.max_speed == model.top_speed == 2
    assert original.sampled(0.1).state_max[3] == 5


def test_limits_that_cannot_apply_are_refused():
    with pytest.raises(ModelError, match="max_velocity cannot apply"):
        continuous(np.zeros((2, 2)), np.eye(2)).limited(max_velocity=1)
    with pytest.raises(ModelError, match="max_acceleration cannot apply"):
        continuous(B=B @ [[1, 1], [1, -1]]).limited(max_acceleration=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"A": A[:3]}, "A has shape"),
        ({"A": [[1, 0], [1]]}, "rows of equal length"),
        ({"A": A * 1j}, "real numbers"),
        ({"B": B.T}, "B has shape"),
        ({"B": None}, "B is missing"),
        ({"B": np.where(B, np.nan, 0)}, r"B\[2\]\[0\] is nan"),
        ({"position": [0, 4]}, "position is"),
        ({"position": [0, 0]}, "position is"),
        ({"position": [0]}, "position is"),
        ({"velocity": [0, 1]}, "velocity is"),
        ({"max_input": [1, 1, 1]}, "max_input has shape"),
        ({"max_input": np.inf}, "max_input is inf"),
        ({"max_input": -1}, "minimum must be below"),
        ({"rest_input": [0, 2]}, r"rest_input\[1\] is 2"),
        ({"rest_input": [0, 1]}, r"cannot both set off along .* and come to rest"),
        ({"min_input": 0}, r"cannot both set off along .* and come to rest"),
        ({"min_state": 1}, "state 2 rests at 0"),
        ({"B": B[:, :1]}, "cannot move its position along y"),
        ({"B": B @ [[1], [1]]}, "only together"),
        ({"A": np.eye(4, k=-2) + np.diag([1, 1, 0, 0]), "B": np.eye(4, 2)}, "at every position"),
        ({"continuous": "no"}, "continuous is 'no'"),
        ({"B": np.eye(4, 2)}, "inputs cannot stop"),
        ({"drift": [0, 0, 0, -1], "rest_input": 0}, "does not cancel its drift"),
        ({"drift": [0, 0, 0, -9.81]}, r"rest_input\[1\] is 9.81"),
        ({"input_names": ["a", "time"]}, "'time'"),
        ({"input_names": ["a", "a"]}, "'a'"),
        ({"state_names": "abcd"}, "list of 4 names"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(ModelError, match=message):
        assert continuous(**keywords).sampled(0.1).cruise_speed
