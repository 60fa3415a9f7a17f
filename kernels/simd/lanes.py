"""Primitive operations on lanes and masks, for use inside compiled functions."""

import platform
import uuid
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from kernels.simd.types import (
    CONTRACT,
    INT32,
    INT64,
    LanesType,
    MaskType,
    as_vector,
    as_vectors,
    call_llvm,
    vector,
    width_of,
)

# These exist only in compiled code; see `kernels.simd.types`.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Block: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])


def _internal(function: Function, **options: Any) -> Function:
    if function.__closure__:
        # numba's symbol names are unique only within a process. Closures over different models,
        # cached by different processes, would be linked in place of each other.
        function.__qualname__ += uuid.uuid4().hex
    options |= {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, so that small blocks can live in registers."""
    return _internal(function, forceinline=True)


def called(function: Function) -> Function:
    """Compile once and call: for code that is large or seldom run."""
    return _internal(function)


def merged(function: Function) -> Function:
    """Merge into the only caller before compiling, so that LLVM optimises it just once."""
    return _internal(function, inline="always")


def primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(definition)


def _on_vectors(emit: Callable[..., Any], *kinds: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit(builder, *as_vectors(context, builder, args, sig.args))

    return LanesType(width_of(*kinds))(*map(types.unliteral, kinds)), lower


def _unary(name: str) -> Any:
    return primitive(lambda typing, x: _on_vectors(lambda b, v: call_llvm(b, name, v), x))


sqrt, floor, ceil, rint = map(_unary, ("sqrt", "floor", "ceil", "rint"))
# These two call libm once per lane.
scalar_sin, scalar_cos = map(_unary, ("sin", "cos"))


@primitive
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    return _on_vectors(lambda builder, *v: call_llvm(builder, "fma", *v), a, b, c)


@primitive
def rounded_product(typing: Any, a: Any, b: Any) -> Any:
    """a*b, never fused into a later sum."""
    return _on_vectors(lambda builder, x, y: builder.fmul(x, y), a, b)


@primitive
def copysign(typing: Any, size: Any, sign: Any) -> Any:
    return _on_vectors(lambda builder, *v: call_llvm(builder, "copysign", *v), size, sign)


@primitive
def larger(typing: Any, a: Any, b: Any) -> Any:
    """One instruction; gives `b` if either is NaN."""
    return _on_vectors(lambda ll, x, y: ll.select(ll.fcmp_ordered(">", x, y), x, y), a, b)


@primitive
def smaller(typing: Any, a: Any, b: Any) -> Any:
    """One instruction; gives `b` if either is NaN."""
    return _on_vectors(lambda ll, x, y: ll.select(ll.fcmp_ordered("<", x, y), x, y), a, b)


@primitive
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, highest power first."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        value, *rest = (
            as_vector(context, builder, coefficient, types.float64, x.width)
            for coefficient in cgutils.unpack_tuple(builder, args[1])
        )
        for term in rest:
            value = builder.fadd(builder.fmul(value, args[0], flags=CONTRACT), term, flags=CONTRACT)
        return value

    return x(x, coefficients), lower


def _on_bits(instruction: str, x: Any, operand: Any) -> Any:
    def emit(builder: Any, value: Any, _: Any) -> Any:
        integers = vector(x.width, INT64)
        constant = integers([operand.literal_value] * x.width)
        changed = getattr(builder, instruction)(builder.bitcast(value, integers), constant)
        return builder.bitcast(changed, value.type)

    if not isinstance(operand, types.IntegerLiteral):
        return None
    # numba files the code under its signature, so the constant has to stay part of that.
    return x(x, operand), _on_vectors(emit, x, operand)[1]


def _bitwise(instruction: str) -> Any:
    return primitive(lambda typing, x, constant: _on_bits(instruction, x, constant))


bits_left, bits_right, bits_and, bits_add = map(_bitwise, ("shl", "lshr", "and_", "add"))


@primitive
def bits_xor(typing: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        integers = vector(x.type.count, INT64)
        return builder.bitcast(builder.xor(*(builder.bitcast(v, integers) for v in (x, y))), x.type)

    return _on_vectors(emit, a, b)


@primitive
def select(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        choices = (as_vector(context, builder, args[i], sig.args[i], mask.width) for i in (1, 2))
        return builder.select(args[0], *choices)

    return LanesType(mask.width)(mask, types.unliteral(yes), types.unliteral(no)), lower


@primitive
def spread(typing: Any, value: Any, width: Any) -> Any:
    """The same number in every lane."""
    if not isinstance(width, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return as_vector(context, builder, args[0], sig.args[0], width.literal_value)

    return LanesType(width.literal_value)(types.unliteral(value), width), lower


@primitive
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer with bit i set where lane i is."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.width)), INT64)

    return (types.int64(mask), lower) if isinstance(mask, MaskType) else None


@primitive
def first_lane(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), lower


@inlined
def some(mask: Mask) -> bool:
    return bool(lane_bits(mask))


def _exchange_control_word(builder: Any, new: Callable[[Any], Any]) -> Any:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return INT32(0)
    slot = cgutils.alloca_once(builder, INT32)
    kind = ir.FunctionType(ir.VoidType(), [slot.type])
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [slot]
    )
    old = builder.load(slot)
    builder.store(new(old), slot)
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [slot]
    )
    return old


@primitive
def flush_subnormals(typing: Any) -> Any:
    """Treat numbers below 2e-308, which are slow on x86, as zero. Gives the mode to restore."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return _exchange_control_word(builder, lambda old: builder.or_(old, INT32(0x8040)))

    return types.int32(), lower


@primitive
def restore_subnormals(typing: Any, mode: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return _exchange_control_word(builder, lambda old: args[0])

    return types.int32(types.int32), lower
