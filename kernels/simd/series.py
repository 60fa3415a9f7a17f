"""Loops over many Taylor series, which lie one after the other in a block."""

from collections.abc import Sequence

from kernels.simd.blocks import Block, Matrix
from kernels.simd.flow import each, look_up, loop, when
from kernels.simd.values import Index, Integer, Lanes, spread


def from_order(series: Block, order: Index) -> Block:
    """In which each series starts at this order."""
    return Block(series.start + order, len(series))


def histories(
    series: Block,
    order: Integer,
    orders: int,
    left: Sequence[int],
    right: Sequence[int],
    out: Block,
) -> None:
    """For each pair of places at which series start, the sum of a[j]*b[order - j] between."""
    for k in range(1, orders):
        with when(order == k):
            for pair in loop(0, len(out)):
                a, b = (from_order(series, look_up(places, pair)) for places in (left, right))
                products = [a[j] * b[k - j] for j in range(1, k)] or [spread(0.0)]
                out[pair] = sum(products[1:], products[0])


def sum_series(series: Block, orders: int, h: Lanes, out: Block) -> None:
    """The values after h of the first series of the block."""
    for i in each(len(out)):
        out[i] = _horner([series[orders * i + k] for k in range(orders)], h)


def sum_rows(first: Block, rows: Matrix, orders: int, h: Lanes, out: Block) -> None:
    """The same for series whose orders from 1 on are rows."""
    for i in each(len(out)):
        out[i] = _horner([first[i], *(rows[k][i] for k in range(orders))], h)


def _horner(coefficients: list[Lanes], h: Lanes) -> Lanes:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * h + coefficient
    return value


def whole_power(x: Lanes, exponent: int) -> Lanes:
    if exponent == 1:
        return x
    half = whole_power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half
