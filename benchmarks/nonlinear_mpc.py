"""do-mpc: the whole fleet as one nonlinear program with true distances, solved by IPOPT."""

import warnings
from itertools import combinations

import casadi
import numpy as np

from benchmarks.scenarios import DT, MAX_ACCELERATION, MAX_VELOCITY, RADIUS, Keys, ends
from formation import Scenario
from formation.control.translation import build_fleet
from mpc.robots.weights import FINAL_WEIGHT

with warnings.catch_warnings():
    # It warns of each optional feature that is not installed.
    warnings.simplefilter("ignore")
    import do_mpc
warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")

# Constraints hold at samples only. This covers the chord of two robots that pass at full speed.
SEPARATION = float(np.hypot(2 * RADIUS, MAX_VELOCITY * DT))
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-3,
    "warm_start_init_point": "yes",
    "mu_strategy": "adaptive",
    "mumps_pivot_order": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
    "max_iter": 300,
}


class NonlinearMPC:
    """Each solve starts from the last solution, shifted by a step, and from its multipliers."""

    def __init__(self, keys: Keys) -> None:
        (starts, goals), fleet = ends(keys), build_fleet(Scenario(**keys))
        horizon, costs = fleet.horizon, fleet.costs
        pull, damping, effort = (costs.effort + costs.tracking)[0, :6:2]
        model, size = do_mpc.model.Model("discrete", "SX"), starts.size
        p, v = (model.set_variable("_x", name, (size, 1)) for name in "pv")
        a = model.set_variable("_u", "a", (size, 1))
        model.set_rhs("p", p + DT * v + DT**2 / 2 * a)
        model.set_rhs("v", v + DT * a)
        model.setup()

        self.mpc = mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = horizon, DT
        mpc.settings.store_lagr_multiplier, mpc.settings.store_solver_stats = False, []
        options = {f"ipopt.{name}": value for name, value in IPOPT.items()}
        mpc.settings.nlpsol_opts = {"print_time": False, **options}
        miss = pull * casadi.sumsqr(p - goals.ravel())
        running = miss + damping * casadi.sumsqr(v) + effort * casadi.sumsqr(a)
        mpc.set_objective(mterm=FINAL_WEIGHT * miss, lterm=running)
        mpc.set_rterm(a=float(costs.rate[0, 4]))
        for side, sign in (("lower", -1), ("upper", 1)):
            mpc.bounds[side, "_u", "a"] = sign * MAX_ACCELERATION
            mpc.bounds[side, "_x", "v"] = sign * MAX_VELOCITY
            mpc.terminal_bounds[side, "v"] = 0.0
        points = casadi.vertsplit(p, 2)
        squares = casadi.vertcat(*(casadi.sumsqr(i - j) for i, j in combinations(points, 2)))
        mpc.set_nl_cons("apart", SEPARATION**2 - squares, ub=0.0)
        mpc.setup()
        mpc.x0 = np.append(starts, np.zeros(size))
        mpc.set_initial_guess()

        # For each variable, the index of the same one a stage later.
        self._later = np.arange(mpc.opt_x.size)
        for name, stages in (("_x", horizon + 1), ("_u", horizon)):
            indices = np.reshape(mpc.opt_x.f[name], (stages, -1))
            self._later[indices[:-1]] = indices[1:]

    def step(self, states: np.ndarray) -> np.ndarray:
        guess = self.mpc.opt_x_num
        guess.master = casadi.DM(guess.master.full()[self._later])
        return self.mpc.make_step(np.append(*np.split(states, 2, axis=1))).reshape(-1, 2)
