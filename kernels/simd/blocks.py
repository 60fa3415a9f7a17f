"""Blocks of lanes on the stack, and arithmetic on whole blocks. Nothing here checks bounds."""

from dataclasses import dataclass

from llvmlite import ir

from kernels.simd.emitter import builder, current
from kernels.simd.flow import each
from kernels.simd.lanes import select
from kernels.simd.values import Index, Lanes, Mask, Number, Value, by_llvm, integer, spread


class Address(Value):
    def __add__(self, offset: Index) -> "Address":
        if isinstance(offset, int) and not offset:
            return self
        return Address(builder().gep(self.ir, [integer(offset).ir], inbounds=True))


@dataclass(frozen=True)
class Block:
    start: Address
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Index) -> Lanes:
        return Lanes(builder().load((self.start + index).ir, align=8))

    def __setitem__(self, index: Index, value: Number) -> None:
        lanes = spread(value)
        if not current().masked_stores and isinstance(lanes.ir, ir.SelectInstr):
            lanes = by_llvm("arithmetic.fence", lanes)
        builder().store(lanes.ir, (self.start + index).ir, align=8)


@dataclass(frozen=True)
class Matrix:
    start: Address
    rows: int
    columns: int
    # Further room at the end of each row.
    margin: int = 0

    def __len__(self) -> int:
        return self.rows

    def __getitem__(self, row: Index) -> Block:
        return Block(self.start + row * (self.columns + self.margin), self.columns)

    @property
    def with_margin(self) -> "Matrix":
        return Matrix(self.start, self.rows, self.columns + self.margin)

    @property
    def flat(self) -> Block:
        assert not self.margin
        return Block(self.start, self.rows * self.columns)


def block(size: int) -> Block:
    """Uninitialised lanes that live until the routine or kernel returns."""
    memory = current().allocate(current().vector, max(1, size))
    memory.align = 64
    return Block(Address(memory), size)


def matrix(rows: int, columns: int, margin: int = 0) -> Matrix:
    return Matrix(block(rows * (columns + margin)).start, rows, columns, margin)


def fill(target: Block, value: Number) -> None:
    for i in each(len(target)):
        target[i] = value


def zeros(size: int) -> Block:
    found = block(size)
    fill(found, 0.0)
    return found


def copy(target: Block, source: Block) -> None:
    for i in each(len(target)):
        target[i] = source[i]


def copy_where(target: Block, source: Block, mask: Mask) -> None:
    for i in each(len(target)):
        target[i] = select(mask, source[i], target[i])


def _scaled(factor: Number, value: Lanes) -> Lanes:
    return value if isinstance(factor, float) and factor == 1 else spread(factor) * value


def combine(target: Block, base: Block | None, scale: Number, *terms: tuple[Number, Block]) -> None:
    """target = base + scale*(w1*block1 + w2*block2 + ...), for the terms (w, block)."""
    for i in each(len(target)):
        total, *rest = (_scaled(weight, source[i]) for weight, source in terms)
        for term in rest:
            total = term + total
        total = _scaled(scale, total)
        target[i] = total if base is None else total + base[i]
