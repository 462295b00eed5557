"""What nonlinear models cost: unicycles beside double integrators, Crazyflies beside do-mpc."""

import statistics
import time
from itertools import combinations

import casadi
import numpy as np
from scipy.spatial.distance import pdist

import formation
from benchmarks import following, step_times
from benchmarks.nonlinear_mpc import IPOPT, SEPARATION, do_mpc
from benchmarks.processes import afresh
from benchmarks.report import Section, Target, table
from benchmarks.scenarios import DT, TOLERANCE, Keys, ends
from formation.control.translation import build_fleet

METHOD = """\
On one core. Unicycles and double integrators fly the first 10 s toward the same random goals; the
median of three alternating runs. Six Crazyflies of 12 states swap across a circle. do-mpc solves
one nonlinear program with our model, horizon and weights, by IPOPT to 1e-3 from its last
solution. Its model is one Runge-Kutta step a period, and its distances hold at the samples only."""
_MOST_STEPS = 100


class FleetMPC:
    def __init__(self, keys: Keys) -> None:
        fleet, goals = build_fleet(formation.Scenario(**keys)), ends(keys)[1]
        robot, f = fleet.kinds[0].model, step_times.quadrotor_plugin()["rigid_body"]
        (n, m), count = (robot.n_states, robot.n_inputs), len(goals)
        model = do_mpc.model.Model("discrete", "SX")
        x = casadi.reshape(model.set_variable("_x", "x", (n * count, 1)), n, count)
        u = casadi.reshape(model.set_variable("_u", "u", (m * count, 1)), m, count)

        def rate(states: casadi.SX) -> casadi.SX:
            columns = zip(casadi.horzsplit(states), casadi.horzsplit(u), strict=True)
            rates = [casadi.vertcat(*f(*map(casadi.vertsplit, pair))) for pair in columns]
            return casadi.horzcat(*rates)

        slopes = [rate(x)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(rate(x + share * DT * slopes[-1]))
        later = x + DT / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
        model.set_rhs("x", casadi.vec(later))
        model.setup()

        self.mpc = mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = fleet.horizon, DT
        mpc.settings.nlpsol_opts = {"print_time": False} | {
            f"ipopt.{name}": value for name, value in IPOPT.items()
        }
        weights = (fleet.costs.effort + fleet.costs.tracking)[0].reshape(fleet.horizon, -1)
        x, u = casadi.reshape(model.x["x"], n, count), casadi.reshape(model.u["u"], m, count)
        miss = casadi.sum2((x - np.pad(goals, [(0, 0), (0, n - 3)]).T) ** 2)
        effort = casadi.sum2((u - np.tile(robot.rest_input, (count, 1)).T) ** 2)
        running = casadi.dot(weights[0], casadi.vertcat(miss, effort))
        mpc.set_objective(mterm=casadi.dot(weights[-1, :n], miss), lterm=running)
        mpc.set_rterm(u=np.tile(fleet.costs.rate[0, n : n + m], count))
        for side, states, inputs in (
            ("lower", robot.state_min, robot.input_min),
            ("upper", robot.state_max, robot.input_max),
        ):
            mpc.bounds[side, "_x", "x"] = np.tile(states, count)
            mpc.bounds[side, "_u", "u"] = np.tile(inputs, count)
            mpc.terminal_bounds[side, "x"] = np.tile(np.r_[states[:3], 0, 0, 0, states[6:]], count)
        pairs = combinations(casadi.horzsplit(x[:3, :]), 2)
        squares = casadi.vertcat(*(casadi.sumsqr(one - other) for one, other in pairs))
        mpc.set_nl_cons("apart", SEPARATION**2 - squares, ub=0.0)
        mpc.setup()
        mpc.x0 = np.pad(ends(keys)[0], [(0, 0), (0, n - 3)]).ravel()
        mpc.u0 = np.tile(robot.rest_input, count)
        mpc.set_initial_guess()

    def step(self, states: np.ndarray) -> np.ndarray:
        return self.mpc.make_step(states.ravel()).reshape(len(states), -1)


def crazyflies(peer: bool, most_steps: int) -> tuple[float, float | None, float]:
    """The mean step in ms, the time of arrival, and the least distance at a sample."""
    following.keep_to_one_core()
    keys = step_times.crazyflies()
    # A little off the exact symmetry, in which IPOPT finds no side to pass on.
    keys["robots"]["start"] += np.random.default_rng(0).normal(0, 0.01, (6, 3))
    plant, scenario = keys["robots"]["model"].sampled(DT), formation.Scenario(**keys)
    formation.Controller(scenario).step(states := formation.Controller(scenario).start_states)
    controller = FleetMPC(keys) if peer else formation.Controller(scenario)
    seconds, least, arrival = [], np.inf, None
    while arrival is None and len(seconds) < most_steps:
        started = time.perf_counter()
        inputs = controller.step(states)
        seconds.append(time.perf_counter() - started)
        states = plant.step(states, inputs)
        least = min(least, pdist(states[:, :3]).min())
        errors = [states[:, :3] - ends(keys)[1], states[:, 3:6]]
        arrival = len(seconds) * DT if np.linalg.norm(errors, axis=-1).max() < TOLERANCE else None
    return 1000 * statistics.mean(seconds), arrival, least


def _one_core(case: str) -> float:
    following.keep_to_one_core()
    return step_times.step_ms(case)


def measure(quick: bool) -> Section:
    cases = ("200 unicycles", "200 double integrators")
    runs = [[afresh(_one_core, case) for case in cases] for _ in range(1 if quick else 3)]
    medians = [statistics.median(column) for column in zip(*runs, strict=True)]
    ours, theirs = (afresh(crazyflies, peer, 3 if quick else _MOST_STEPS) for peer in (False, True))
    rows = [("formation-control", *ours, 1.0), ("do-mpc", *theirs, theirs[0] / ours[0])]
    return Section(
        [
            METHOD,
            table("fleet | step, ms", zip(cases, medians, strict=True)),
            table("Crazyflies | step, ms | arrival, s | least distance, m | step over ours", rows),
        ],
        [Target("200 unicycles over 200 double integrators", medians[0] / medians[1], at_most=3)],
    )
