"""Expressions as a function over a batch of sets."""

from collections.abc import Iterable

from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into
from kernels.compile.target import lanes_for
from kernels.symbolic.expr import Expr, is_kind, symbols, walk
from kernels.symbolic.numeric import Floats, Point, evaluate_nodes

# Beyond this many nodes compiling takes longer than numpy needs for a million sets.
_LARGEST_COMPILED = 1000
_NUMPY_VALUES = 2**22


class Algebra:
    def __init__(self, roots: Iterable[Expr]) -> None:
        self.roots = list(roots)
        leaves = symbols(self.roots)
        self.leaves = [x for x in leaves if not is_kind(x, "data")]
        self._data = [x for x in leaves if is_kind(x, "data")]
        self._size = len(walk(self.roots))
        self.kernel: Kernel | None = None
        if any(root.args for root in self.roots) and self._size <= _LARGEST_COMPILED:
            source = Source(lanes_for(self._size // 8))
            source.define(INPUTS=len(leaves), RESULTS=len(self.roots))
            source.locate("inputs", self.leaves + self._data)
            source.function("compute(inputs, results)", into("results", self.roots))
            self.kernel = source.kernel("kernels.compile.map_driver", 2 * self._size)

    def __call__(self, columns: Point, count: int) -> Floats:
        """A padded table with one row per root."""
        addresses = [x.value.address for x in self._data]
        table = table_of([*(columns[leaf] for leaf in self.leaves), *addresses], count)
        if self.kernel:
            return self.kernel(table, count, len(self.roots))
        out = table_of([0.0] * len(self.roots), count)
        step = max(64, _NUMPY_VALUES // max(self._size, 1))
        for first in range(0, out.shape[1], step):
            part = slice(first, first + step)
            point = dict(zip(self.leaves + self._data, table[:, part], strict=True))
            values = evaluate_nodes(self.roots, point) | point
            for row, root in zip(out, self.roots, strict=True):
                row[part] = values[root]
        return out
