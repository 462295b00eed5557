"""A model without a speed limit is given the speed that its task calls for."""

import numpy as np
from support.flights import labelled

import dynamics
from formation.control.interface import is_direct
from formation.control.translation import build_fleet


def test_a_model_that_is_sized_for_a_long_way_is_still_its_own_plant():
    model = dynamics.LinearModel(
        np.eye(4, k=2), np.eye(4)[:, 2:], position=[0, 1], max_input=1, continuous=True
    )
    scenario = labelled([[0, 0]], [[12, 0]], {"model": model})
    fleet = build_fleet(scenario)
    assert fleet.kinds[0].model.cruise_speed > 1.2 * model.sampled(0.1).cruise_speed
    assert is_direct(scenario, fleet)
