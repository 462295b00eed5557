"""Robots of every model: their keys, and for the judge their equations as the manual gives them."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

import dynamics
from benchmarks.mixed.dice import Dice
from benchmarks.scenarios import Keys

_GRAVITY = 9.81
_FULL_LOCK = 0.6


class Truth(NamedTuple):
    """``rates(x, u)`` is dx/dt, with the columns first. Limits are rows of lowest and highest.

    The position comes first in the state, and ``states`` limits the rest of it.
    """

    rates: Callable[[np.ndarray, np.ndarray], list[np.ndarray]]
    inputs: np.ndarray
    states: np.ndarray
    rests_by_place: bool = False


def _either_way(*limits: float) -> np.ndarray:
    return np.array([np.negative(limits), limits])


def cart(axes: int, friction: float, push: float, speed: float) -> Truth:
    return Truth(
        lambda x, u: [*x[axes:], *(u - friction * x[axes:])],
        _either_way(*[push] * axes),
        _either_way(*[speed] * axes),
    )


def _holonomic(dice: Dice, axes: int) -> tuple[Keys, Truth]:
    keys = dice.some(0.3, max_velocity=dice.between(1, 3), max_acceleration=dice.between(0.8, 3))
    keys |= dice.perhaps(0.15, max_speed=dice.between(1, 2))
    v, a = keys.get("max_velocity", 2), keys.get("max_acceleration", 1)

    def quadrotor(x: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
        level = [_GRAVITY * x[-1], -_GRAVITY * x[-2]]
        return [*x[axes:-2], *level, *(u[2:] - _GRAVITY), *((u[:2] - x[-2:]) / 0.15)]

    thrusts = (_either_way(a / _GRAVITY, a / _GRAVITY, a) + np.array([0, 0, _GRAVITY]))[:, :axes]
    truths = {
        "double_integrator": cart(axes, 0, a, v),
        "double_integrator_drag": cart(axes, 1 / 5, a, v),
        "single_integrator": Truth(lambda x, u: [*u], _either_way(*[v] * axes), _either_way()),
        "triple_integrator": Truth(
            lambda x, u: [*x[axes:], *u],
            _either_way(*[a / 0.25] * axes),
            _either_way(*[v] * axes, *[a] * axes),
        ),
        "quadrotor": Truth(quadrotor, thrusts, _either_way(*[v] * axes, np.inf, np.inf)),
    }
    model = dice.one_of(*truths, *["double_integrator"] * 3)
    return keys | {"model": model}, truths[model]


def _table(dice: Dice, axes: int, dt: float, cruises: bool) -> tuple[Keys, Truth]:
    """A user's matrices: a cart, sampled or not, a body with weight, or position setpoints."""
    friction, push, speed = dice.between(0, 0.5), dice.between(1, 2), dice.between(1.2, 2)
    one, lift = np.eye(axes), np.eye(axes)[-1] * _GRAVITY
    truth, damped = cart(axes, friction, push, speed), [[0, 1], [0, -friction]]
    table = {"A": np.kron(damped, one), "B": np.kron([[0], [1]], one), "continuous": True}
    table |= {"position": range(axes), "max_input": push, "max_state": speed}
    match dice.one_of("cart", "sampled", "heavy", "cart" if cruises else "setpoints"):
        case "cart":
            table |= {"min_input": -0.7 * push, "min_state": -1, "velocity": range(axes, 2 * axes)}
            table |= {"state_names": ["x", "y", "z"][:axes] + ["u", "v", "w"][:axes]}
            table |= {"input_names": ["surge", "sway", "heave"][:axes]}
            truth.inputs[0], truth.states[0] = -0.7 * push, -1
        case "sampled":
            table |= {"A": np.kron([[1, dt], [0, 1]], one), "B": np.kron([[dt**2 / 2], [dt]], one)}
            table["continuous"], truth = False, cart(axes, 0, push, speed)
        case "heavy":
            table |= dice.one_of({"drift": np.append(0 * lift, -lift)}, {"rest_input": lift})
            table |= {"min_input": lift - push, "max_input": lift + push}
            light = truth.rates
            truth = Truth(lambda x, u: light(x, (u.T - lift).T), truth.inputs + lift, truth.states)
        case "setpoints":
            table |= {"A": np.kron([[0, 1], [-4, -4]], one), "B": np.kron([[0], [4]], one)}
            table["max_input"] = 40
            truth = Truth(
                lambda x, u: [*x[axes:], *(4 * (u - x[:axes] - x[axes:]))],
                _either_way(*[40] * axes),
                truth.states,
                rests_by_place=True,
            )
    return {"model": {key: np.asarray(value).tolist() for key, value in table.items()}}, truth


def _boat(x: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
    return [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), u[1], u[0] - 0.3 * x[3] * abs(x[3])]


def _puck(x: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
    return [x[2], x[3], u[0] - 0.2 * x[2] ** 3, u[1] - 0.2 * x[3] ** 3]


_FUNCTIONS = {
    "boat": Truth(_boat, _either_way(1.5, 1.5), _either_way(np.inf, 1.5)),
    "puck": Truth(_puck, _either_way(1.5, 1.5), _either_way(1.5, 1.5)),
}


@cache
def _traced(name: str) -> dynamics.Model:
    rates, inputs, states, _ = _FUNCTIONS[name]
    most = [None, None, *states[1]]
    return dynamics.NonlinearModel(
        rates, n_states=4, n_inputs=2, position=[0, 1], max_input=inputs[1], max_state=most
    )


def _planar(dice: Dice, cruises: bool) -> tuple[Keys, Truth]:
    """The nonlinear models. A cruising vehicle starts along its course."""
    model = dice.one_of("unicycle", "unicycle", "car", "car", "boat", "puck")
    keys = {} if cruises or model == "puck" else {"headings": dice.between(-3, 3)}
    if model in _FUNCTIONS:
        return keys | {"model": _traced(model)}, _FUNCTIONS[model]
    keys |= {"model": model} | dice.perhaps(0.3, reverse=False)
    speeds = [[-2 * keys.get("reverse", True)], [2]]
    if model == "unicycle":
        keys |= dice.perhaps(0.4, max_turn_rate=dice.between(1, 4))
        inputs = np.hstack([speeds, _either_way(keys.get("max_turn_rate", 2))])
        return keys, Truth(
            lambda x, u: [u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]],
            inputs,
            _either_way(np.inf),
        )
    keys["turning_radius"] = dice.between(0.3, 0.8)
    wheelbase = keys["turning_radius"] * np.tan(_FULL_LOCK)
    return keys, Truth(
        lambda x, u: [
            x[3] * np.cos(x[2]),
            x[3] * np.sin(x[2]),
            x[3] * np.tan(u[1]) / wheelbase,
            u[0],
        ],
        _either_way(1, _FULL_LOCK),
        np.hstack([_either_way(np.inf), speeds]),
    )


def kind(dice: Dice, axes: int, dt: float, cruises: bool) -> tuple[Keys, Truth]:
    """The keys of a group of robots, but for their start."""
    if axes == 2 and dice.chance(0.3):
        keys, truth = _planar(dice, cruises)
    elif dice.chance(0.25):
        keys, truth = _table(dice, axes, dt, cruises)
    else:
        keys, truth = _holonomic(dice, axes)
    keys |= dice.some(0.2, latency=dice.between(0, 0.3), radius=dice.between(0.08, 0.25))
    if "latency" in keys and isinstance(keys["model"], dict) and not keys["model"]["continuous"]:
        keys["latency"] = dt * round(keys["latency"] / dt)  # it knows only whole steps
    return keys | dice.perhaps(0.3 * (axes == 3), downwash=dice.between(1, 2)), truth
