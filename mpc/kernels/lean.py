"""Spares numba work that a kernel does not need: about half of the time to compile one.

numba optimises every function and makes machine code of it, and does both again in each caller.
Here that happens once, in the kernel. This leans on numba's internals, so `pipelines.py` tries
it out before use.
"""

from collections import Counter
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from llvmlite.ir import MDValue, MetaDataString
from numba.core import analysis, codegen, compiler_machinery, ir, lowering, typed_passes, types

# Passes for `with` blocks and for arithmetic on whole arrays, which allocates.
_NEEDLESS = ("with_lifting", "nopython_rewrites")
# In this package, no kernel may use a negative index (a slice may).
_NEVER_NEGATIVE = "mpc."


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
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _InlinedLibrary(_KernelLibrary):
    # There is no machine code in which to note an environment.
    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Lower(lowering.Lower):
    """Keeps records of many arrays off the stack, where LLVM would take each copy apart."""

    def init(self) -> None:
        super().init()
        blocks = self.blocks
        assigned = Counter(
            line.target.name for block in blocks.values() for line in block.find_insts(ir.Assign)
        )
        loops = analysis.compute_cfg_from_blocks(blocks).loops().values()
        self._latches = [
            blocks[label]
            for loop in loops
            for label in loop.body
            if loop.header in blocks[label].terminator.get_targets()
        ]
        at_start = (line.target.name for line in blocks[self.firstblk].find_insts(ir.Assign))
        self._singly_assigned_vars |= {name for name in at_start if assigned[name] == 1}

    def lower_block(self, block: Any) -> None:
        """Loops here are short. Unrolled for a length not known, they would only be slower."""
        super().lower_block(block)
        if any(block is latch for latch in self._latches):
            module = self.builder.module
            hint = module.add_metadata([MetaDataString(module, "llvm.loop.unroll.runtime.disable")])
            loop = MDValue(module, (), name=str(len(module.metadata)))
            loop.operands = (loop, hint)  # LLVM tells loops apart by this reference to itself
            self.builder.block.terminator.set_metadata("llvm.loop", loop)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expr, array, index, self._unsigned(signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._unsigned(signature))

    def _unsigned(self, signature: Any) -> Any:
        """numba tests every signed index, in case it counts from the end."""
        array, index, *value = signature.args
        if not (isinstance(array, types.Array) and self.fndesc.modname.startswith(_NEVER_NEGATIVE)):
            return signature
        is_tuple = isinstance(index, types.BaseTuple)
        parts = [
            types.uintp if isinstance(part, types.Integer) else part
            for part in (index if is_tuple else [index])
        ]
        return signature.return_type(array, types.Tuple(parts) if is_tuple else parts[0], *value)

    def delvar(self, name: str) -> None:
        """Without reference counts there is nothing to release."""


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "lean_lowering"
    lowering_class = _Lower


def make_lean(state: Any, pipeline: Any) -> None:
    """Adapt the usual pipeline of one function."""
    if state.flags.nrt:
        return
    library = _InlinedLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()
    pipeline.passes = [
        (_Lowering if step is typed_passes.NativeLowering else step, description)
        for step, description in pipeline.passes
        if step.name() not in _NEEDLESS
    ]
