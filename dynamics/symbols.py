"""Numbers that record what is done to them, so that a function written for NumPy can be traced."""

import math
import operator
import types
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import numpy as np

# Under a root, this keeps the slope of a norm finite at zero.
_TINY = 1e-30
_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "remainder": lambda a, b: a - b * casadi.floor(a / b),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "negative": operator.neg,
    "positive": lambda a: a,
    "absolute": casadi.fabs,
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **_OPERATORS,
    **{name: getattr(casadi, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(casadi, name) for name in ("exp", "log", "sign", "floor", "ceil", "fabs")},
    **{f"arc{name}": getattr(casadi, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    "sqrt": lambda a: casadi.sqrt(a + _TINY),
    "hypot": lambda a, b: casadi.sqrt(a * a + b * b + _TINY),
    "square": lambda a: a * a,
    "conjugate": lambda a: a,
    "maximum": casadi.fmax,
    "minimum": casadi.fmin,
    "clip": lambda a, low, high: casadi.fmin(casadi.fmax(a, low), high),
    "where": casadi.if_else,
}


def expression(value: Any) -> Any:
    return value.expression if isinstance(value, Symbol) else float(value)


def _apply(name: str, *arguments: Any) -> Any:
    """One of `_UFUNCS`, entry by entry."""

    def once(*values: Any) -> Symbol:
        return Symbol(casadi.SX(_UFUNCS[name](*map(expression, values))))

    plain = [np.asarray(argument, object) for argument in arguments]
    result = np.frompyfunc(once, len(plain), 1)(*plain)
    return result.view(Symbols) if isinstance(result, np.ndarray) else result


class _Recording:
    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **keys: Any) -> Any:
        if method == "__call__" and ufunc.__name__ in _UFUNCS and "out" not in keys:
            return _apply(ufunc.__name__, *arguments)
        if "out" in keys:
            keys["out"] = tuple(np.asarray(one) for one in keys["out"])
        return getattr(ufunc, method)(*(np.asarray(one, object) for one in arguments), **keys)

    def __array_function__(self, function: Any, _: Any, arguments: Any, keys: Any) -> Any:
        if function in (np.where, np.clip):
            return _apply(function.__name__, *arguments)
        result = function._implementation(*arguments, **keys)
        is_symbolic = isinstance(result, np.ndarray) and result.dtype == object
        return result.view(Symbols) if is_symbolic else result


class Symbol(_Recording):
    def __init__(self, value: Any) -> None:
        self.expression = value

    def __bool__(self) -> bool:
        raise TypeError("it branches on a state or an input")


class Symbols(_Recording, np.ndarray):  # type: ignore[misc]
    """An array of `Symbol`."""


def _method(name: str, reflected: bool = False) -> Callable[..., Any]:
    return lambda *values: _apply(name, *(values[::-1] if reflected else values))


# NumPy calls a method of the ufunc's name on each entry of a plain array of objects.
for _name in _UFUNCS:
    setattr(Symbol, _name, _method(_name))
_SPECIAL = "add sub mul truediv pow mod lt le gt ge neg pos abs"
for _special, _name in zip(_SPECIAL.split(), _OPERATORS, strict=True):
    setattr(Symbol, f"__{_special}__", _method(_name))
    setattr(Symbol, f"__r{_special}__", _method(_name, reflected=True))


def symbols(vector: Any) -> Any:
    return np.array([Symbol(entry) for entry in casadi.vertsplit(vector)], object).view(Symbols)


def without_math(function: Any) -> Any:
    """A copy of a plain function in which `math.cos` and its like take symbols."""
    if not isinstance(function, types.FunctionType):
        return function
    ours = {
        name.replace("arc", "a").replace("power", "pow"): partial(_apply, name) for name in _UFUNCS
    }
    ours = {name: stand_in for name, stand_in in ours.items() if hasattr(math, name)}
    stand_ins = {id(getattr(math, name)): stand_in for name, stand_in in ours.items()}
    names = {
        name: types.SimpleNamespace(**vars(math) | ours)
        if value is math
        else stand_ins.get(id(value), value)
        for name, value in function.__globals__.items()
    }
    traced = types.FunctionType(
        function.__code__, names, argdefs=function.__defaults__, closure=function.__closure__
    )
    traced.__kwdefaults__ = function.__kwdefaults__
    return traced
