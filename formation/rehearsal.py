"""Tells the helper processes that compile kernels which ones a scenario will need."""

from functools import partial
from typing import Any

from formation.control.interface import plant_starts
from formation.scenario import Scenario
from formation.supervisor import Supervisor
from mpc.kernels import helpers
from mpc.kernels.dry_run import Kernels, dry_run

# A larger fleet would cost each helper more time and memory than it saves.
_MOST_ROBOTS = 1_000


def _first_step(keys: dict[str, Any]) -> None:
    scenario = Scenario(**keys)
    supervisor = Supervisor(scenario)
    supervisor.step(plant_starts(scenario, supervisor.fleet))


def common_kernels(dimension: int) -> Kernels:
    """Those of one double integrator, which serve every small fleet."""
    keys = {"robots": {"start": [[0] * dimension]}, "formations": [{"points": [[1] * dimension]}]}
    return dry_run(partial(_first_step, keys)).kernels


def kernels_of(keys: dict[str, Any], dimension: int) -> Kernels:
    """A helper does not load the user's own Python, so it cannot rehearse every scenario."""
    own = dry_run(partial(_first_step, keys))
    return own.kernels if own.finished else own.kernels | common_kernels(dimension)


def compile_side_by_side(scenario: Scenario) -> None:
    """Call it before flying. It does nothing unless a kernel turns out to be missing."""

    def rehearsal() -> helpers.Rehearsal:
        if len(scenario.roster.names) > _MOST_ROBOTS:
            return partial(common_kernels, scenario.dimension)
        return partial(kernels_of, scenario.to_dict(), scenario.dimension)

    helpers.expect(rehearsal)
