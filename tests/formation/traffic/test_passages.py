"""Robots that block each other, flown from end to end."""

import numpy as np
import pytest
from support.flights import arrives, assert_safe, box, grid, labelled, swap

import formation
from formation.traffic import dispatcher

WIDE = {"radius": 0.3}


def lane(length, width=1.0, thickness=0.5):
    return [box([0, side * (width + thickness) / 2], [length, thickness]) for side in (-1, 1)]


def bay(depth):
    return [*lane(depth + 1), box([depth / 2 + 0.25, 0], [0.5, 1])]


def room(x, y):
    return {"min": [-x, -y], "max": [x, y]}


@pytest.fixture
def plans(monkeypatch):
    """The joint plans that are begun."""
    begun, planning = [], dispatcher.Planning

    def note(*arguments, **keys):
        begun.append(planning(*arguments, **keys))
        return begun[-1]

    monkeypatch.setattr(dispatcher, "Planning", note)
    return begun


@pytest.mark.parametrize("seed", range(2))
def test_four_robots_cross_a_junction_of_lanes(seed):
    starts = 4 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    blocks = [box(center, [5.5, 5.5]) for center in grid(2, 2, 6.5).tolist()]
    assert arrives(labelled(starts, -starts, WIDE, obstacles=blocks, seed=seed)).times[-1] < 25


@pytest.mark.parametrize("model", ["double_integrator", "unicycle"])
def test_a_parked_robot_steps_into_an_alcove_and_returns(model):
    walls = [box([x, 1.75], [5.5, 2.5]) for x in (-3.25, 3.25)]
    walls += [box([0, 2.25], [1, 1.5]), box([0, -1.25], [12, 1.5])]
    ends, robots = ([[-5, 0], [0, 0]], [[5, 0], [0, 0]]), {**WIDE, "model": model}
    run = arrives(labelled(*ends, robots, obstacles=walls, workspace=room(5.2, 2)))
    assert run.times[-1] < 25
    assert run.positions[:, 1, 1].max() > 0.5


def test_the_robot_with_the_deeper_slot_enters_a_bay_first():
    run = arrives(labelled([[-3.5, 0], [-4.5, 0]], [[-0.5, 0], [0.5, 0]], WIDE, obstacles=bay(2)))
    assert run.times[-1] < 25


def test_alike_robots_trade_slots_to_fill_a_bay():
    slots = [[-1, 0], [0, 0], [1, 0]]
    robots = {"start": [[-4, -1.5], [-4, -0.5], [-4, 0.5]], **WIDE}
    scenario = formation.Scenario(robots=robots, formations=[{"points": slots}], obstacles=bay(3))
    run = arrives(scenario)
    assert run.times[-1] < 25
    assert np.sort(run.positions[-1, :, 0]) == pytest.approx([-1, 0, 1], abs=0.05)


def test_robots_of_two_sizes_take_turns_in_one_lane():
    robots = [
        {"start": [[-5, 0], [0, 0]], "radius": 0.45},
        {"start": [[5, 0], [5, 1], [2, 0]], "radius": 0.2},
    ]
    stage = {"points": [[5, 0], [0, 0], [-5, 0], [-2, 0], [-5, 1]], "assign": "in_order"}
    walls, workspace = lane(8, 1.1, 4), room(7, 3)
    scenario = formation.Scenario(
        robots=robots, formations=[stage], obstacles=walls, workspace=workspace
    )
    assert arrives(scenario).times[-1] < 40


def test_drones_clear_a_duct_for_each_other():
    duct = [box([0, y, 1], [5, 1, 3]) for y in (-0.75, 0.75)]
    duct += [box([0, 0, z], [5, 0.5, 1.25]) for z in (0.125, 1.875)]
    starts = np.array([[-3.5, 0, 1], [3.5, 0, 1], [0, 0, 1]])
    workspace = {"min": [-5, -1, 0], "max": [5, 1, 2]}
    run = arrives(labelled(starts, starts * [-1, 1, 1], obstacles=duct, workspace=workspace))
    assert run.times[-1] < 25


def test_queues_pass_in_a_cramped_workspace():
    left, right = grid(3, 2, 0.5, (-3, 0)), grid(3, 2, 0.5, (3, 0))
    run = arrives(labelled(np.r_[left, right], np.r_[right, left], workspace=room(4, 0.26)))
    assert run.times[-1] < 40


def wreck_in_a_door(**keys):
    return formation.Scenario(
        robots={"start": [[-3, 0], [0, 0]], **WIDE},
        formations=[{"points": [[3, 0]]}],
        obstacles=lane(0.5, 1, 1.5),
        events=[{"time": 0, "fail": "1"}],
        **keys,
    )


def test_a_route_goes_round_a_failed_robot():
    run = arrives(wreck_in_a_door())
    assert run.times[-1] < 15
    assert np.abs(run.positions[:, 0, 1]).max() > 2


def test_a_stalled_run_says_who_blocks_whom_and_where():
    run = formation.simulate(wreck_in_a_door(workspace=room(4, 1.5)))
    assert run.summary.status == "stalled"
    assert "robot 0 is blocked by 1, which has failed, at (0, 0)" in run.summary.reason
    assert_safe(run)


def test_no_plan_is_made_in_the_open(plans):
    arrives(swap(8, obstacles=[box([9, 9], [1, 1])]))
    assert not plans


def test_no_plan_is_made_for_a_queue_at_a_door(plans):
    stage = {"points": grid(1, 4, 0.7, (4, 0))}
    robots = {"start": grid(1, 4, 0.7, (-2, 0))}
    arrives(formation.Scenario(robots=robots, formations=[stage], obstacles=lane(0.3, 0.5, 9)))
    assert not plans
