"""Primitive operations on lanes and masks."""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from llvmlite import ir

from kernels.simd.emitter import INT32, INT64, builder, current
from kernels.simd.values import Flag, Integer, Lanes, Mask, Number, by_llvm, spread

sqrt, floor, ceil, rint, fma, copysign = (
    partial(by_llvm, name) for name in ("sqrt", "floor", "ceil", "rint", "fma", "copysign")
)
# These two call libm once per lane.
scalar_sin, scalar_cos = partial(by_llvm, "sin"), partial(by_llvm, "cos")


def select(condition: Mask | Flag, yes: Number, no: Number) -> Lanes:
    return Lanes(builder().select(condition.ir, spread(yes).ir, spread(no).ir))


def larger(a: Number, b: Number) -> Lanes:
    """One instruction; gives `b` if either is NaN."""
    return select(spread(a) > b, a, b)


def smaller(a: Number, b: Number) -> Lanes:
    """One instruction; gives `b` if either is NaN."""
    return select(spread(a) < b, a, b)


def rounded_product(a: Number, b: Number) -> Lanes:
    """a*b, never fused into a later sum."""
    return Lanes(builder().fmul(spread(a).ir, spread(b).ir))


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Horner's rule, highest power first."""
    value = spread(coefficients[0])
    for term in coefficients[1:]:
        value = value * x + term
    return value


def _on_bits(instruction: Callable[..., ir.Value], x: Lanes, operand: Lanes | int) -> Lanes:
    integers = ir.VectorType(INT64, current().width)
    if isinstance(operand, Lanes):
        other = builder().bitcast(operand.ir, integers)
    else:
        other = integers([operand] * current().width)
    changed = instruction(builder(), builder().bitcast(x.ir, integers), other)
    return Lanes(builder().bitcast(changed, x.ir.type))


bits_left, bits_right, bits_and, bits_add, bits_xor = (
    partial(_on_bits, getattr(ir.IRBuilder, name)) for name in ("shl", "lshr", "and_", "add", "xor")
)


def lane_bits(mask: Mask) -> Integer:
    """An integer with bit i set where lane i is."""
    return Integer(builder().zext(builder().bitcast(mask.ir, ir.IntType(current().width)), INT64))


def some(mask: Mask) -> Flag:
    return ~(lane_bits(mask) == 0)


@contextmanager
def subnormals_flushed() -> Iterator[None]:
    """Treat numbers below 2e-308, which are slow on x86, as zero."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield
        return
    emitter, nothing = current(), ir.VoidType()
    usual, flushing = emitter.allocate(INT32), emitter.allocate(INT32)
    emitter.call_llvm("x86.sse.stmxcsr", nothing, usual)
    builder().store(builder().or_(builder().load(usual), INT32(0x8040)), flushing)
    emitter.call_llvm("x86.sse.ldmxcsr", nothing, flushing)
    yield
    emitter.call_llvm("x86.sse.ldmxcsr", nothing, usual)
