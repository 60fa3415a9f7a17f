"""Blocks of lanes: allocation, whole-block arithmetic, and traffic with numpy arrays.

Nothing here checks bounds. Arrays are C-ordered with one column per parameter set.
"""

import math
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, types

from kernels.simd.lanes import primitive
from kernels.simd.types import CONTRACT, DOUBLE, INT64, BlockType, as_vector, vector

# Up to this length a loop is written out, which lets LLVM keep the block in registers.
_UNROLLED = 16


def _allocate(width: Any, *shape: Any) -> Any:
    if not all(isinstance(x, types.IntegerLiteral) for x in (width, *shape)):
        return None
    kind = BlockType(width.literal_value, tuple(x.literal_value for x in shape))

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(vector(kind.width), size=max(1, math.prod(kind.shape)))
        memory.align = 64
        return memory

    return kind(width, *shape), lower


@primitive
def block(typing: Any, width: Any, size: Any) -> Any:
    """Uninitialised lanes that live until the calling function returns."""
    return _allocate(width, size)


@primitive
def matrix(typing: Any, width: Any, rows: Any, columns: Any) -> Any:
    return _allocate(width, rows, columns)


def _procedure(kinds: tuple[Any, ...], body: Callable[..., None]) -> Any:
    """An operation that runs `body(context, builder, index, *args)` over its first block."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        size = math.prod(kinds[0].shape)
        if size <= _UNROLLED:
            for index in range(size):
                body(context, builder, INT64(index), *args)
        else:
            with cgutils.for_range(builder, INT64(size)) as loop:
                body(context, builder, loop.index, *args)
        return context.get_dummy_value()

    return types.none(*kinds), lower


def _read(builder: Any, source: Any, index: Any) -> Any:
    return builder.load(builder.gep(source, [index], inbounds=True), align=8)


def _write(builder: Any, target: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(target, [index], inbounds=True), align=8)


@primitive
def fill(typing: Any, target: Any, value: Any) -> Any:
    kind = types.unliteral(value)

    def body(context: Any, builder: Any, i: Any, to: Any, x: Any) -> None:
        _write(builder, to, i, as_vector(context, builder, x, kind, target.width))

    return _procedure((target, kind), body)


@primitive
def copy(typing: Any, target: Any, source: Any) -> Any:
    def body(context: Any, builder: Any, i: Any, to: Any, origin: Any) -> None:
        _write(builder, to, i, _read(builder, origin, i))

    return _procedure((target, source), body)


@primitive
def copy_where(typing: Any, target: Any, source: Any, mask: Any) -> Any:
    def body(context: Any, builder: Any, i: Any, to: Any, origin: Any, chosen: Any) -> None:
        value = builder.select(chosen, _read(builder, origin, i), _read(builder, to, i))
        _write(builder, to, i, value)

    return _procedure((target, source, mask), body)


@primitive
def combine(typing: Any, target: Any, base: Any, scale: Any, terms: Any) -> Any:
    """target = base + scale*(w1*block1 + w2*block2 + ...), for terms (w1, block1, w2, block2, ...).

    `base` may be None.
    """

    def body(context: Any, builder: Any, i: Any, to: Any, start: Any, h: Any, pairs: Any) -> None:
        items = cgutils.unpack_tuple(builder, pairs)
        total = None
        for j in range(0, len(items), 2):
            weight = as_vector(context, builder, items[j], terms[j], target.width)
            term = builder.fmul(weight, _read(builder, items[j + 1], i), flags=CONTRACT)
            total = term if total is None else builder.fadd(term, total, flags=CONTRACT)
        factor = as_vector(context, builder, h, scale, target.width)
        total = builder.fmul(factor, total, flags=CONTRACT)
        if base != types.none:
            total = builder.fadd(total, _read(builder, start, i), flags=CONTRACT)
        _write(builder, to, i, total)

    return _procedure((target, base, scale, terms), body)


def _cell(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    table = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, table, [row, column])


def _transfer(lanes: Any, array: Any, inward: bool, one_lane: bool) -> Any:
    def body(context: Any, builder: Any, i: Any, here: Any, table: Any, *place: Any) -> None:
        inside = builder.gep(here, [i], inbounds=True)
        outside = _cell(context, builder, array, table, builder.add(place[0], i), place[1])
        if one_lane:
            inside = builder.gep(builder.bitcast(inside, DOUBLE.as_pointer()), [place[2]])
        else:
            outside = builder.bitcast(outside, inside.type)
        source, target = (outside, inside) if inward else (inside, outside)
        builder.store(builder.load(source, align=8), target, align=8)

    return _procedure((lanes, array, *[types.int64] * (3 if one_lane else 2)), body)


@primitive
def load(typing: Any, target: Any, array: Any, row: Any, column: Any) -> Any:
    """Fill a block from the rows and columns that start at array[row, column]."""
    return _transfer(target, array, inward=True, one_lane=False)


@primitive
def store(typing: Any, source: Any, array: Any, row: Any, column: Any) -> Any:
    return _transfer(source, array, inward=False, one_lane=False)


@primitive
def load_lane(typing: Any, target: Any, array: Any, row: Any, column: Any, lane: Any) -> Any:
    """Fill one lane of a block from one column."""
    return _transfer(target, array, inward=True, one_lane=True)


@primitive
def store_lane(typing: Any, source: Any, array: Any, row: Any, column: Any, lane: Any) -> Any:
    return _transfer(source, array, inward=False, one_lane=True)


def _scalar(builder: Any, memory: Any, index: Any, lane: Any) -> Any:
    return builder.gep(builder.bitcast(builder.gep(memory, [index]), DOUBLE.as_pointer()), [lane])


@primitive
def get_lane(typing: Any, source: Any, index: Any, lane: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(_scalar(builder, *args))

    return types.float64(source, types.int64, types.int64), lower


@primitive
def set_lane(typing: Any, target: Any, index: Any, lane: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.store(args[3], _scalar(builder, *args[:3]))
        return context.get_dummy_value()

    return types.none(target, types.int64, types.int64, types.float64), lower
