"""Spares numba work that a kernel does not need: about two thirds of the time to compile one.

numba optimises every function and makes machine code of it, and does both again in each caller.
Here that happens once, in the kernel. This leans on numba's internals, so `pipelines.py` tries
it out before use.
"""

import copy
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, config, typed_passes, types

from mpc.kernels.lowering import Lowering

# Passes for `with` blocks, inner functions, and arithmetic on whole arrays, which allocates.
_NEEDLESS = ("with_lifting", "inline_closure_likes", "nopython_rewrites")
# Level 3 takes longer, and makes no step quicker.
_MOST_OPTIMISED = 2
# How the name begins of the function that unpacks Python's arguments.
_WRAPPER = "_ZN7cpython"

_signatures: dict[tuple, Any] = {}


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidies, so that there is less to copy into each caller."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """numba would first run passes that serve reference counts, which kernels go without."""
        for function in self._final_module.functions:
            if function.name.startswith(_WRAPPER):
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        level = min(vars(config)["OPT"], _MOST_OPTIMISED)
        passes, builder = self._codegen._module_pass_manager(opt=level)
        passes.run(self._final_module, builder)


class _InlinedLibrary(_KernelLibrary):
    # There is no machine code in which to note an environment.
    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _remembering(typing: Any) -> Any:
    """numba would try all its rules for an operator anew, wherever it stands."""

    def resolve(function: Any, given: Any, named: Any) -> Any:
        if named or not isinstance(function, types.Function):
            return typing.resolve_function_type(function, given, named)
        if not _signatures.get(call := (function, *given)):
            _signatures[call] = typing.resolve_function_type(function, given, named)
        return _signatures[call]

    own = copy.copy(typing)
    own.resolve_function_type = resolve
    return own


def make_lean(state: Any, pipeline: Any) -> None:
    """Adapt the usual pipeline of one function."""
    if state.flags.nrt:
        return
    library = _InlinedLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()
    state.typingctx = _remembering(state.typingctx)
    pipeline.passes = [
        (Lowering if step is typed_passes.NativeLowering else step, description)
        for step, description in pipeline.passes
        if step.name() not in _NEEDLESS
    ]
