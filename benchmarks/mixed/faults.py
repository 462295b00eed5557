"""What a run did wrong, from its states and inputs and the true equations, without the product."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

import formation
from benchmarks.judge import distance_from
from benchmarks.mixed.drawing import ROOMS, Case
from benchmarks.mixed.robots import Truth
from benchmarks.scenarios import Keys

# Points on the path in each step. An even number, so that they include the product's own.
_PARTS = 8
_ROUNDING = 1e-6
# Metres by which two integrators of one model may differ after a step.
_INTEGRATION = 1e-4


class Faults(NamedTuple):
    breaches: list[str]  # of what docs/safety.md guarantees
    contacts: list[str]  # with a leader or a moving obstacle, which it does not
    doomed: bool  # a moving obstacle ran into a robot that had failed


def _flow(truth: Truth, x: np.ndarray, u: np.ndarray, seconds: float) -> np.ndarray:
    def rates(x: np.ndarray) -> np.ndarray:
        return np.array(truth.rates(x, u))

    k1 = rates(x)
    k2 = rates(x + seconds / 2 * k1)
    k3 = rates(x + seconds / 2 * k2)
    return x + seconds / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + seconds * k3))


def _flown(
    truth: Truth, x: np.ndarray, u: np.ndarray, dt: float, switch: float
) -> tuple[np.ndarray, np.ndarray]:
    """One robot's (part, state, step), and its (state, step) when each input begins to act.

    Under latency, the last step's input acts for ``switch`` seconds more.
    """
    resting = x[: len(u), :1] if truth.rests_by_place else u[:, -1:]
    older = np.hstack([resting, u[:, :-2]])
    states, switched = [x[:, :-1]], x[:, :-1]
    for begin in np.arange(_PARTS) * dt / _PARTS:
        early = float(np.clip(switch - begin, 0, dt / _PARTS))
        state = _flow(truth, states[-1], older, early) if early else states[-1]
        switched = state if early else switched
        states.append(_flow(truth, state, u[:, :-1], dt / _PARTS - early))
    return np.array(states), switched


def _from_polygon(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """To its sides, which a robot cannot pass between two points of its path."""
    sides, offsets = np.roll(corners, -1, axis=0) - corners, points[..., None, :2] - corners
    along = (np.vecdot(offsets, sides) / np.vecdot(sides, sides)).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * sides, axis=-1).min(axis=-1)


def _distance(obstacle: Keys, points: np.ndarray) -> np.ndarray:
    if obstacle["type"] == "polygon":
        return _from_polygon(np.array(obstacle["points"]), points)
    if obstacle["type"] != "map":
        return distance_from(obstacle, points[..., : len(obstacle["center"])])
    *origin, yaw = obstacle["origin"]
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    local, size = (points[..., :2] - origin) @ turn, obstacle["resolution"]
    blocked = np.array([list(row) for row in obstacle.get("cells", ROOMS)]) == "@"
    cells = (np.argwhere(blocked)[:, ::-1] + 0.5) * size
    return np.min([distance_from({"center": cell, "size": size}, local) for cell in cells], axis=0)


class _Flight:
    """``paths`` are (robot, step, part, axis). ``excess`` is by how much each bound was passed."""

    def __init__(self, case: Case, run: formation.Run) -> None:
        self.keys, self.run, self.dt = case.keys, run, case.keys["dt"]
        counts = [group["start"]["count"] for group in case.keys["robots"]]
        rows = [*np.repeat(range(len(counts)), counts), *[0] * (len(run.names) - sum(counts))]
        self.groups = [case.keys["robots"][row] for row in rows]
        self.truths = [case.truths[row] for row in rows]
        self.radii = [group.get("radius", 0.15) for group in self.groups]
        self.leaders = np.full(len(run.times), -1) if run.leader is None else run.leader
        self.times = run.times[:-1, None] + np.linspace(0, self.dt, _PARTS + 1)
        self.excess: dict[str, float] = {}
        self.unassured: dict[str, float] = {}
        self.doomed = False
        self._effort = np.zeros(len(run.times))
        self.paths = np.array([self._follow(robot) for robot in range(len(rows))])
        self.excess["the budget is passed"] = self._effort.max() - self.keys.get("budget", np.inf)

    def _follow(self, robot: int) -> np.ndarray:
        """One robot's path, with its limits checked on the way."""
        truth, run, axes = self.truths[robot], self.run, self.run.positions.shape[-1]
        x = run.states[:, robot, : axes + truth.states.shape[1]]
        u = run.inputs[:, robot, : truth.inputs.shape[1]]
        switch = round(self.groups[robot].get("latency", 0) / self.dt, 9) % 1 * self.dt
        flown, switched = _flown(truth, x.T, u.T, self.dt, switch)
        self._check_limits(robot, switched.T, u[:-1], run.times[:-1] + switch)
        if not truth.rests_by_place:  # the last inputs are those at rest
            self._spend(robot, np.abs(u - u[-1]).sum(axis=1) * (self.leaders != robot))
        path = flown[:, :axes].transpose(2, 0, 1)
        pushed = x[1:, :axes] - path[:, -1]
        gust = self.keys.get("noise", {}).get("wind", 0) * self.dt**2 / 2
        borne = x[1:, axes - 1] == self.keys.get("ground")
        strays = np.linalg.norm(pushed, axis=1)[~borne].max(initial=0)
        self.excess[f"{robot} leaves its equations"] = strays - gust - _INTEGRATION
        return path + pushed[:, None] * np.linspace(0, 1, _PARTS + 1)[:, None] ** 2

    def _spend(self, robot: int, effort: np.ndarray) -> None:
        """Inputs count together if they were planned together, though latencies set them apart."""
        own = self.groups[robot].get("latency", 0) / self.dt
        waits = round(max(group.get("latency", 0) for group in self.groups) / self.dt - own)
        planned = effort[int(own + waits + _ROUNDING) :]
        self._effort[: len(planned)] += planned

    def _check_limits(self, robot: int, x: np.ndarray, u: np.ndarray, times: np.ndarray) -> None:
        """At the ``times`` at which the inputs begin to act."""
        truth, keys, axes = self.truths[robot], self.keys, self.run.positions.shape[-1]
        speeds = np.linalg.norm(truth.rates(x.T, u.T)[:axes], axis=0)
        # No margin can be kept from a limit on which a robot rests, as one without reverse does.
        noise = keys.get("noise", {})
        unsteady = (truth.states == 0) * [[-1], [1]] * (5 * sum(noise.values()))
        bounded = {
            "input limits": (u, truth.inputs),
            "state limits": (x[:, axes:], truth.states + unsteady),
            "max_speed": (speeds, (0, self.groups[robot].get("max_speed", np.inf))),
        }
        if "ground" in keys:
            # The ground bears a robot that noise pushes onto it, which its equations leave out.
            heights = self.run.positions[:, robot, 2] if "noise" in keys else x[:, 2]
            bounded["ground"] = heights, (keys["ground"], np.inf)
        if box := keys.get("workspace"):
            inside = x[:, :axes] - times[:, None] * keys.get("cruise", 0)
            bounded["workspace"] = inside, (box["min"], box["max"])
        for name, (values, (low, high)) in bounded.items():
            passed = np.maximum(low - values, values - high)
            self.excess[f"{robot} passes its {name}"] = passed.max(initial=0)

    def check_pairs(self) -> None:
        for i, j in combinations(range(len(self.paths)), 2):
            offsets = self.paths[i] - self.paths[j]
            offsets[..., 2:] /= max(self.groups[k].get("downwash", 1) for k in (i, j))
            depth = self.radii[i] + self.radii[j] - np.linalg.norm(offsets, axis=-1).min(axis=1)
            led = np.isin(self.leaders[:-1], (i, j))
            self.excess[f"{i} touches {j}"] = depth[~led].max(initial=0)
            self.unassured[f"{i} touches {j}, of which one leads,"] = depth[led].max(initial=0)

    def check_obstacles(self) -> None:
        for index, obstacle in enumerate(self.keys.get("obstacles", [])):
            moves = "velocity" in obstacle or "cruise" in self.keys
            for robot, path in enumerate(self.paths):
                seen = path - self.times[..., None] * obstacle.get("velocity", 0)
                depth = self.radii[robot] - _distance(obstacle, seen)
                helpless = moves & (self.times >= self.run.failed_at[robot])
                self.doomed |= bool((depth[helpless] > 0).any())
                found = self.unassured if moves else self.excess
                found[f"{robot} touches obstacle {index}"] = depth[~helpless].max(initial=0)


def _listed(excess: dict[str, float]) -> list[str]:
    return [f"{what} by {amount:.2g}" for what, amount in excess.items() if not amount <= _ROUNDING]


def faults(case: Case, run: formation.Run) -> Faults:
    flight = _Flight(case, run)
    flight.check_pairs()
    flight.check_obstacles()
    return Faults(_listed(flight.excess), _listed(flight.unassured), flight.doomed)
