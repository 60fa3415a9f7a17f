"""Where instructions go while a kernel is being compiled."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property

from llvmlite import ir

BIT, INT32, INT64, DOUBLE = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()


@dataclass
class Emitter:
    """One for each LLVM function."""

    builder: ir.IRBuilder
    # The parameter sets in one vector.
    width: int
    # The kernel's routines so far, shared by all its emitters.
    routines: dict[Hashable, ir.Function] = field(default_factory=dict)
    # Whether LLVM may join a blend and a store, which then take a dozen cycles on AMD's cores.
    # Keeping them apart costs more where the blocks could have lived in registers.
    masked_stores: bool = True
    # Whether LLVM may copy a called routine into its callers. Copies can round differently.
    copies: bool = True
    # The block after each loop that is still open.
    exits: list[ir.Block] = field(default_factory=list)

    @cached_property
    def vector(self) -> ir.Type:
        return ir.VectorType(DOUBLE, self.width)

    def allocate(self, kind: ir.Type, size: int | None = None) -> ir.Instruction:
        with self.builder.goto_entry_block():
            return self.builder.alloca(kind, size)

    def call_llvm(self, name: str, result: ir.Type, *operands: ir.Value) -> ir.Instruction:
        module = self.builder.module
        function = module.globals.get(f"llvm.{name}")
        if function is None:
            kind = ir.FunctionType(result, [operand.type for operand in operands])
            function = ir.Function(module, kind, f"llvm.{name}")
        return self.builder.call(function, operands)


def align_stack(function: ir.Function) -> None:
    """Otherwise half of the registers that it spills can straddle two cache lines."""
    function.attributes.alignstack = 64


_current: ContextVar[Emitter] = ContextVar("emitter")
current = _current.get


def builder() -> ir.IRBuilder:
    return current().builder


@contextmanager
def emitting(emitter: Emitter) -> Iterator[None]:
    token = _current.set(emitter)
    try:
        yield
    finally:
        _current.reset(token)
