"""Turns a kernel's typed code into fewer LLVM instructions than numba would."""

from collections import Counter
from typing import Any

from llvmlite.ir import MDValue, MetaDataString
from numba import extending
from numba.core import analysis, cgutils, compiler_machinery, ir, lowering, typed_passes, types

from mpc.kernels.indexing import Indexed

# In this package, no kernel may use a negative index (a slice may).
_NEVER_NEGATIVE = "mpc."
_OUR_PACKAGES = ("mpc.", "formation.")


class _PassedWhole(extending.models.TupleModel):
    """numba would take a record of arrays apart for each call, into hundreds of numbers."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@extending.register_model(types.NamedTuple)
def _record_model(manager: Any, kind: Any) -> Any:
    """Other code in this process keeps numba's own."""
    is_ours = str(kind.instance_class.__module__).startswith(_OUR_PACKAGES)
    return (_PassedWhole if is_ours else extending.models.TupleModel)(manager, kind)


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
        if not (indexed := self._indexed(array, index)):
            return super().lower_getitem(result, expr, array, index, signature)
        kind = signature.return_type
        return self.context.cast(self.builder, indexed.load(kind), kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not (indexed := self._indexed(array, index)) or indexed.left:
            return super().lower_setitem(array, index, value, signature)
        return indexed.store(self._cast_var(value, indexed.kind.dtype))

    def _indexed(self, array: Any, index: Any) -> Indexed | None:
        kind, given = self.typeof(array.name), self.typeof(index.name)
        parts: Any = given if isinstance(given, types.BaseTuple) else [given]
        if not (
            self.fndesc.modname.startswith(_NEVER_NEGATIVE)
            and isinstance(kind, types.Array)
            and (kind.layout, kind.aligned) == ("C", True)
            and all(isinstance(part, types.Integer) for part in parts)
        ):
            return None
        value = self.loadvar(index.name)
        values = cgutils.unpack_tuple(self.builder, value) if parts is given else [value]
        indices = [
            self.context.cast(self.builder, one, part, types.intp)
            for one, part in zip(values, parts, strict=True)
        ]
        return Indexed(self.context, self.builder, kind, self.loadvar(array.name), indices)

    def delvar(self, name: str) -> None:
        """Without reference counts there is nothing to release."""


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    _name = "lean_lowering"
    lowering_class = _Lower
