"""How a design is cut into chunks, and its audit into pieces.

No cut depends on n, on the workers or on a clock, and every power of two is one. First come
*spans*, which start small and double, and are the chunks of format 1. Format 2 cuts them further,
by the cost of a row. The rules here are part of those formats.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

# A manifest is read before the heavy imports.
if TYPE_CHECKING:
    from sweep.plan.plan import Plan

_FEWEST_ROWS, _FEWEST_BLOCKS = 512, 16
_MOST_ROWS, _MOST_VALUES = 2**17, 2**22
# An audit solves some fifty sets again, which is too many for fewer rows than these.
_AUDITED_TOGETHER = 4096


@dataclass(frozen=True)
class Cuts:
    """Both in blocks: the least chunk that is worth a task, and what costs as much as a task."""

    least: int
    overhead: float

    def size_from(self, block: int) -> int:
        """Given cores enough, a study takes as long as one chunk and the overhead of all.

        That is shortest where a chunk is the geometric mean of the study and an overhead.
        """
        balanced = math.sqrt(power_of_two_below(block) * self.overhead)
        return max(self.least, power_of_two_below(int(balanced)))


@dataclass(frozen=True)
class Stretch:
    """Chunks that are too small to be audited each by itself."""

    rows: range
    # Their numbers, and the rows of one.
    chunks: range
    chunk_rows: int


def power_of_two_below(number: int) -> int:
    return 1 << max(number, 1).bit_length() - 1


def _pieces(rows: range, size: int) -> Iterator[range]:
    return (rows[first : first + size] for first in range(0, len(rows), size))


class Layout:
    """Of a design's first `n` blocks. Without `cuts`, each span is one chunk."""

    def __init__(self, plan: "Plan", n: int, cuts: Cuts | None = None) -> None:
        block = plan.design.block
        together = block * power_of_two_below(_AUDITED_TOGETHER // block)
        # All in rows.
        self.spans: list[range] = []
        self.chunks: list[range] = []
        self.stretches: list[Stretch] = []
        for start, size in _spans(plan, n):
            span = range(start * block, min(n, start + size) * block)
            self.spans.append(span)
            chunk_rows = block * (min(size, cuts.size_from(start)) if cuts else size)
            audited_rows = max(chunk_rows, min(size * block, together))
            for rows in _pieces(span, audited_rows):
                first = len(self.chunks)
                self.chunks += _pieces(rows, chunk_rows)
                if plan.outputs.timed and chunk_rows < audited_rows:
                    self.stretches.append(Stretch(rows, range(first, len(self.chunks)), chunk_rows))

    @cached_property
    def in_stretches(self) -> set[int]:
        return {number for stretch in self.stretches for number in stretch.chunks}


def _spans(plan: "Plan", n: int) -> Iterator[tuple[int, int]]:
    """The first block of each, and its size if the design does not end in it."""
    design = plan.design
    width = len(design.names) + sum(max(length, 1) for length in plan.evaluator.lengths.values())
    rows = min(_MOST_ROWS, _MOST_VALUES // (width * len(plan.scenarios)))
    largest = power_of_two_below(rows // design.block)
    smallest = max(_FEWEST_BLOCKS, power_of_two_below(_FEWEST_ROWS // design.block))
    start = 0
    while start < n:
        size = min(largest, max(smallest, power_of_two_below(start) // 2))
        yield start, size
        start += size
