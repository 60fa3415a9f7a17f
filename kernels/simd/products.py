"""A matrix times a vector, in each lane."""

from kernels.simd.blocks import Block, Matrix, block
from kernels.simd.flow import Variable, loop
from kernels.simd.lanes import fma
from kernels.simd.routines import called
from kernels.simd.values import Index, Lanes, Number, spread

# Sums that are in flight together, to hide the latency of each.
_ABREAST = 8


def matrix_in(constants: Block, first: int, rows: int, columns: int) -> Matrix:
    return Matrix(constants.start + first, rows, columns)


def vector(*values: Number) -> Block:
    found = block(len(values))
    for i, value in enumerate(values):
        found[i] = value
    return found


def item(values: Block, index: float) -> Lanes:
    return values[int(index)]


def _rows(weights: Matrix, x: Block, first: Index, count: int, sizes: bool, out: Block) -> None:
    sums = [Variable(spread(0.0)) for _ in range(count)]
    for j in loop(0, len(x)):
        for i, total in enumerate(sums):
            weight = weights[first + i][j]
            total.value = fma(abs(weight) if sizes else weight, x[j], total.value)
    for i, total in enumerate(sums):
        out[first + i] = total.value


@called
def _multiply(weights: Matrix, x: Block, sizes: bool, out: Block) -> None:
    whole = len(out) - len(out) % _ABREAST
    for first in loop(0, whole, _ABREAST):
        _rows(weights, x, first, _ABREAST, sizes, out)
    _rows(weights, x, whole, len(out) - whole, sizes, out)


def times(weights: Matrix, x: Block) -> Block:
    _multiply(weights, x, False, out := block(len(weights)))
    return out


def sizes_times(weights: Matrix, x: Block) -> Block:
    """With the weights' absolute values."""
    _multiply(weights, x, True, out := block(len(weights)))
    return out
