"""Between the robots as their user knows them, and the models that are planned with.

The two differ under `cruise`, where the input that holds a robot depends on its place, and under
latency: then the controller works on the states predicted for when its inputs will act.
"""

import math
from collections import deque

import numpy as np

from dynamics.discrete import Discrete
from formation.control.translation import start_states
from formation.scenario import Scenario
from formation.scenario.roster import Group
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind


class Latency:
    """The inputs of some robots that are on their way, oldest first.

    The oldest acts for ``share`` of the present step, and the next one from then on.
    """

    def __init__(self, group: Group, dt: float, seconds: float, resting: np.ndarray) -> None:
        whole = math.floor(seconds / dt + 1e-6)
        self.share = seconds / dt - whole if seconds / dt - whole > 1e-6 else 0.0
        self.queue = deque([resting] * (whole + 1), maxlen=whole + 1)
        # The plant over the two parts of a step.
        self.parts: list[Discrete] = [
            group.model.sampled(share * dt).plant
            for share in (self.share, 1 - self.share) * bool(self.share)
        ]


def plant_starts(scenario: Scenario, fleet: Fleet) -> np.ndarray:
    """The robots at their starts, at rest or cruising, padded with NaN to the widest."""
    planned = start_states(scenario, fleet)
    states = np.full((len(planned), max(kind.model.plant.n_states for kind in fleet.kinds)), np.nan)
    for _, kind, members in fleet.groups():
        own = kind.model.plant_states(planned[members, : kind.model.n_states])
        states[members, : own.shape[1]] = own
    return states


def steady_inputs(kind: Kind, states: np.ndarray) -> np.ndarray:
    """Those that keep robots in these states of the plant at rest, or cruising."""
    model, unknown = kind.model, np.full((len(states), kind.model.n_inputs), np.nan)
    resting = np.broadcast_to(model.rest_input, unknown.shape)
    return model.plant_inputs(
        resting, states[:, model.position], model.from_plant(states, unknown, 0)
    )


def is_direct(scenario: Scenario, fleet: Fleet) -> bool:
    """Whether the two are the same."""
    same = all(kind.model.plant is kind.model for kind in fleet.kinds)
    return same and not any(group.latency for group in scenario.roster.groups)


class Interface:
    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self._fleet, self._groups = fleet, scenario.roster.groups
        self.direct = is_direct(scenario, fleet)
        self.cruise = np.array(scenario.cruise or [0.0] * fleet.axes)
        self._last_inputs = np.full((len(fleet.ids), fleet.n_inputs), np.nan)
        self._on_the_way: dict[int, Latency] = {}
        # Robots that answer sooner than others wait these steps, so that all plans run in time.
        self._waits = [
            round((fleet.kinds[0].latency - one.latency) / fleet.dt) for one in self._groups
        ]

    def in_frame(self, states: np.ndarray, time: float) -> np.ndarray:
        """The plant's states at that time, as the planner's."""
        if self.direct:
            return states
        planned = np.zeros((len(states), self._fleet.n_states))
        for _, kind, members in self._fleet.groups():
            planned[members, : kind.model.n_states] = self._converted(
                kind, members, states[members], time
            )
        return planned

    def measured(self, states: np.ndarray, time: float) -> np.ndarray:
        """The planner's states for the moment at which this step's inputs begin to act."""
        if self.direct:
            return states
        planned, dt = np.zeros((len(states), self._fleet.n_states)), self._fleet.dt
        for index, kind, members in self._fleet.groups():
            plant, group = kind.model.plant, self._groups[index]
            own, seconds = (
                states[members, : plant.n_states],
                group.latency + self._waits[index] * dt,
            )
            if index not in self._on_the_way:
                self._on_the_way[index] = Latency(group, dt, seconds, steady_inputs(kind, own))
            latency = self._on_the_way[index]
            oldest, *later = latency.queue
            own = latency.parts[0].step(own, oldest) if latency.share else own
            for inputs in later:
                own = plant.step(own, inputs)
            planned[members, : kind.model.n_states] = self._converted(
                kind, members, own, time + seconds
            )
        return planned

    def applied(self, inputs: np.ndarray, states: np.ndarray, tracks: np.ndarray) -> np.ndarray:
        """The plant's inputs, from the planner's and the states that `measured` gave it."""
        if self.direct:
            return inputs
        fleet, applied = self._fleet, inputs.copy()
        for index, kind, members in fleet.groups():
            model, queue = kind.model, self._on_the_way[index].queue
            own, planned = states[members, : model.n_states], tracks[members, 0, : fleet.axes]
            # A position that far off its plan was set aside as a bad sample.
            off = (
                np.linalg.norm(own[:, model.position] - planned, axis=1) > fleet.tubes[index].stray
            )
            believed = np.where(off[:, None], planned, own[:, model.position])
            queue.append(model.plant_inputs(inputs[members, : model.n_inputs], believed, own))
            self._last_inputs[members, : model.n_inputs] = queue[-1]
            applied[members, : model.n_inputs] = queue[-1 - self._waits[index]]
        return applied

    def _converted(
        self, kind: Kind, members: np.ndarray, states: np.ndarray, time: float
    ) -> np.ndarray:
        model = kind.model
        last = self._last_inputs[members, : model.n_inputs]
        return model.from_plant(states[:, : model.plant.n_states], last, time)
