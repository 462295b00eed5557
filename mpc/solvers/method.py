"""What a method is: settings, a start and a step."""

import warnings
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from mpc.network.base import Network
from mpc.solvers.entries import name_of

# Defaults stay this far inside a strict convergence condition.
MARGIN = 0.99
# The largest relative dual step of ADMM.
GOLDEN = (1 + 5**0.5) / 2
_WHOLE = (int, int | None)


class ConvergenceWarning(UserWarning):
    """A setting lies outside the range for which the method is proved to converge."""


class State(SimpleNamespace):
    """Whatever a method carries from round to round. ``x`` is its estimate of the solution.

    Optional: ``dual``, its multipliers, which the solution reports and which warm-start the next
    control step; and ``done``.
    """

    x: np.ndarray


@dataclass(frozen=True)
class Method:
    """A method holds its settings only, as fields. A setting of None takes its default from the
    problem and the convergence condition."""

    # Numeric settings must be positive, save these, which may also be zero.
    may_be_zero: ClassVar[tuple[str, ...]] = ()
    # Whether it handles the ``joint`` cost of a coupled problem.
    takes_joint_cost: ClassVar[bool] = False

    def start(self, problem: Any, network: Network) -> State:
        """Choose step sizes, open channels and set the first iterate."""
        raise NotImplementedError(f"{type(self).__name__} needs start(problem, network)")

    def step(self, problem: Any, state: State) -> None:
        """Play one round, changing ``state``."""
        raise NotImplementedError(f"{type(self).__name__} needs step(problem, state)")

    def expect(self, holds: Any, condition: str) -> None:
        """Warn unless the convergence condition holds, for every agent."""
        if not np.all(holds):
            message = f"{name_of(type(self))} may not converge: it needs {condition}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                wanted = self._fault(field.name, field.type, value)
                if wanted:
                    raise ValueError(f"the setting {field.name} is {value!r}; give {wanted}")
                if field.type in _WHOLE:
                    object.__setattr__(self, field.name, int(value))

    def _fault(self, name: str, kind: Any, value: Any) -> str | None:
        if kind is bool:
            return None if isinstance(value, bool) else "true or false"
        whole = kind in _WHOLE
        if not whole and kind not in (float, float | None, Steps):
            return None
        zero = name == "seed" or name in self.may_be_zero
        wanted = f"a {'whole ' * whole}number {'of 0 or more' if zero else 'above 0'}"
        array = np.asarray(value)
        if array.dtype.kind not in "iuf" or array.ndim > (kind == Steps):
            return wanted
        if name == "activation" and not ((array > 0) & (array <= 1)).all():
            return "a chance above 0 and at most 1"
        good = np.isfinite(array) & ((array >= 0) if zero else (array > 0))
        return None if good.all() and (not whole or value == int(value)) else wanted


# A setting that is one number, one number per agent, or None for the default.
Steps = float | np.ndarray | None


def chosen(setting: Any, default: Any) -> Any:
    """The setting if there is one, else the default; with one value per agent if that has."""
    if setting is None:
        return default
    if np.ndim(setting) and np.shape(setting) != np.shape(default):
        raise ValueError(f"a setting holds {np.size(setting)} numbers; give {np.size(default)}")
    return setting * np.ones_like(default, float)
