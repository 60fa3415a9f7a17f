"""A dense linear system in each lane."""

from collections.abc import Callable, Iterable

from kernels.simd.blocks import Block, Matrix, block, zeros
from kernels.simd.flow import Variable, loop, when
from kernels.simd.lanes import select, some
from kernels.simd.routines import called
from kernels.simd.values import Index

# Rows are exchanged only for a pivot this much better, so that most lanes never need it.
_BETTER = 8.0
# Up to this size the loops cost more than their arithmetic.
_WRITTEN_OUT = 5


def by_columns(multiply: Callable[[Block, Block], None], out: Matrix) -> None:
    """Fill a square matrix from `multiply(vector, product)`."""
    size = len(out)
    direction, column = zeros(size), block(size)
    for j in loop(0, size):
        direction[j] = 1.0
        multiply(direction, column)
        direction[j] = 0.0
        for i in loop(0, size):
            out[i][j] = column[i]


def span(size: int, start: Index, stop: Index, step: int = 1) -> Iterable[Index]:
    """A loop over some rows or columns of a matrix of this size."""
    if size > _WRITTEN_OUT:
        return loop(start, stop, step)
    assert isinstance(start, int) and isinstance(stop, int)
    return range(start, stop, step)


@called
def factorise(lu: Matrix) -> None:
    """Eliminate in place, with pairwise pivoting.

    `lu` has n rows of 2n: the matrix, and beside it room to record the exchanges.
    """
    size = len(lu)
    for k in span(size, 0, size):
        top = lu[k]
        for i in span(size, k + 1, size):
            row = lu[i]
            exchange = abs(row[k]) > _BETTER * abs(top[k])
            row[size + k] = select(exchange, 1.0, 0.0)
            with when(some(exchange)):
                for j in span(size, k, size):
                    upper, lower = top[j], row[j]
                    top[j], row[j] = select(exchange, lower, upper), select(exchange, upper, lower)
            needed = row[k] != 0.0
            with when(some(needed)):
                factor = row[k] = select(needed, row[k] / top[k], 0.0)
                for j in span(size, k + 1, size):
                    row[j] = row[j] - factor * top[j]
        top[k] = 1.0 / top[k]


@called
def back_substitute(lu: Matrix, x: Block) -> None:
    """Replace the right-hand side `x` by the solution."""
    size = len(lu)
    for k in span(size, 0, size):
        top = Variable(x[k])
        for i in span(size, k + 1, size):
            exchange, upper, lower = lu[i][size + k] > 0.0, top.value, x[i]
            top.value = select(exchange, lower, upper)
            x[i] = select(exchange, upper, lower) - lu[i][k] * top.value
        x[k] = top.value
    for k in span(size, size - 1, -1, -1):
        rest = Variable(x[k])
        for j in span(size, size - 1, k, -1):
            rest.value -= lu[k][j] * x[j]
        x[k] = rest.value * lu[k][k]
