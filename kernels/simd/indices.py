"""Lists of indices that are known when a kernel is compiled, and loops over them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby

from kernels.simd.blocks import Block
from kernels.simd.flow import look_up, loop
from kernels.simd.routines import apart
from kernels.simd.values import Index, Lanes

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
        self.table = [x for group in groups for record in group for x in record]
        self.starts = [*accumulate(map(len, groups), initial=0)]

    def __getitem__(self, group: Index) -> Iterator[tuple[Index, ...]]:
        if self.written_out:
            assert isinstance(group, int)
            yield from self.groups[group]
        elif self.width:
            for place in loop(look_up(self.starts, group), look_up(self.starts, group + 1)):
                yield tuple(look_up(self.table, place * self.width + i) for i in range(self.width))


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
