"""Models by name: built in, registered, from a plug-in file or from an installed package."""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynamics import arguments, builtin
from dynamics.arguments import ModelError
from dynamics.model import Model
from dynamics.vehicles import Car, Unicycle

ENTRY_POINT_GROUP = "formation_control.models"
DEFAULT_MAX_VELOCITY = 2.0
DEFAULT_MAX_ACCELERATION = 1.0

BUILT_IN: dict[str, Callable[..., Model]] = {
    "double_integrator": builtin.double_integrator,
    "double_integrator_drag": builtin.double_integrator_drag,
    "single_integrator": builtin.single_integrator,
    "triple_integrator": builtin.triple_integrator,
    "unicycle": Unicycle,
    "car": Car,
    "quadrotor": builtin.quadrotor,
}
# What some built-in models take besides their limits.
_OPTIONS = {
    "reverse": ("unicycle", "car"),
    "turning_radius": ("car",),
    "max_turn_rate": ("unicycle",),
}
# Names that users could give their own models before any was built in. Theirs come first.
_ONCE_FREE = ("car",)
_registered: dict[str, Model] = {}


def _is_reserved(name: str) -> bool:
    return name in BUILT_IN and name not in _ONCE_FREE


def register(name: str, model: Model) -> None:
    """Let scenarios use ``model`` under ``name``, in place of any registered so before."""
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"the model's name is {name!r}: call register('my_robot', model)")
    if _is_reserved(name):
        raise ModelError(f"{name!r} is a built-in model: register yours under another name")
    if not isinstance(model, Model):
        raise ModelError(
            f"the model {name!r} is a {type(model).__name__}: "
            "wrap it in dynamics.LinearModel or dynamics.NonlinearModel"
        )
    _registered[name] = model


def names() -> list[str]:
    """The built-in models, then those registered so far."""
    return list(BUILT_IN | _registered)


def build(
    name: str,
    *,
    dimension: int,
    max_velocity: ArrayLike | None = None,
    max_acceleration: ArrayLike | None = None,
    max_speed: float | None = None,
    **options: float | bool,
) -> Model:
    """The model called ``name``, for 2 or 3 coordinates, within the limits that are given."""
    if dimension not in (2, 3):
        raise ModelError(f"dimension is {dimension!r}: it must be 2 or 3")
    if not (_is_reserved(name) or name in _registered):
        _load_entry_point(name)
    name = _as_listed(name)
    built_in = name in BUILT_IN and name not in _registered
    check_options(name if built_in else None, options)
    if built_in:
        velocity = DEFAULT_MAX_VELOCITY if max_velocity is None else max_velocity
        acceleration = DEFAULT_MAX_ACCELERATION if max_acceleration is None else max_acceleration
        speed = np.inf if max_speed is None else max_speed
        return BUILT_IN[name](
            arguments.positive("max_velocity", velocity, dimension),
            arguments.positive("max_acceleration", acceleration, dimension),
            arguments.positive_number("max_speed", speed, infinite=True),
            **options,
        )
    model = _registered[name]
    if len(model.position) != dimension:
        raise ModelError(
            f"the model {name!r} has {len(model.position)} position states, but the problem has "
            f"{dimension} coordinates: make them agree"
        )
    try:
        return model.limited(
            max_velocity=max_velocity, max_acceleration=max_acceleration, max_speed=max_speed
        )
    except ModelError as error:
        raise ModelError(f"the model {name!r}: {error}") from None


def check_options(name: str | None, options: Iterable[str]) -> None:
    """``name`` is that of a built-in model, or None for any other."""
    for option in options:
        if name not in _OPTIONS[option]:
            raise ModelError(
                f"{option} is for the built-in {' and '.join(_OPTIONS[option])} only: remove it, "
                "and give a model of your own limits that have this effect"
            )


def _as_listed(name: str) -> str:
    """Names match in any letter case, and an exact match comes first."""
    known = names()
    for one in [name] if name in known else known:
        if one.casefold() == name.casefold():
            return one
    from difflib import get_close_matches

    known += sorted(_installed().names - set(known))
    close = get_close_matches(name.lower(), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ModelError(
        f"unknown model {name!r}.{hint} Choose from {', '.join(known)}, "
        "or register your own in a file given to --plugin"
    )


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run the Python file at ``path``, so that its calls of `register` take effect."""
    import traceback

    file = Path(path).resolve()
    if not file.is_file():
        raise ModelError(f"the plug-in {path} is not a file: give the path of a Python file")
    module = ModuleType(f"formation_plugin_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # like a script, it may import the files beside it
    try:
        exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise ModelError(f"the plug-in {place}: {_describe(error)}") from error


def _installed() -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT_GROUP)


def _load_entry_point(name: str) -> None:
    """Register the installed model of that name, if there is one."""
    installed = _installed()
    if name not in installed.names:
        return
    entry = installed[name]
    try:
        found = entry.load()
        if callable(found):
            found = found()
        if name not in _registered:  # loading it may have done so
            register(name, found)
    except Exception as error:
        raise ModelError(
            f"the installed model {name!r} ({entry.value}) did not load: {_describe(error)}"
        ) from error


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
