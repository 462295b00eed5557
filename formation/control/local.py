"""The whole fleet in this process, on a perfect network or a simulated radio."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from formation.control.pilot import Pilot
from formation.control.translation import disturbances_of
from formation.errors import FormationError
from formation.guidance.terrain import Terrain
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from mpc.network.base import Network
from mpc.network.broadcast import FleetNetwork, LocalFleetNetwork
from mpc.network.local import reverse_links
from mpc.network.silence import Rules, rules_for
from mpc.robots.fleet import Fleet
from mpc.solvers.catalogue import entry
from mpc.staged.problem import Negotiator, Outcome, StagedProblem

if TYPE_CHECKING:
    from mpc.network.radio import RadioNetwork

# These work on a shard, from its own rows and the messages that it receives.
SHARDED_SOLVERS = ("tripd", "tripd-async", "tripd-osqp", "admm")
# The braking at the end of some plans can hold all of a budget, so that no other robot can set off.
# Among moving obstacles, this much of each robot's equal share is kept for it;
_FOR_DODGING = 0.5
# and this much for a car's steering, which would else lose to its acceleration.
_FOR_STEERING = 0.5


def _ration(
    budget: float, set_aside: np.ndarray, network: Network, wanted: np.ndarray, floors: np.ndarray
) -> np.ndarray:
    """Each input of each robot claims its own share of the budget, stage by stage.

    What is ``set_aside`` for it, (robot, input), is its own whether it claims that or not.
    """
    from mpc.negotiate.budget import share_budget

    robots, horizon, inputs = wanted.shape
    wanted, floors = (efforts.mT.reshape(-1, horizon) for efforts in (wanted, floors))
    floors = floors.clip(set_aside.reshape(-1, 1))
    return share_budget(wanted, floors, budget, network).reshape(robots, inputs, horizon).mT


def _set_aside(budget: float, fleet: Fleet, terrain: Terrain) -> np.ndarray:
    each = budget / len(fleet.ids)
    dodging = _FOR_DODGING * each / fleet.n_inputs * bool(len(terrain.moving.rounding))
    kept = np.full((len(fleet.ids), fleet.n_inputs), dodging)
    for _, kind, members in fleet.groups():
        if kind.model.steering and kind.model.steering.radius:
            wheels = np.flatnonzero(kind.steering_inputs)
            most = np.minimum(_FOR_STEERING * each / len(wheels), kind.input_range[wheels])
            kept[members[:, None], wheels] = most.clip(dodging)
    return kept


def _plannable(budget: float, fleet: Fleet) -> float:
    """The budget, less what feedback may spend against the declared noise."""
    reserved = float(np.array([tube.inputs.sum() for tube in fleet.tubes])[fleet.kind_of].sum())
    if reserved >= budget:
        raise FormationError(
            f"budget: {budget:g} leaves nothing to fly with, since feedback against the noise may "
            f"need {reserved:.3g}; raise the budget, or lower the noise"
        )
    return budget - reserved


class _BothEnds:
    """For a method that is posed over the whole fleet, a link that one end lacks is not shared."""

    def __init__(self, method: Negotiator) -> None:
        self._method = method

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        back, shared = reverse_links(problem.links), problem.rows.shared
        rows = problem.rows._replace(shared=shared & (back >= 0) & shared[back])
        return self._method.negotiate(replace(problem, rows=rows), network, rounds)


def silence_rules(scenario: Scenario, fleet: Fleet) -> Rules:
    with blamed_on("network.range"):
        return rules_for(fleet, disturbances_of(scenario), scenario.network.range)


def radio_for(scenario: Scenario, solver: str) -> "RadioNetwork":
    """Only an asynchronous method knows that it sleeps; for any other, sleep is silence."""
    from mpc.network.radio import RadioNetwork

    keys = scenario.network
    with blamed_on("solver"):
        mutes = not entry(solver).asynchronous
    return RadioNetwork(keys.loss, keys.delay, keys.activation, scenario.seed, sleep_mutes=mutes)


def _radio(scenario: Scenario, fleet: Fleet, rules: Rules) -> FleetNetwork:
    from mpc.network.radio import FleetRadio
    from mpc.network.stand_ins import SilenceMonitor

    radio, monitor = (
        radio_for(scenario, scenario.solver.name),
        SilenceMonitor(rules, len(fleet.ids), fleet.bodies),
    )
    return FleetRadio(radio, monitor, scenario.solver.rounds, scenario.network.range or np.inf)


def local_pilot(scenario: Scenario, fleet: Fleet, terrain: Terrain) -> Pilot:
    keys = scenario.network
    imperfect = keys.loss or keys.delay or keys.activation < 1 or keys.range
    rules = silence_rules(scenario, fleet) if imperfect else None
    network = _radio(scenario, fleet, rules) if rules else LocalFleetNetwork()
    rationing = None
    if scenario.budget:
        budget = _plannable(scenario.budget, fleet)
        rationing = partial(_ration, budget, _set_aside(budget, fleet, terrain), network)
    pilot = Pilot(scenario, fleet, terrain, network, rules, rationing)
    if rules and scenario.solver.name not in SHARDED_SOLVERS:
        pilot.planner.negotiator = _BothEnds(pilot.planner.negotiator)
    return pilot
