"""A kernel's arguments: numpy arrays with one column for each parameter set."""

from collections.abc import Iterator
from dataclasses import dataclass

from kernels.simd.blocks import Address, Block
from kernels.simd.emitter import DOUBLE, INT64, builder, current
from kernels.simd.flow import each, loop
from kernels.simd.values import Index, Integer, Lanes, broadcast


@dataclass(frozen=True)
class Cell:
    """One number in memory."""

    address: Address

    def whole(self) -> Integer:
        return Integer(builder().fptosi(builder().load(self.address.ir), INT64))

    def set(self, source: "Cell | Integer") -> None:
        if isinstance(source, Cell):
            value = builder().load(source.address.ir)
        else:
            value = builder().sitofp(source.ir, DOUBLE)
        builder().store(value, self.address.ir)


def lane_of(source: Block, index: Index, lane: Index) -> Cell:
    first = builder().bitcast((source.start + index).ir, DOUBLE.as_pointer())
    return Cell(Address(first) + lane)


@dataclass(frozen=True)
class Table:
    start: Address
    rows: Integer
    columns: Integer

    def cell(self, row: Index, column: Index) -> Cell:
        return Cell(self.start + (self.columns * row + column))

    def tile(self, row: Index, first: Integer) -> Block:
        """The lanes of one row, from the column `first` on."""
        address = builder().bitcast(self.cell(row, first).address.ir, current().vector.as_pointer())
        return Block(Address(address), 1)

    def load(self, target: Block, row: int, first: Integer) -> None:
        for i in each(len(target)):
            target[i] = self.tile(row + i, first)[0]

    def store(self, source: Block, row: int, first: Integer) -> None:
        for i in each(len(source)):
            self.tile(row + i, first)[0] = source[i]

    def load_lane(self, target: Block, row: int, column: Integer, lane: Integer) -> None:
        for i in each(len(target)):
            lane_of(target, i, lane).set(self.cell(row + i, column))

    def store_lane(self, source: Block, row: int, column: Integer, lane: Integer) -> None:
        for i in each(len(source)):
            self.cell(row + i, column).set(lane_of(source, i, lane))


@dataclass(frozen=True)
class Call:
    """What every kernel is called with. Both tables are padded to whole tiles of lanes."""

    table: Table
    out: Table
    count: Integer
    first_setting: Address

    def settings(self, how_many: int) -> list[Lanes]:
        return [broadcast(builder().load((self.first_setting + i).ir)) for i in range(how_many)]

    def tiles(self) -> Iterator[Integer]:
        """The first column of each."""
        return loop(0, self.count, current().width)
