"""Names a compiled kernel by a checksum of all that goes into it."""

import enum
import functools
import hashlib
import opcode
import os
import sys
import types
from pathlib import Path
from typing import Any

import numba
import numpy as np

# numba's switches that change the machine code.
_SWITCHES = ("BOUNDSCHECK", "DEBUGINFO", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def _globals_of(code: types.CodeType) -> list[str]:
    """Read from the bytecode, since `dis` would slow every start. Attributes are left out."""
    if len(code.co_names) > 127:  # such an index takes several instructions
        return list(code.co_names)
    load, raw = opcode.opmap["LOAD_GLOBAL"], code.co_code
    return [
        code.co_names[at >> 1] for op, at in zip(raw[::2], raw[1::2], strict=True) if op == load
    ]


def _described(value: Any, names: dict[str, Any]) -> Any:
    """What compiled code can depend on in a value; for code, all that it names too.

    It does not look into a module, so kernels call each other by plain names.
    """
    if isinstance(value, types.CodeType):
        used = [_described(names[name], {}) for name in _globals_of(value) if name in names]
        constants = [_described(constant, names) for constant in value.co_consts]
        return value.co_code, value.co_names, value.co_argcount, constants, used
    if isinstance(value, types.ModuleType):
        return None
    function = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
    if isinstance(function, types.FunctionType):  # another compiled function, or an intrinsic
        return _checksum(function), getattr(value, "targetoptions", None)
    if isinstance(value, frozenset | enum.EnumType):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, int | float | str | tuple):
        return value
    return getattr(value, "_fields", None) if isinstance(value, type) else None


@functools.cache
def _checksum(function: types.FunctionType) -> str:
    enclosed = [_described(cell.cell_contents, {}) for cell in function.__closure__ or ()]
    code = _described(function.__code__, function.__globals__)
    return hashlib.sha256(repr((code, function.__defaults__, *enclosed)).encode()).hexdigest()


@functools.cache
def _compiler() -> str:
    """How kernels are compiled, and what lanes do, is not in what a kernel names."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _layout(kind: Any) -> Any:
    """A type's name leaves out the home and the fields of a named tuple."""
    home = getattr(getattr(kind, "instance_class", None), "__module__", "")
    members = [_layout(member) for member in getattr(kind, "types", ())]
    return str(kind), home, getattr(kind, "fields", ()), members


def file_name(dispatcher: Any, signature: Any) -> str:
    """Short, since paths on Windows end at 260 characters."""
    function, processor = dispatcher.py_func, dispatcher.targetctx.codegen().magic_tuple()
    switches = [(name, value) for name in _SWITCHES if (value := os.getenv(f"NUMBA_{name}"))]
    made_by = numba.__version__, sys.version_info[:2], processor, _compiler(), *switches
    key = _described(dispatcher, {}), [_layout(kind) for kind in signature], made_by
    checksum = hashlib.sha256(repr((function.__module__, key)).encode()).hexdigest()
    return f"{function.__name__[:24]}-{checksum[:20]}"
