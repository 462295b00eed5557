"""Compiled kernels against plain NumPy, SciPy and OSQP."""

import multiprocessing
import sys
from unittest import mock

import numpy as np
import pytest
from scipy import sparse
from support.flights import arrives, box, distance_from, grid, labelled, scattered, swap

import formation
from formation.guidance.pieces import build_obstacles
from formation.guidance.sight import room_between
from mpc.commit import passes as commit
from mpc.commit.repair import nearest_change
from mpc.problem.contact_table import ENTRY
from mpc.solvers.qp import QP
from mpc.staged.planes import BOUND, PLANE_SIZE


def test_the_distance_from_a_segment_to_each_kind_of_obstacle():
    random = np.random.default_rng(0)
    tables = [
        box([0, 0.2, 0], [1, 0.5, 0.8]),
        {"type": "ball", "center": [0, 0, 0.3], "radius": 0.5},
        {"type": "cylinder", "center": [0.2, 0], "radius": 0.4},
        {"type": "polygon", "points": [[0, 0], [1, 0], [0.2, 0.2], [0, 1]]},
    ]
    scenario = labelled([[9, 9, 9]], [[8, 8, 8]], obstacles=tables)
    a, b = random.uniform(-2, 2, (2, 200, 3))
    along = a + np.linspace(0, 1, 4001)[:, None, None] * (b - a)
    for table, obstacle in zip(tables, scenario.obstacles, strict=True):
        sampled = distance_from(table, along).min(axis=0).clip(0)
        exact = room_between(build_obstacles([obstacle]), a, b, 99).clip(0)
        assert (exact <= sampled + 1e-9).all()
        assert exact == pytest.approx(sampled, abs=1e-3)


@pytest.mark.parametrize("axes", [2, 3])
def test_every_pair_that_could_touch_is_a_contact(axes):
    random = np.random.default_rng(axes)
    points = scattered(random, 240, 18 if axes == 2 else 8, axes, 0.65)
    scenario = labelled(points[:120], points[120:], {"downwash": 2})
    controller, model = formation.Controller(scenario), scenario.roster.groups[0].model.sampled(0.1)
    states, planner = controller.start_states, controller._supervisor.pilots.planner
    for _ in range(15):
        states = model.step(states, controller.step(states))
    tracks, found = planner.commit.situation.trust_region.origin, planner._finder.current
    offsets = (tracks[:, None] - tracks) / [1, 1, 2]
    near = np.linalg.norm(offsets, axis=-1).min(axis=-1) < 0.3 + 2 * planner.fleet.scales.cap
    listed = np.eye(120, dtype=bool)
    for robot in range(120):
        listed[robot, found.table[robot, : found.sizes[robot], ENTRY]] = True
    assert near.sum() > 300
    assert listed[near].all()
    assert np.array_equal(listed, listed.T)


def test_the_compiled_projection_matches_osqp(monkeypatch):
    """It aims up to 2 % inside, so its cost lies between OSQP's with that margin and without."""
    scenario, compared, usual = swap(8, solver={"rounds": 2}, duration=2), [], commit.Commit._pass

    def checked(self, phases, chosen, neighbours):
        if phases[0] != commit.BEGIN:
            return usual(self, phases, chosen, neighbours)
        usual(self, [commit.BEGIN], chosen, neighbours)
        for robot in np.flatnonzero(chosen):
            offset, wanted = (
                self.state.rest_offset[robot].copy(),
                self.state.wanted[robot].copy(),
            )
            self.scratch.planes[:] = np.nan
            self._pass_of(commit.FIT_CORRIDOR, robot, neighbours)
            wanted = (
                wanted
                if self.state.fraction[robot] < 1
                else self.state.wanted[robot] + self.state.moves[robot]
            )
            planes, dynamics = self.scratch.planes[0], self.linearisation.dynamics
            weight, bounds = self.fleet.costs.weight[0], self.scratch.vectors[0, :2, : len(wanted)]
            model = (dynamics.A[0], dynamics.B[0], dynamics.rest[0], offset)
            planes = planes[~np.isnan(planes[:, 0])]
            wider = planes / np.where(np.arange(PLANE_SIZE) == BOUND, 0.98, 1)
            inner = nearest_change(wanted, model, weight, bounds, planes)
            outer = nearest_change(wanted, model, weight, bounds / 0.98, wider)
            if self.state.fraction[robot] == 1 and inner is not None and outer is not None:
                weights = np.resize(weight, len(wanted))
                changes = (outer, self.state.moves[robot], inner)
                compared.append([weights @ (change - wanted) ** 2 for change in changes])

    monkeypatch.setattr(commit.Commit, "_pass", checked)
    monkeypatch.setattr(commit, "PASSES", (commit.FIT_CORRIDOR,))
    formation.simulate(scenario)
    outer, ours, inner = np.array(compared).T
    assert outer.max() > 0.01
    assert (outer - 1e-6 <= ours).all() and (ours <= inner + 1e-6).all()


def test_osqp_takes_over_where_the_compiled_projection_runs_out_of_room(monkeypatch):
    usual, repair = commit.Commit._scratch, mock.Mock(wraps=nearest_change)

    def cramped(self, contacts):
        room = usual(self, contacts)
        sets = room.active_sets
        return room._replace(active_sets=sets._replace(numbers=sets.numbers[..., :2].copy()))

    monkeypatch.setattr(commit.Commit, "_scratch", cramped)
    monkeypatch.setattr("mpc.commit.repair.nearest_change", repair)
    arrives(swap(4))
    assert repair.call_count > 10


def test_the_osqp_wrapper_does_not_pass_off_failures_as_answers():
    qp = QP(sparse.identity(1), np.ones((2, 1)))
    assert qp.solve(np.zeros(1), np.array([1.0, -9]), np.array([9, -1.0])) is None
    with pytest.raises(ValueError, match="above"):
        qp.solve(np.zeros(1), np.ones(2), np.zeros(2))
    with pytest.raises(ValueError, match="NaN"):
        qp.solve(np.array([np.nan]), np.zeros(2), np.ones(2))
    strided = np.array([1.0, 7, -9, 7])[::2]
    assert qp.solve(np.zeros(1), strided, np.full(2, 9.0)) == pytest.approx([1], abs=1e-4)


def short_flight(_=None):
    points = grid(20, 20, 0.8)
    return formation.simulate(labelled(points, np.roll(points, 47, axis=0), duration=1.5)).states


def test_threads_change_nothing(monkeypatch):
    flights = []
    for cores in (1, 4):
        monkeypatch.setattr("mpc.kernels.threads.cores", lambda cores=cores: cores)
        flights.append(short_flight())
    assert np.array_equal(*flights)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_fly_too():
    here = short_flight()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(short_flight).get(120), here)
