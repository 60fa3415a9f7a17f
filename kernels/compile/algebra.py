"""Expressions as a function over a batch of sets."""

from collections.abc import Iterable
from functools import cached_property

from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into
from kernels.compile.target import lanes_for
from kernels.symbolic.expr import Expr, is_kind, symbols, walk
from kernels.symbolic.numeric import Floats, Point, evaluate_in_order

# Beyond this many nodes compiling takes longer than numpy needs for a million sets.
_LARGEST_COMPILED = 1000
_NUMPY_VALUES = 2**22


class Algebra:
    def __init__(self, roots: Iterable[Expr], largest: int = _LARGEST_COMPILED) -> None:
        self.roots = list(roots)
        leaves = symbols(self.roots)
        self.leaves = [x for x in leaves if not is_kind(x, "data")]
        self._data = [x for x in leaves if is_kind(x, "data")]
        # The rows of the kernel's table.
        self.inputs = self.leaves + self._data
        self._size = len(walk(self.roots))
        self._computed = {i: root for i, root in enumerate(self.roots) if root.args}
        self._operands = symbols(self._computed.values())
        self._numbers = {x: x.value for x in self.roots if x.op == "number"}
        self.kernel: Kernel | None = None
        if self._computed and self._size <= largest:
            source = Source(lanes_for(self._size // 8))
            source.define(INPUTS=len(leaves), RESULTS=len(self.roots))
            source.locate("inputs", self.inputs)
            source.function("compute(inputs, results)", into("results", self.roots))
            self.kernel = source.kernel("kernels.compile.map_driver", 2 * self._size)

    @property
    def only_copies(self) -> bool:
        """Whether each root is a symbol or a number."""
        return not self._computed

    def __call__(self, columns: Point, count: int) -> Floats:
        """A padded table with one row per root."""
        known = {leaf: columns[leaf] for leaf in self.leaves}
        for leaf in self._data:
            known[leaf] = leaf.value.address
        if self.kernel:
            return self.kernel(table_of(list(known.values()), count), count, len(self.roots))
        known |= self._numbers
        out = table_of([known.get(root, 0.0) for root in self.roots], count)
        if self._computed:
            self._by_numpy(table_of([known[leaf] for leaf in self._operands], count), out)
        return out

    @cached_property
    def _nodes(self) -> list[Expr]:
        return walk(self._computed.values())

    def _by_numpy(self, operands: Floats, out: Floats) -> None:
        step = max(64, _NUMPY_VALUES // self._size)
        for first in range(0, out.shape[1], step):
            part = slice(first, first + step)
            point = dict(zip(self._operands, operands[:, part], strict=True))
            values = evaluate_in_order(self._nodes, point)
            for row, root in self._computed.items():
                out[row, part] = values[root]
