"""Loops over many Taylor series. Each is a column of a matrix, whose rows are orders from 1 on."""

from collections.abc import Sequence
from itertools import accumulate

from kernels.simd.blocks import Block, Matrix
from kernels.simd.flow import each, look_up, loop, when
from kernels.simd.values import Index, Integer, Lanes, spread

# A column, and those that it is multiplied by.
Fan = tuple[int, tuple[int, ...]]


def _history(a: list[Lanes], series: Matrix, column: Index) -> Lanes:
    products = [term * series[len(a) - 1 - j][column] for j, term in enumerate(a)]
    return sum(products[1:], products[0]) if products else spread(0.0)


def _histories_of_order(series: Matrix, order: int, fans: Sequence[Fan], out: Block) -> None:
    lefts, rights = [left for left, _ in fans], [x for _, columns in fans for x in columns]
    starts = list(accumulate((len(columns) for _, columns in fans), initial=0))
    lone = sum(len(columns) == 1 for _, columns in fans)

    for pair in loop(0, lone) if lone else ():
        left = look_up(lefts[:lone], pair)
        a = [series[j][left] for j in range(order - 1)]
        out[pair] = _history(a, series, look_up(rights[:lone], pair))
    for fan in loop(lone, len(fans)) if lone < len(fans) else ():
        left = look_up(lefts, fan)
        a = [series[j][left] for j in range(order - 1)]
        for pair in loop(look_up(starts, fan), look_up(starts, fan + 1)):
            out[pair] = _history(a, series, look_up(rights, pair))


def histories(series: Matrix, order: Integer, orders: int, fans: Sequence[Fan], out: Block) -> None:
    """For each pair of columns, the sum of a[j]*b[order - j] over the orders between.

    Fans of one pair come first. In the others the shared series stays in registers.
    """
    for k in range(1, orders):
        with when(order == k):
            _histories_of_order(series, k, fans, out)


def sum_series(
    first: Block, series: Matrix, orders: int, h: Lanes, out: Block, slopes: Block
) -> None:
    """The values and slopes after h of the first series, whose orders 0 are `first`."""
    for i in each(len(out)):
        value = slope = series[orders - 1][i]
        for k in reversed(range(orders - 1)):
            value = value * h + series[k][i]
            slope = slope * h + value
        out[i], slopes[i] = value * h + first[i], slope


def whole_power(x: Lanes, exponent: int) -> Lanes:
    if exponent == 1:
        return x
    half = whole_power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half
