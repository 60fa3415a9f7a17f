"""Lists of indices that are known when a kernel is compiled, and loops over them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby

import numpy as np
from llvmlite import ir

from kernels.simd.blocks import Block
from kernels.simd.emitter import INT64, builder
from kernels.simd.flow import loop
from kernels.simd.routines import apart
from kernels.simd.values import Index, Integer, Lanes, integer

# Operations in one piece of straight code, and in all pieces of a routine. Written out, it runs
# twice as fast as from tables, but takes time to compile.
_PIECE, _MOST_WRITTEN_OUT = 200, 4000

Record = tuple[int, ...]


class Records:
    """Tuples of whole numbers, in numbered groups.

    A loop over them is written out, or else it reads a table and its code is short at any length.
    """

    def __init__(self, groups: Sequence[Sequence[Record]], written_out: bool) -> None:
        self.groups, self.written_out = groups, written_out
        self.width = max((len(group[0]) for group in groups if group), default=0)
        if self.width and not written_out:
            self.table = _Table([x for group in groups for record in group for x in record])
            self.starts = _Table([*accumulate(map(len, groups), initial=0)])

    def __getitem__(self, group: Index) -> Iterator[tuple[Index, ...]]:
        if self.written_out:
            assert isinstance(group, int)
            yield from self.groups[group]
        elif self.width:
            for place in loop(self.starts[group], self.starts[group + 1]):
                yield tuple(self.table[place * self.width + i] for i in range(self.width))


def records(items: Sequence[Record], written_out: bool) -> Iterator[tuple[Index, ...]]:
    return Records([items], written_out)[0]


def gather(target: Block, source: Block, pairs: Sequence[tuple[int, int]]) -> None:
    """target[i] = source[j] for each pair (i, j)."""
    for i, j in records(pairs, len(pairs) <= _PIECE):
        target[i] = source[j]


def in_pieces(routine: Callable[..., None], work: Sequence[int], *arguments: Block | Lanes) -> None:
    """Do tasks that take so many operations each, by `routine(tasks, written_out, *arguments)`."""
    if not _PIECE < sum(work) <= _MOST_WRITTEN_OUT:
        routine(range(len(work)), sum(work) <= _PIECE, *arguments)
        return
    first = 0
    for _, tasks in groupby(done // _PIECE for done in accumulate(work)):
        last = first + len(list(tasks))
        apart(routine)(range(first, last), True, *arguments)
        first = last


class _Table:
    """In the narrowest type that holds it, since it shares the cache with the numbers."""

    def __init__(self, numbers: Sequence[int]) -> None:
        packed = np.array(numbers, np.min_scalar_type(max(numbers)))
        module, kind = builder().module, ir.ArrayType(ir.IntType(8), packed.nbytes)
        self.data = ir.GlobalVariable(module, kind, module.get_unique_name("indices"))
        self.data.initializer = kind(bytearray(packed.tobytes()))
        self.data.linkage, self.data.global_constant, self.data.align = "internal", True, 8
        self.kind = ir.IntType(8 * packed.itemsize)

    def __getitem__(self, index: Index) -> Integer:
        code = builder()
        first = code.bitcast(self.data, self.kind.as_pointer())
        return Integer(code.zext(code.load(code.gep(first, [integer(index).ir])), INT64))
