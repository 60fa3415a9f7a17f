"""Branches and loops of a kernel, and the variables that outlast them.

Python's own `if` and `for` decide what is emitted. The body of `with when(...)` or of
`for ... in loop(...)` is emitted once, and the kernel decides how often it runs. So a value that
such a body changes must live in a `Variable` or a block, not in a plain name.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
from llvmlite import ir

from kernels.simd.emitter import BIT, INT64, builder, current
from kernels.simd.lanes import lane_bits
from kernels.simd.values import Flag, Index, Integer, Lanes, Mask, Value, all_lanes, integer, spread

Held = TypeVar("Held", bound=Value)
Item = TypeVar("Item")

# Up to this length a loop over a block is written out, which lets LLVM keep it in registers.
_UNROLLED = 16


class Variables:
    """A base for dataclasses whose fields a kernel may assign anywhere."""

    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            slots = self.__dict__.setdefault("slots", {})
            if name not in slots:
                slots[name] = type(value), current().allocate(value.ir.type)
            builder().store(value.ir, slots[name][1])

        def __getattr__(self, name):
            if name not in self.__dict__.get("slots", ()):
                raise AttributeError(name)
            kind, slot = self.slots[name]
            return kind(builder().load(slot))


@dataclass
class Variable(Variables, Generic[Held]):
    value: Held


@contextmanager
def when(condition: Flag, rare: bool = False) -> Iterator[None]:
    """Registers are kept for the code around a branch that is `rare`, and not for the branch."""
    with builder().if_then(condition.ir, likely=False if rare else None):
        yield


def leave_if(condition: Flag) -> None:
    """Break out of the innermost loop that is not written out."""
    with when(condition):
        builder().branch(current().exits[-1])


def _guarded(passes: Iterator[Item]) -> Iterator[Item]:
    """Refuse a body that assigns to a plain name from outside, which its next pass would miss."""
    frame = sys._getframe(1)
    outside = {name: x for name, x in frame.f_locals.items() if isinstance(x, Lanes | Mask)}
    yield from passes
    for name, value in outside.items():
        if frame.f_locals[name] is not value:
            raise TypeError(f"'{name}' changes inside a loop, so it must be a Variable")


def _repeat() -> Iterator[None]:
    emitter, code = current(), builder()
    top, after = code.append_basic_block("loop"), code.append_basic_block("after")
    code.branch(top)
    code.position_at_end(top)
    emitter.exits.append(after)
    yield
    emitter.exits.pop()
    code.branch(top)
    code.position_at_end(after)


def forever() -> Iterator[None]:
    return _guarded(_repeat())


def as_long_as(condition: Callable[[], Flag]) -> Iterator[None]:
    def passes() -> Iterator[None]:
        for _ in _repeat():
            leave_if(~condition())
            yield

    return _guarded(passes())


def _count(start: Index, stop: Index, step: int) -> Iterator[Integer]:
    counter = Variable(integer(start))
    for _ in _repeat():
        index = counter.value
        leave_if(~(index < stop if step > 0 else index > stop))
        yield index
        counter.value = index + step


def loop(start: Index, stop: Index, step: int = 1) -> Iterator[Integer]:
    return _guarded(_count(start, stop, step))


def each(count: int) -> Iterator[Index]:
    """The indices of a block."""
    indices: Iterator[Index] = iter(range(count)) if count <= _UNROLLED else _count(0, count, 1)
    return _guarded(indices)


def lanes_in(mask: Mask) -> Iterator[Integer]:
    def passes() -> Iterator[Integer]:
        left = Variable(lane_bits(mask))
        for _ in _repeat():
            bits = left.value
            leave_if(bits == 0)
            left.value = Integer(builder().and_(bits.ir, (bits - 1).ir))
            yield Integer(builder().cttz(bits.ir, BIT(1)))

    return _guarded(passes())


def look_up(numbers: Sequence[int], index: Index) -> Integer:
    if isinstance(index, int):
        return integer(int(numbers[index]))
    if len(strides := {int(b - a) for a, b in pairwise(numbers)}) == 1:
        return index * strides.pop() + int(numbers[0])
    # In the narrowest type that holds them, since they share the cache with the kernel's numbers.
    packed = np.array(numbers, np.min_scalar_type(-1 - int(max(map(abs, numbers), default=0))))
    code, data = builder(), packed.tobytes()
    name = f"numbers.{hashlib.sha256(data).hexdigest()}"
    if (table := code.module.globals.get(name)) is None:
        kind = ir.ArrayType(ir.IntType(8), len(data))
        table = ir.GlobalVariable(code.module, kind, name)
        table.initializer = kind(bytearray(data))
        table.linkage, table.global_constant, table.align = "internal", True, 8
    first = code.bitcast(table, ir.IntType(8 * packed.itemsize).as_pointer())
    return Integer(code.sext(code.load(code.gep(first, [index.ir])), INT64))


def each_of(indices: Sequence[int]) -> Iterator[Index]:
    if len(indices) <= _UNROLLED:
        return _guarded(iter(indices))
    return _guarded(look_up(indices, j) for j in _count(0, len(indices), 1))


def holds(flags: Sequence[bool], index: Index) -> Mask:
    """flags[index], in every lane."""
    if len(set(flags)) == 1:
        return all_lanes(flags[0])
    return spread(look_up(flags, index)) > 0.0
