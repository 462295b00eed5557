"""From a group's keys to its model, and from a model back to keys."""

from typing import Any

import numpy as np

import dynamics
from dynamics import registry
from dynamics.model import cruising
from formation.scenario.keys.robots import ModelTable, RobotsKeys
from formation.scenario.messages import blamed_on
from formation.scenario.roster import Group

_MOST_LATE = 100
_names_of_objects: dict[dynamics.Model, str] = {}


def dimensions(keys: RobotsKeys, place: str) -> list[tuple[str, int]]:
    """What a group's model says about the problem's dimension."""
    position = list(getattr(keys.model, "position", []))
    if len(position) not in (2, 3):
        return []
    return [(f"{place}.model.position {position}", len(position))]


def build_group(
    keys: RobotsKeys, place: str, dimension: int, dt: float, cruise: list[float] | None = None
) -> Group:
    limits: dict[str, Any] = {
        key: getattr(keys, key) for key in ("max_velocity", "max_acceleration", "max_speed")
    }
    for key, limit in limits.items():
        with blamed_on(f"{place}.{key}"):
            if isinstance(limit, list) and len(limit) != dimension:
                raise ValueError(
                    f"{limit} has {len(limit)} numbers for {dimension} axes; "
                    "give one for each axis, or a single number"
                )
    options: dict[str, Any] = {} if keys.reverse else {"reverse": False}
    for key in ("turning_radius", "max_turn_rate"):
        if getattr(keys, key) is not None:
            options[key] = getattr(keys, key)
    with blamed_on(f"{place}.model"):
        if isinstance(keys.model, str):
            model = registry.build(keys.model, dimension=dimension, **limits, **options)
        else:
            registry.check_options(None, options)
            table = isinstance(keys.model, ModelTable)
            model = dynamics.LinearModel(**keys.model.keys_given()) if table else keys.model
            model = model.limited(**limits)
        if cruise is not None and any(cruise):
            model = cruising(model, cruise)
        model.sampled(dt)  # some faults show only at a given period
    with blamed_on(f"{place}.latency"):
        _check_latency(keys.latency / dt, model)
    return Group(model, keys.radius, keys.downwash, keys.latency)


def _check_latency(steps: float, model: dynamics.Model) -> None:
    if steps > _MOST_LATE:
        raise ValueError(f"that is {steps:.0f} steps; the limit is {_MOST_LATE}, so raise dt")
    if not model.continuous and abs(steps - round(steps)) > 1e-6:
        raise ValueError(
            f"that is {steps:.3g} steps, but a discrete model knows only whole ones; "
            "give a multiple of dt, or the model's continuous form"
        )


def as_keys(given: dynamics.Model, group: Group, dt: float) -> dict[str, Any]:
    """JSON-able keys in place of a model object.

    Matrices become a table. A function cannot be stored, so its model is registered by name.
    """
    if not isinstance(given, dynamics.LinearModel):
        name = f"{type(given).__name__} {len(_names_of_objects) + 1}"
        registry.register(_names_of_objects.setdefault(given, name), given)
        return {"model": _names_of_objects[given]}
    sampled = group.model.sampled(dt).plant
    table = {
        "A": given.A.tolist(),
        "B": given.B.tolist(),
        "drift": given.drift.tolist(),
        "continuous": given.continuous,
        "position": list(sampled.position),
        "velocity": sampled.velocity and list(sampled.velocity),
        "rest_input": sampled.rest_input.tolist(),
        "min_input": sampled.input_min.tolist(),
        "max_input": sampled.input_max.tolist(),
        "min_state": _bounds(sampled.state_min),
        "max_state": _bounds(sampled.state_max),
        "state_names": list(sampled.state_names),
        "input_names": list(sampled.input_names),
    }
    keys: dict[str, Any] = {"model": {key: item for key, item in table.items() if item is not None}}
    return {**keys, "max_speed": sampled.max_speed} if np.isfinite(sampled.max_speed) else keys


def _bounds(limits: np.ndarray) -> list[float | None]:
    return [limit if np.isfinite(limit) else None for limit in limits.tolist()]
