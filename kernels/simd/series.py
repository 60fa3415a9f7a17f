"""Loops over many Taylor series. Each is a column of a matrix, whose rows are orders from 1 on."""

from collections.abc import Sequence

from kernels.simd.blocks import Block, Matrix
from kernels.simd.flow import each, look_up, loop, when
from kernels.simd.lanes import polynomial
from kernels.simd.values import Integer, Lanes, spread


def histories(
    series: Matrix,
    order: Integer,
    orders: int,
    left: Sequence[int],
    right: Sequence[int],
    out: Block,
) -> None:
    """For each pair of columns, the sum of a[j]*b[order - j] over the orders between."""
    for k in range(1, orders):
        with when(order == k):
            for pair in loop(0, len(out)):
                a, b = look_up(left, pair), look_up(right, pair)
                products = [series[j - 1][a] * series[k - j - 1][b] for j in range(1, k)]
                out[pair] = sum(products[1:], products[0]) if products else spread(0.0)


def sum_series(
    first: Block, series: Matrix, column: int, orders: int, h: Lanes, out: Block
) -> None:
    """The values after h of the series from this column on, whose orders 0 are `first`."""
    for i in each(len(out)):
        terms = [series[k][column + i] for k in reversed(range(orders))]
        out[i] = polynomial(h, [*terms, first[i]])


def whole_power(x: Lanes, exponent: int) -> Lanes:
    if exponent == 1:
        return x
    half = whole_power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half
