"""Other models, obstacles, noise, travelling formations and events."""

import numpy as np
import pytest
from support.flights import (
    arrives,
    assert_safe,
    box,
    distance_from,
    grid,
    labelled,
    ring,
    scattered,
    swap,
)

import dynamics
import formation

MODELS = [
    "double_integrator_drag",
    "single_integrator",
    "triple_integrator",
    "quadrotor",
    "unicycle",
]


def boat(state, inputs):
    _, _, speed, heading = state
    return np.array(
        [speed * np.cos(heading), speed * np.sin(heading), inputs[0] - speed / 3, inputs[1]]
    )


BOAT = dynamics.NonlinearModel(boat, n_states=4, n_inputs=2, position=[0, 1], max_input=[1, 1.5])


def wall(gap, thickness=0.2, at=0):
    return [box([at, side * (3 + gap / 2)], [thickness, 6]) for side in (1, -1)]


@pytest.mark.parametrize("model", [*MODELS, BOAT], ids=[*MODELS, "boat"])
def test_a_swap_of_eight_with_each_model(model):
    scenario = swap(8, {"model": model})
    run, sampled = arrives(scenario), scenario.roster.groups[0].model.sampled(0.1)
    assert (run.inputs >= sampled.input_min).all() and (run.inputs <= sampled.input_max).all()
    assert (np.abs(run.states) <= sampled.state_max + 1e-6).all()


@pytest.mark.parametrize("solver", [{"name": "admm"}, {"name": "centralized"}, {"local": "osqp"}])
@pytest.mark.parametrize("model", ["double_integrator", "unicycle"])
def test_every_solver_flies(solver, model):
    arrives(swap(2, {"model": model}, solver=solver))


@pytest.mark.parametrize("goal", [[0, 2], [0, -0.1], [-2, 0], [-1, 1]])
def test_a_unicycle_reaches_goals_beside_and_behind_it(goal):
    arrives(labelled([[0, 0]], [goal], {"model": "unicycle"}))


def test_a_mixed_fleet():
    starts = ring(9, 3)
    groups = [
        {"start": starts[:3], "radius": 0.3, "max_velocity": 1},
        {"start": starts[3:6], "model": "unicycle"},
        {"start": starts[6:], "model": "single_integrator", "radius": 0.1, "max_speed": 0.8},
    ]
    keys = {"points": -starts, "assign": "in_order"}
    run = arrives(formation.Scenario(robots=groups, formations=[keys]))
    assert np.linalg.norm(run.inputs[:, 6:], axis=-1).max() <= 0.8 + 1e-9


@pytest.mark.parametrize("shape", ["polygon", "boxes"])
def test_a_fleet_leaves_a_pocket(shape):
    corners = [[-2, -2], [2, -2], [2, 2], [-2, 2], [-2, 1.7], [1.7, 1.7], [1.7, -1.7], [-2, -1.7]]
    pocket = {
        "polygon": [{"type": "polygon", "points": corners}],
        "boxes": [box([2, 0], [0.2, 4.2]), box([0, 2], [4, 0.2]), box([0, -2], [4, 0.2])],
    }
    arrives(labelled(grid(3, 3, 0.7), grid(3, 3, 0.7, (6, 0)), obstacles=pocket[shape]))


@pytest.mark.parametrize(("gap", "thickness"), [(0.7, 0.2), (0.45, 1.0)])
def test_four_robots_cross_a_door_both_ways(gap, thickness):
    starts, room = grid(2, 2, 1) * [4, 0.8], {"min": [-4, -4], "max": [4, 4]}
    arrives(labelled(starts, starts * [-1, 1], obstacles=wall(gap, thickness), workspace=room))


def test_a_window_in_space():
    panes = [box([0, y, 2], [0.2, 2.6, 4]) for y in (-1.7, 1.7)]
    panes += [box([0, 0, 1.2], [0.2, 1, 2.4]), box([0, 0, 3.6], [0.2, 1, 0.8])]
    starts, room = np.array([[-2, 1, 1], [2, -2, 1]]), {"min": [-3, -3, 0], "max": [3, 3, 4]}
    arrives(labelled(starts, starts * [-1, 1, 1], obstacles=panes, workspace=room))


@pytest.mark.slow
def test_a_hundred_robots_cross_among_blocks():
    blocks = [box(center, [3, 3]) for center in grid(2, 2, 5).tolist()]
    arrives(labelled(ring(100), -ring(100), obstacles=blocks))


@pytest.mark.parametrize("seed", range(8))
def test_random_fields(seed):
    random = np.random.default_rng(seed)
    centers = scattered(random, 8, 10, 2, 2.8).tolist()
    obstacles = [box(center, random.uniform(0.2, 1.6, 2).tolist()) for center in centers[:5]]
    obstacles += [{"type": "cylinder", "center": center, "radius": 0.9} for center in centers[5:]]
    points = scattered(
        random, 20, 10, 2, 0.4, lambda p: min(distance_from(o, p) for o in obstacles) > 0.16
    )
    arrives(labelled(points[:10], points[10:], obstacles=obstacles))


@pytest.mark.parametrize(
    "mover", [{"type": "ball", "radius": 0.5}, {"type": "box", "size": [1, 1.5]}]
)
def test_a_formation_lets_a_slow_obstacle_through(mover):
    obstacle = {**mover, "center": [-4, 0], "velocity": [0.7, 0]}
    stages = [{"points": grid(3, 3, 1), "hold": 4}, {"points": grid(3, 3, 1)}]
    run = arrives(
        formation.Scenario(robots={"start": grid(3, 3, 1)}, formations=stages, obstacles=[obstacle])
    )
    assert np.ptp(run.positions, axis=0).max() > 0.5


def test_a_walled_in_slot_is_reported_and_not_waited_for():
    cell = [
        box(center, [2.2 if center[1] else 0.2, 2.2 if center[0] else 0.2])
        for center in ring(4, 1).round().tolist()
    ]
    run = formation.simulate(labelled([[-4, 0], [-4, 1]], [[0, 0], [4, 0]], obstacles=cell))
    assert (run.summary.status, run.summary.culprits) == ("stalled", ["0"])
    assert "cannot be reached" in run.summary.reason
    assert run.times[-1] < 20
    assert run.positions[-1, 1] == pytest.approx([4, 0], abs=0.05)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow(keep=3)
def test_noisy_swaps_keep_their_separation_and_settle(seed):
    noise = {"position": 0.005, "wind": 0.1, "velocity": 0.03 * (seed % 2)}
    arrives(swap(8, noise=noise, seed=seed))


def convoy(weights=(), obstacles=(), **keys):
    return formation.Scenario(
        robots={"start": grid(3, 3, 1)},
        formations=[{"shape": "grid", "speed": 1, **keys}],
        weights=dict(weights),
        obstacles=list(obstacles),
    )


def shape_error(run):
    """The farthest that a robot is from its place in the shape, wherever the shape is."""
    errors = run.positions - [run.slots.at(step) for step in range(len(run.times))]
    return np.linalg.norm(errors - errors.mean(axis=1, keepdims=True), axis=-1).max(axis=1)


def test_a_cruising_formation_keeps_its_shape_and_its_speed():
    run = arrives(convoy(path=[[0, 0], [12, 0]]))
    assert (
        np.abs(run.positions - run.positions.mean(axis=1, keepdims=True) - run.positions[0]).max()
        < 0.05
    )
    cruising = (run.times > 4) & (run.times < 10)
    assert run.states[cruising, :, 2] == pytest.approx(1, abs=0.01)
    assert run.formation_error[cruising].max() < 0.05


def test_a_formation_turns_with_its_path():
    run = arrives(convoy(path=[[0, 0], [6, 0], [6, 6]], turn=True))
    turned = run.positions[0] @ [[0, 1], [-1, 0]] + [6, 6]
    assert run.positions[-1] == pytest.approx(turned, abs=0.05)
    assert run.formation_error.max() < 0.02


def test_more_weight_tightens_a_formation_with_a_slow_member():
    def error(weight):
        groups = [{"start": [[0, 0], [0, 1]]}, {"start": [[0, 2]], "max_acceleration": 0.2}]
        stage = {"points": [[0.4, 0], [0.4, 1], [0.4, 2]]}
        keys = {"robots": groups, "formations": [stage], "weights": {"formation": weight}}
        return shape_error(arrives(formation.Scenario(**keys))).max()

    assert error(100) < 0.7 * error(1)


@pytest.mark.parametrize("thickness", [0.3, 3])
def test_a_formation_squeezes_through_a_gap(thickness):
    run = arrives(convoy(path=[[0, 0], [12, 0]], obstacles=wall(1, thickness, at=6)))
    assert run.positions[-1] == pytest.approx(grid(3, 3, 1, (12, 0)), abs=0.05)


def test_a_formation_waits_for_a_straggler():
    controller = formation.Controller(convoy(path=[[0, 0], [12, 0]]))
    states, model = (
        controller.start_states,
        dynamics.registry.build("double_integrator", dimension=2).sampled(0.1),
    )
    stuck = states[0].copy()
    for _ in range(100):
        states = model.step(states, controller.step(states))
        states[0] = stuck
    assert states[:, 0].mean() < 2.5


def test_a_file_of_robots_steps_around_a_pillar_without_bunching():
    pillar = {"type": "cylinder", "center": [6, 1], "radius": 0.5}
    run = arrives(convoy(path=[[0, 0], [12, 0]], obstacles=[pillar]))
    assert run.formation_error.max() < 1.5
    assert run.summary.min_clearance > 0.01
    assert run.summary.arrival_time < 18


@pytest.mark.parametrize("when", [0, 6.5])
def test_a_formation_travels_on_though_a_wreck_lies_where_it_starts_or_ends(when):
    stage = {"shape": "grid", "path": [[0, 0], [5, 0]]}
    keys = {"formations": [stage], "events": [{"time": when, "fail": "0"}]}
    run = arrives(formation.Scenario(robots={"start": grid(2, 2, 1)}, **keys))
    assert run.positions[-1, 1:].mean(axis=0) == pytest.approx([5, 0], abs=0.3)


def test_a_formation_narrows_where_its_path_nears_the_workspace_s_edge():
    stage = {"shape": "grid", "path": [[0, 0], [4, 1.8], [8, 0]]}
    keys = {"formations": [stage], "workspace": {"min": [-2, -2], "max": [10, 2]}}
    assert arrives(formation.Scenario(robots={"start": grid(3, 3, 1)}, **keys)).times[-1] < 20


@pytest.mark.parametrize("center", ["free", "agreed"])
def test_a_shape_without_a_place_forms_beside_an_obstacle(center):
    keys = {"formations": [{"shape": "grid", "center": center}]}
    ball = {"type": "ball", "center": [0, 0], "radius": 1.5}
    arrives(formation.Scenario(robots={"start": ring(6, 3)}, obstacles=[ball], **keys))


def test_a_large_robot_gets_a_slot_that_it_fits():
    groups = [{"start": [[0, 0], [1, 0]], "radius": 0.1}, {"start": [[4, 0]], "radius": 0.6}]
    run = arrives(
        formation.Scenario(robots=groups, formations=[{"points": [[4, 3], [4.3, 3], [0, 3]]}])
    )
    assert run.positions[-1, 2] == pytest.approx([0, 3], abs=0.05)


def test_a_fleet_that_has_all_failed_has_not_arrived():
    run = formation.simulate(swap(2, events=[{"time": 1, "fail": name} for name in "01"]))
    assert (run.summary.status, run.summary.reason) == ("stalled", "every robot has failed")


def test_robots_without_a_slot_clear_the_way():
    keys = {"shape": "grid", "count": 4, "spacing": 1.2}
    run = arrives(formation.Scenario(robots={"start": grid(5, 5, 0.5)}, formations=[keys]))
    assert np.isnan(run.slots.values[-1]).any(axis=1).sum() == 21


@pytest.mark.parametrize("when", [2, 9])
def test_the_shape_forms_again_after_a_failure_and_a_join(when):
    events = [
        {"time": when, "fail": "3"},
        {"time": 12, "join": [8, 8]},
        {"time": 12, "join": [9, 8]},
    ]
    stage = {"shape": "circle", "center": [0, 5]}
    run = arrives(
        formation.Scenario(robots={"start": grid(10, 1, 1)}, formations=[stage], events=events)
    )
    assert np.ptp(run.positions[run.times > when + 2.1, 3], axis=0).max() < 1e-6
    others = np.delete(run.positions[-1], 3, axis=0)
    radii = np.linalg.norm(others - others.mean(axis=0), axis=1)
    assert radii == pytest.approx(0.5 / np.sin(np.pi / 11), abs=0.06)
    assert_safe(run)


@pytest.mark.parametrize("gap", [0.5, 0.58])
def test_queues_that_meet_in_a_corridor_take_turns(gap):
    starts, room = grid(2, 3, 1) * [4, 0.8], {"min": [-4, -4], "max": [4, 4]}
    arrives(labelled(starts, starts * [-1, 1], obstacles=wall(gap, 2), workspace=room))
