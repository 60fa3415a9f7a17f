"""The block structure of a system, and elimination on expression graphs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import TypeVar

from kernels.symbolic.calculus import Matrix, Sparse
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
    keys = list(needs)
    place = {key: i for i, key in enumerate(keys)}
    edges = [[place[other] for other in needs[key]] for key in keys]
    groups: list[list[int]] = []
    # Tarjan's algorithm. `reach` has a bit for each key that a finished key needs, however far.
    open_keys: list[int] = []
    depth: dict[int, int] = {}
    lowest: dict[int, int] = {}
    reach: dict[int, int] = {}
    for start in range(len(keys)):
        path = [] if start in depth else [(start, iter(edges[start]))]
        while path:
            i, left = path[-1]
            if i not in depth:
                depth[i] = lowest[i] = len(open_keys)
                open_keys.append(i)
            new = next((j for j in left if j not in depth), None)
            if new is not None:
                path.append((new, iter(edges[new])))
                continue
            path.pop()
            lowest[i] = min(lowest[j] for j in (i, *edges[i]) if j not in reach)
            if lowest[i] == depth[i]:
                group, open_keys[depth[i] :] = sorted(open_keys[depth[i] :]), []
                below = (reach.get(j, 1 << j) for k in group for j in (k, *edges[k]))
                reach |= dict.fromkeys(group, reduce(or_, below))
                groups.append(group)
    groups.sort(key=lambda group: (reach[group[0]].bit_count(), group[0]))
    return [[keys[i] for i in group] for group in groups]


def reversed_needs(needs: Mapping[Key, Iterable[Key]]) -> dict[Key, list[Key]]:
    """For each key, those that need it."""
    users: dict[Key, list[Key]] = {key: [] for key in needs}
    for key, others in needs.items():
        for other in others:
            users[other].append(key)
    return users


def components(needs: Mapping[Key, Iterable[Key]]) -> list[list[Key]]:
    """The groups of keys that are connected in either direction."""
    users = reversed_needs(needs)
    return blocks({key: [*needs[key], *users[key]] for key in needs})


def entries_of(matrix: Sparse) -> list[Expr]:
    return [x for row in matrix for x in row.values()]


def part_of(matrix: Sparse, kept: Sequence[int]) -> Sparse:
    """These rows and columns."""
    place = {old: new for new, old in enumerate(kept)}
    return [{place[j]: x for j, x in matrix[i].items() if j in place} for i in kept]


def dense(matrix: Sparse) -> Matrix:
    return [[row.get(j, ZERO) for j in range(len(matrix))] for row in matrix]


def diagonal_blocks(matrix: Matrix) -> list[Matrix]:
    """The irreducible blocks, whose eigenvalues together are those of the matrix."""
    needs = {i: [j for j, x in enumerate(row) if x is not ZERO] for i, row in enumerate(matrix)}
    return [[[matrix[i][j] for j in group] for i in group] for group in blocks(needs)]


def _subtract(target: dict[int, Expr], factor: Expr, source: Mapping[int, Expr]) -> None:
    for j, x in source.items():
        target[j] = target.get(j, ZERO) - factor * x


def solve(matrix: Sparse, right: Sparse) -> tuple[Sparse, list[Expr]]:
    """X with matrix @ X = right, and the pivots, by Gauss's elimination within each block.

    Rows are not exchanged, which is stable for the M-matrices that compartments give.
    """
    solution, pivots = [dict(row) for row in right], [ZERO] * len(matrix)
    for group in blocks(dict(enumerate(matrix))):
        rows: dict[int, dict[int, Expr]] = {i: {} for i in group}
        for i in group:
            for j, x in matrix[i].items():
                if j in rows:
                    rows[i][j] = x
                else:
                    _subtract(solution[i], x, solution[j])
        for done, k in enumerate(group, 1):
            pivots[k] = rows[k].pop(k, ZERO)
            rows[k] = {j: x / pivots[k] for j, x in rows[k].items()}
            solution[k] = {j: x / pivots[k] for j, x in solution[k].items()}
            for i in group[done:]:
                if factor := rows[i].pop(k, None):
                    _subtract(rows[i], factor, rows[k])
                    _subtract(solution[i], factor, solution[k])
        for i in reversed(group):
            for k in sorted(rows[i], reverse=True):
                _subtract(solution[i], rows[i][k], solution[k])
    return [{j: x for j, x in row.items() if x is not ZERO} for row in solution], pivots


def pivots_of(matrix: Sparse) -> list[Expr]:
    return solve(matrix, [{} for _ in matrix])[1]
