"""`simulate`: the closed loop, on the transport that is asked for."""

from typing import Literal, overload

from formation.controller import check_scenario
from formation.errors import FormationError
from formation.rehearsal import compile_side_by_side
from formation.run import Run
from formation.scenario import Scenario
from formation.simulation.loop import Progress, fly
from formation.supervisor import Supervisor
from formation.transports import TRANSPORTS, Zenoh


@overload
def simulate(
    scenario: Scenario,
    *,
    transport: Literal["local", "zenoh"] | Zenoh = "local",
    progress: Progress | None = None,
) -> Run: ...


@overload
def simulate(
    scenario: Scenario, *, transport: str | Zenoh, progress: Progress | None = None
) -> Run | None: ...


def simulate(
    scenario: Scenario, *, transport: str | Zenoh = "local", progress: Progress | None = None
) -> Run | None:
    """Fly a scenario until it arrives, stalls, runs out of time or is interrupted by Ctrl-C.

    ``transport`` is "local", "zenoh" or "mpi". Only under MPI, on ranks other than 0, is the
    result None.
    """
    check_scenario(scenario)
    compile_side_by_side(scenario)
    if transport == "local":
        return fly(Supervisor(scenario), progress)
    if transport == "mpi":
        from formation.transports import mpi

        return mpi.simulate(scenario, progress)
    if transport == "zenoh" or isinstance(transport, Zenoh):
        from formation.transports.zenoh import launch

        return launch.simulate(
            scenario, Zenoh() if isinstance(transport, str) else transport, progress
        )
    raise FormationError(
        f"there is no transport {transport!r}; choose from {', '.join(TRANSPORTS)}"
    )
