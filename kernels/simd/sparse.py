"""The sparse linear system (diagonal - J) x = b in each lane.

J is a chained Jacobian, as in `kernels.symbolic.chained`. A link has 1 on the diagonal and 0 in b.
Rows are not exchanged, so all lanes take the same instructions, and the caller must check what a
solution leaves over.
"""

from collections.abc import Sequence
from functools import cached_property

from kernels.simd.blocks import Block, Matrix, block, copy, fill, zeros
from kernels.simd.dense import by_columns
from kernels.simd.flow import Variable, each
from kernels.simd.indices import Records, gather, in_pieces, records
from kernels.simd.values import Index, Lanes, Number, spread
from kernels.symbolic.ordering import Pivot

# Each entry's column, and its place in a block of numbers.
Row = Sequence[tuple[int, int]]


class _Column:
    """Zeros at first. Where all indices are known, the values need no memory."""

    def __init__(self, size: int, written_out: bool) -> None:
        self.memory = None if written_out else zeros(size)
        self.values: dict[Index, Lanes] = {}

    def __getitem__(self, index: Index) -> Lanes:
        if self.memory is not None:
            return self.memory[index]
        # Unlike 0.0, this folds away when it is added.
        return self.values.get(index, spread(-0.0))

    def __setitem__(self, index: Index, value: Number) -> None:
        if self.memory is not None:
            self.memory[index] = value
        else:
            self.values[index] = spread(value)


def _extended(x: Block, size: int) -> Block:
    """x, and then zeros."""
    if size == len(x):
        return x
    z = block(size)
    copy(Block(z.start, len(x)), x)
    fill(Block(z.start + len(x), size - len(x)), -0.0)
    return z


def _add_products(rows: Sequence[tuple[int, Row]], numbers: Block, z: Block) -> None:
    """For each (i, row) in turn, z[i] += row . z. By rows, since scattered stores stall loads."""
    rows = [(i, row) for i, row in rows if row]

    def add(piece: range, written_out: bool, numbers: Block, z: Block) -> None:
        entries = Records([row for _, row in rows], written_out)
        for turn, i in records([(turn, rows[turn][0]) for turn in piece], written_out):
            total = Variable(z[i])
            for j, place in entries[turn]:
                total.value = numbers[place] * z[j] + total.value
            z[i] = total.value

    in_pieces(add, [1 + len(row) for _, row in rows], numbers, z)


class SparseSystem:
    """The entries of J are places in a block of `slopes`.

    The factors are one block: 1 over each pivot, and then the other entries, each over minus the
    pivot of its column. So substitution only adds products, and one scaling ends it.
    """

    def __init__(self, states: int, rows: Sequence[Row], order: Sequence[Sequence[Pivot]]) -> None:
        self.states, self.rows, self.order, self.size = states, rows, order, len(rows)
        self.pivots = [pivot for members in order for pivot in members]

    @cached_property
    def _columns(self) -> list[dict[int, int]]:
        columns: list[dict[int, int]] = [{} for _ in self.rows]
        for i, row in enumerate(self.rows):
            for j, slope in row:
                columns[j][i] = slope
        return columns

    @cached_property
    def _places(self) -> list[dict[int, int]]:
        """For each column, the place in the factors of each row but the pivot's."""
        places: list[dict[int, int]] = [{} for _ in self.rows]
        taken = self.size
        for k, lower, upper in self.pivots:
            rows = [i for i in dict.fromkeys([*lower, *upper, *self._columns[k]]) if i != k]
            places[k] = {i: place for place, i in enumerate(rows, taken)}
            taken += len(rows)
        return places

    @cached_property
    def factor_count(self) -> int:
        return self.size + sum(map(len, self._places))

    def _factorise_columns(
        self, piece: range, written_out: bool, diagonal: Lanes, slopes: Block, lu: Block
    ) -> None:
        """Column by column, so that the tables are as long as the factors, and not as the work."""
        places, pivots = self._places, sorted(self.pivots)
        entries = Records([list(column.items()) for column in self._columns], written_out)
        stored = Records([list(column.items()) for column in places], written_out)
        above = Records([[(j,) for j in upper] for _, _, upper in pivots], written_out)
        below = Records([[(i, places[k][i]) for i in lower] for k, lower, _ in pivots], written_out)
        column, own = _Column(self.size, written_out), block(2)
        own[0], own[1] = diagonal, 1.0
        order = (self.pivots[turn][0] for turn in piece)
        for k, is_link in records([(k, int(k >= self.states)) for k in order], written_out):
            for i, slope in entries[k]:
                column[i] = slopes[slope]
            for (j,) in above[k]:
                top = column[j]
                for i, place in below[j]:
                    column[i] = lu[place] * top + column[i]
            inverse = lu[k] = 1.0 / (own[is_link] - column[k])
            column[k] = -0.0
            for i, place in stored[k]:
                lu[place], column[i] = column[i] * inverse, -0.0

    def factorise(self, diagonal: Lanes, slopes: Block, lu: Block) -> None:
        heights = {k: len(lower) for k, lower, _ in self.pivots}
        work = [1 + len(self._places[k]) + sum(heights[j] for j in x) for k, _, x in self.pivots]
        in_pieces(self._factorise_columns, work, diagonal, slopes, lu)

    def _substitutions(self) -> list[tuple[int, Row]]:
        """Forward and then back in each block. What earlier blocks add goes with the first."""
        turns = {k: turn for turn, (k, _, _) in enumerate(self.pivots)}
        forward: list[list[tuple[int, int]]] = [[] for _ in self.rows]
        back: list[list[tuple[int, int]]] = [[] for _ in self.rows]
        for j, turn in turns.items():
            for i, place in self._places[j].items():
                (forward if turn < turns[i] else back)[i].append((j, place))
        rows: list[tuple[int, Row]] = []
        for members in self.order:
            rows += [(k, forward[k]) for k, _, _ in members]
            rows += [(k, back[k][::-1]) for k, _, _ in reversed(members)]
        return rows

    def solve(self, lu: Block, x: Block) -> None:
        """Replace the right-hand side `x` by the solution."""
        z = _extended(x, self.size)
        _add_products(self._substitutions(), lu, z)
        for i in each(self.states):
            x[i] = z[i] * lu[i]

    def multiply(self, slopes: Block, x: Block, out: Block) -> None:
        """out = J x."""
        z = _extended(x, self.size + self.states)
        links = [(i, self.rows[i]) for i in range(self.states, self.size)]
        _add_products([*links, *enumerate(self.rows[: self.states], self.size)], slopes, z)
        copy(out, Block(z.start + self.size, self.states))

    def expand(self, slopes: Block, out: Matrix) -> None:
        """Write J into the first columns of `out`."""
        if self.size > self.states:
            by_columns(lambda x, product: self.multiply(slopes, x, product), out)
            return
        fill(out.flat, 0.0)
        cells = [(i * out.columns + j, x) for i, row in enumerate(self.rows) for j, x in row]
        gather(out.flat, slopes, cells)
