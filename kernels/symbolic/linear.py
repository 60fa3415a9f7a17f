"""The block structure of a system, and elimination on expression graphs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from kernels.symbolic.calculus import Matrix
from kernels.symbolic.expr import ZERO, Expr

Key = TypeVar("Key", bound=Hashable)


def reachable(needs: Mapping[Key, Iterable[Key]], start: Iterable[Key]) -> set[Key]:
    found = set(start)
    queue = list(found)
    while queue:
        new = set(needs[queue.pop()]) - found
        found |= new
        queue += new
    return found


def blocks(needs: Mapping[Key, Iterable[Key]]) -> list[list[Key]]:
    """The groups of keys that need each other, each after the groups that it needs."""
    groups: dict[frozenset[Key], list[Key]] = {}
    for key in needs:
        groups.setdefault(frozenset(reachable(needs, [key])), []).append(key)
    return [groups[reach] for reach in sorted(groups, key=len)]


def diagonal_blocks(matrix: Matrix) -> list[Matrix]:
    """The irreducible blocks, whose eigenvalues together are those of the matrix."""
    needs = {i: [j for j, x in enumerate(row) if x is not ZERO] for i, row in enumerate(matrix)}
    return [[[matrix[i][j] for j in group] for i in group] for group in blocks(needs)]


def solve(matrix: Matrix, right: Matrix) -> tuple[Matrix, list[Expr]]:
    """X with matrix @ X = right, and the pivots, by Gauss's elimination.

    Rows are not exchanged, which is stable for the M-matrices that compartments give.
    """
    size = len(matrix)
    rows = [a + b for a, b in zip(matrix, right, strict=True)]

    def eliminate(target: int, source: int) -> None:
        factor = rows[target][source]
        if factor is not ZERO:
            rows[target] = [x - factor * y for x, y in zip(rows[target], rows[source], strict=True)]

    pivots = []
    for k in range(size):
        pivots.append(rows[k][k])
        rows[k] = [ZERO if j <= k else x / pivots[k] for j, x in enumerate(rows[k])]
        for i in range(k + 1, size):
            eliminate(i, k)
    for k in reversed(range(size)):
        for i in range(k):
            eliminate(i, k)
    return [row[size:] for row in rows], pivots
