"""A simulated run in which every robot's controller is a process of its own."""

import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from formation.errors import FormationError
from formation.extras import import_extra
from formation.run import Run
from formation.scenario import Scenario
from formation.simulation.loop import Progress, fly
from formation.supervisor import Supervisor
from formation.transports import Zenoh
from formation.transports.shards import check_divisible
from formation.transports.zenoh.bridge import Bridge
from formation.transports.zenoh.hearing import NO_LINK
from formation.transports.zenoh.mailbox import tally
from formation.transports.zenoh.node import rehearse
from formation.transports.zenoh.processes import Processes, with_known_address
from formation.transports.zenoh.session import check_options
from mpc.robots.fleet import Fleet

MOST_NODES = 64
# A robot whose node has not answered for this long is given up, and the others re-form.
_SILENT_SECONDS = 5.0
_SECONDS_TO_START, _SECONDS_PER_NODE = 60.0, 5.0
_NAMED_PAIRS = 6


class NodeSupervisor(Supervisor):
    """``cleanup`` ends the nodes and the session."""

    def __init__(self, scenario: Scenario, options: Zenoh, cleanup: ExitStack) -> None:
        check_options(options)
        check_divisible(scenario, "zenoh")
        if (count := len(scenario.roster.names)) > MOST_NODES:
            raise FormationError(
                f"robots: {count:,} nodes are too many for one machine; the zenoh transport "
                f"starts at most {MOST_NODES}, so use the local or the mpi transport"
            )
        self._options, self._cleanup = with_known_address(options), cleanup
        super().__init__(scenario, lambda scenario, fleet, _: self._open_bridge(scenario, fleet))
        self._missed = np.zeros(count, int)
        self._given_up: dict[int, float] = {}
        # Compiled here once, the kernels are only loaded by the nodes.
        rehearse(scenario, 0, self.mission.orders.of(np.array([0])))
        self.processes = Processes(scenario, self._options, cleanup)
        self._await_nodes()

    def _open_bridge(self, scenario: Scenario, fleet: Fleet) -> Bridge:
        self.bridge = Bridge(scenario, fleet, self._options)
        self._cleanup.callback(self.bridge.peer.close)
        return self.bridge

    def _await_nodes(self) -> None:
        names, heard = self.scenario.roster.names, self.bridge.mailbox.alive_at
        until = time.monotonic() + _SECONDS_TO_START + _SECONDS_PER_NODE * len(names)
        while waiting := [robot for robot in range(len(names)) if robot not in heard]:
            for robot in waiting:
                if fate := self.processes.fate(robot):
                    raise FormationError(f"the node of robot {names[robot]!r} {fate} as it started")
            if time.monotonic() > until:
                raise FormationError(
                    f"the node of robot {names[waiting[0]]!r} did not reach the plant at "
                    f"{self._options.listen[0]}; check the endpoints and the Zenoh configuration"
                )
            time.sleep(0.05)

    def step(self, states: np.ndarray) -> np.ndarray:
        began, step, dt = time.monotonic(), self.steps, self.fleet.dt
        inputs = super().step(states)
        silent = step - self.bridge.accepted
        self._missed += silent > 0
        # By then its plan has ended, so the others re-form around where it stays.
        for robot in np.flatnonzero(
            silent > max(_SILENT_SECONDS / dt, self.fleet.horizon)
        ).tolist():
            if robot not in self._given_up:
                self._given_up[robot] = (step + 1 - silent[robot]) * dt
                self.mission.fail(robot, step * dt)
        if set(np.flatnonzero(silent).tolist()) - self._given_up.keys():
            # Steps must not outrun the clock while a paused node may still come back.
            time.sleep(max(0.0, began + dt - time.monotonic()))
        return inputs

    def explained(self, run: Run) -> Run:
        """The run, with what befell its nodes added to its summary."""
        summary, names = run.summary, run.names
        notes, culprits = [summary.reason] * bool(summary.reason), list(summary.culprits)
        for robot in np.flatnonzero(self._missed).tolist():
            fate, since = self.processes.fate(robot), self._given_up.get(robot)
            story = f"missed {self._missed[robot]} of its deadlines"
            if since is not None:
                story = f"fell silent at {since:g} s, so the others went on without it"
            if fate or since is not None:
                culprits += [names[robot]] * (names[robot] not in culprits)
            notes.append(
                f"the node of robot {names[robot]!r} {fate + ' and ' if fate else ''}{story}"
            )
        # A node that missed deadlines is told of above.
        if pairs := sorted(pair for pair in self.bridge.unheard if not self._missed[pair[1]]):
            named = [f"{names[a]!r} did not hear {names[b]!r}" for a, b in pairs[:_NAMED_PAIRS]]
            more = f" and {len(pairs) - len(named)} more" * (len(pairs) > len(named))
            notes.append(f"nodes sensed each other, but {', '.join(named)}{more}. {NO_LINK}")
        if dropped := tally(self.bridge.dropped):
            notes.append(f"messages dropped: {dropped}")
        summary = replace(summary, reason="; ".join(notes), culprits=culprits)
        if len(self._given_up) == len(names) and summary.status == "arrived":
            summary = replace(summary, status="stalled", arrival_time=None)
        return replace(run, summary=summary)


def simulate(scenario: Scenario, options: Zenoh, progress: Progress | None = None) -> Run:
    import_extra("zenoh", "zenoh")
    with ExitStack() as cleanup:
        supervisor = NodeSupervisor(scenario, options, cleanup)
        return supervisor.explained(fly(supervisor, progress))
