"""Kicks and bad samples in a user's own loop. The plant is the model, stepped here."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.flights import labelled, swap

import formation


def fly(scenario, kick=None, corrupt=None, steps=600):
    """States and inputs until arrival. Both arguments map a step to what is added then."""
    controller = formation.Controller(scenario)
    states, history, dt = controller.start_states, [], scenario.dt
    for step in range(steps):
        states = states + (kick or {}).get(step, 0)
        inputs = controller.step(states + (corrupt or {}).get(step, 0))
        history.append(np.hstack([states, inputs]))
        if controller.arrived and step > max({**(kick or {}), **(corrupt or {})}):
            return np.array(history)
        states = states + dt * np.hstack([states[:, 2:] + inputs * dt / 2, inputs])
    pytest.fail(f"not arrived: {states}")


@pytest.mark.parametrize("error", [1, 3, -5, 1000])
@pytest.mark.parametrize(
    "keys",
    [{}, {"workspace": {"min": [-2, -2], "max": [10, 2]}}, {"noise": {"velocity": 0.02}}],
)
def test_one_wrong_velocity_does_not_upset_a_robot(error, keys):
    history = fly(labelled([[0, 0]], [[8, 0]], **keys), corrupt={20: np.array([0, 0, error, 0])})
    assert history[:, 0, 0].max() < 9 and history[:, 0, 2].max() < 2.1


@pytest.mark.parametrize(("speed", "limit"), [(4, 2), (-5, 2), (2, 0.5), (10, 2)])
@pytest.mark.slow(keep=1)
def test_a_robot_that_starts_too_fast_brakes_at_once_and_returns(speed, limit):
    scenario = labelled([[0, 0]], [[1, 0]], {"max_velocity": limit})
    history = fly(scenario, kick={0: np.array([0, 0, speed, 0])}, steps=4000)
    # At 1 m/s², the shortest stop takes half the speed squared.
    assert np.abs(history[:, 0, 0]).max() <= 1.1 * speed**2 / 2
    assert np.abs(history[:, 0, 4:]).max() <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow(keep=2)
def test_kicked_robots_all_arrive(seed):
    random = np.random.default_rng(seed)
    count, kicks = int(random.integers(2, 7)), {}
    for step in random.choice(60, 2, replace=False).tolist():
        kicks[step] = np.zeros((count, 4))
        kicks[step][random.integers(count), 2:] = random.uniform(-8, 8, 2)
    history = fly(swap(count), kick=kicks, steps=2500)
    assert history[-1, :, :2] == pytest.approx(-history[0, :, :2], abs=0.06)


@pytest.mark.parametrize("seed", range(20))
def test_a_single_bad_sample_causes_no_contact(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 10))
    error = np.zeros((count, 4))
    error[random.integers(count)] = random.normal(size=4) * 10 ** random.uniform(-1.5, 2, 4)
    history = fly(swap(count), corrupt={int(random.integers(1, 35)): error})
    assert min(pdist(states[:, :2]).min() for states in history) >= 0.3 - 1e-9
