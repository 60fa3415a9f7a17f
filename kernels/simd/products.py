"""A matrix times a vector, in each lane."""

from dataclasses import dataclass

from kernels.simd.blocks import Address, Block, Matrix, block
from kernels.simd.columns import numbers_at
from kernels.simd.emitter import builder
from kernels.simd.flow import Variable, look_up, loop
from kernels.simd.lanes import fma
from kernels.simd.routines import called
from kernels.simd.values import Index, Lanes, Number, broadcast, spread

# Sums that are in flight together, to hide the latency of each.
_ABREAST = 8


@dataclass(frozen=True)
class SharedMatrix:
    """One that is the same for all sets, and so holds single numbers."""

    start: Address
    rows: int
    columns: int

    def __len__(self) -> int:
        return self.rows


@dataclass(frozen=True)
class Picked:
    """Some entries of a block."""

    source: Block
    indices: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: Index) -> Lanes:
        return self.source[look_up(self.indices, index)]


def picked(source: Block, *indices: int) -> Picked:
    return Picked(source, indices)


def shared_matrix(address: Lanes, first: int, rows: int, columns: int) -> SharedMatrix:
    start = numbers_at(address)
    return SharedMatrix(start + first, rows, columns)


def matrix_in(constants: Block, first: int, rows: int, columns: int) -> Matrix:
    return Matrix(constants.start + first, rows, columns)


def vector(*values: Number) -> Block:
    found = block(len(values))
    for i, value in enumerate(values):
        found[i] = value
    return found


def item(values: Block, index: float) -> Lanes:
    return values[int(index)]


def _weight(weights: Matrix | SharedMatrix, row: Index, column: Index) -> Lanes:
    if isinstance(weights, Matrix):
        return weights[row][column]
    return broadcast(builder().load((weights.start + (row * weights.columns + column)).ir))


def _rows(
    weights: Matrix | SharedMatrix,
    x: Block | Picked,
    first: Index,
    count: int,
    sizes: bool,
    out: Block,
) -> None:
    sums = [Variable(spread(0.0)) for _ in range(count)]
    for j in loop(0, len(x)):
        for i, total in enumerate(sums):
            weight = _weight(weights, first + i, j)
            total.value = fma(abs(weight) if sizes else weight, x[j], total.value)
    for i, total in enumerate(sums):
        out[first + i] = total.value


@called
def _multiply(weights: Matrix | SharedMatrix, x: Block | Picked, sizes: bool, out: Block) -> None:
    whole = len(out) - len(out) % _ABREAST
    for first in loop(0, whole, _ABREAST):
        _rows(weights, x, first, _ABREAST, sizes, out)
    _rows(weights, x, whole, len(out) - whole, sizes, out)


def times(weights: Matrix | SharedMatrix, x: Block | Picked) -> Block:
    _multiply(weights, x, False, out := block(len(weights)))
    return out


def sizes_times(weights: Matrix | SharedMatrix, x: Block | Picked) -> Block:
    """With the weights' absolute values."""
    _multiply(weights, x, True, out := block(len(weights)))
    return out
