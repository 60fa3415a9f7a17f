"""An order of elimination that keeps a sparse matrix sparse."""

import heapq
from collections.abc import Collection, Iterator, Sequence

from kernels.symbolic.linear import blocks

# A pivot, and the rows that its column has in L and in U.
Pivot = tuple[int, tuple[int, ...], tuple[int, ...]]


def _eliminate(rows: dict[int, set[int]], weak: set[int]) -> Iterator[Pivot]:
    """By Markowitz's rule: next is the diagonal entry that changes the fewest others."""
    below: dict[int, set[int]] = {j: set() for j in rows}
    above: dict[int, list[int]] = {j: [] for j in rows}
    for i, row in rows.items():
        for j in row:
            below[j].add(i)

    def cost(k: int) -> tuple[bool, int, int]:
        return k in weak, len(rows[k]) * len(below[k]), k

    queue = sorted(map(cost, rows))
    while queue:
        queued = heapq.heappop(queue)
        k = queued[-1]
        if k not in rows or queued != cost(k):
            continue
        row, column = rows.pop(k), below.pop(k)
        for i in column:
            rows[i] |= row
            rows[i] -= {i, k}
        for j in row:
            below[j] |= column
            below[j] -= {j, k}
            above[j].append(k)
        weak = weak - (row & column)
        for changed in row | column:
            heapq.heappush(queue, cost(changed))
        yield k, tuple(sorted(column)), tuple(above[k])


def elimination_order(
    rows: Sequence[Collection[int]], weak: set[int]
) -> tuple[tuple[Pivot, ...], ...]:
    """The pivots of each diagonal block, for a matrix with entries in these columns of each row.

    A block comes after those that it needs. Entries between blocks take no part, and cause no fill.
    A `weak` diagonal entry may be next to 0, so it waits until elimination has added to it.
    """
    order = []
    for members in map(set, blocks(dict(enumerate(rows)))):
        inside = {i: members.intersection(rows[i]) - {i} for i in members}
        order.append(tuple(_eliminate(inside, weak & members)))
    return tuple(order)
