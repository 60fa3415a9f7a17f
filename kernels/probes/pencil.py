"""The spectral radius of F V^-1 for large sparse F and V, from their entries alone.

With F not negative and V an M-matrix, s is above the radius exactly when every pivot of V - F/s is
positive. Bisection on that test does not depend on a spectral gap, as power iteration does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices

# The row and the column of each entry. It holds the whole diagonal.
Pattern = tuple[tuple[int, int], ...]

_SMALLEST, _LARGEST = 1e-100, 1e100


@dataclass(frozen=True)
class _Step:
    """The elimination of one state. All but `state` and `others` are places among the entries."""

    state: int
    others: Indices
    pivot: int
    column: Indices
    row: Indices
    # Shape (other, other).
    corner: Indices


def _summed(terms: Floats) -> Floats:
    """Row after row, since numpy's own order depends on how many sets there are."""
    return np.cumsum(terms, axis=0)[-1] if len(terms) else np.zeros(terms.shape[1:])


class Pencil:
    """Entries have the shape (place in the pattern, set), and vectors (state, set)."""

    def __init__(self, pattern: Pattern) -> None:
        self.rows, self.columns = np.array(pattern).T
        places = {entry: place for place, entry in enumerate(pattern)}
        neighbours: dict[int, set[int]] = {i: set() for i, _ in pattern}
        for i, j in pattern:
            neighbours[i].add(j)
            neighbours[j].add(i)

        def located(entries: Iterable[tuple[int, int]]) -> Indices:
            return np.array([places.setdefault(entry, len(places)) for entry in entries], np.intp)

        self.steps = []
        while neighbours:
            # Taking the state with the fewest neighbours first keeps the factors sparse.
            k = min(neighbours, key=lambda i: len(neighbours[i]))
            others = sorted(neighbours.pop(k) - {k})
            for i in others:
                neighbours[i] = neighbours[i].union(others) - {k}
            column, row = located((i, k) for i in others), located((k, j) for j in others)
            corner = located((i, j) for i in others for j in others).reshape(len(row), len(row))
            step = _Step(k, np.array(others, np.intp), places[k, k], column, row, corner)
            self.steps.append(step)
        self.size = len(places)

    def _factors(self, f: Floats, v: Floats, shift: Floats) -> Floats:
        """V - F/shift as L D^-1 U, where L and U both have the pivots D on their diagonals."""
        lu = np.zeros((self.size, len(shift)))
        lu[: len(f)] = v - f / shift
        for step in self.steps:
            lu[step.corner] -= (lu[step.column] / lu[step.pivot])[:, None] * lu[step.row]
        return lu

    def radius(self, f: Floats, v: Floats) -> Floats:
        pivots = [step.pivot for step in self.steps]
        # Positive doubles are in the order of their bits.
        low, high = (np.full(f.shape[1], x).view(np.int64) for x in (_SMALLEST, _LARGEST))
        with np.errstate(all="ignore"):
            while (high - low > 1).any():
                middle = high - (high - low) // 2
                above = (self._factors(f, v, middle.view(float))[pivots] > 0).all(axis=0)
                low, high = np.where(above, low, middle), np.where(above, middle, high)
        radius = np.where(low.view(float) == _SMALLEST, 0, high.view(float))
        return np.where(radius < _LARGEST, radius, np.nan)

    def _vector(self, lu: Floats, start: Floats, left: bool) -> Floats:
        """The null vector of the nearly singular matrix, by inverse iteration."""
        x = np.repeat(start[:, None], lu.shape[1], axis=1)
        for _ in range(4):
            for step in self.steps:
                below = lu[step.row if left else step.column]
                x[step.others] -= below * (x[step.state] / lu[step.pivot])
            for step in reversed(self.steps):
                beside = lu[step.column if left else step.row]
                x[step.state] = (x[step.state] - _summed(beside * x[step.others])) / lu[step.pivot]
            x /= x.max(axis=0)
        return x

    def derivatives(
        self, f: Floats, v: Floats, radius: Floats, changes: Iterable[Floats]
    ) -> Iterator[tuple[Floats, Flags]]:
        """For each change (dF, dV): the derivative, and where a repeated root leaves it open."""
        lu = self._factors(f, v, np.maximum(radius, _SMALLEST) * (1 + 1e-13))
        even, uneven = np.ones(len(self.steps)), np.arange(1.0, len(self.steps) + 1)
        left = self._vector(lu, even, left=True)[self.rows]
        # Two starts end at different vectors only if the root is repeated.
        weights = [left * self._vector(lu, x, left=False)[self.columns] for x in (even, uneven)]
        weights = [x / _summed(x * v) for x in weights]
        for df, dv in changes:
            change = df - radius * dv
            first, second = (_summed(x * change) for x in weights)
            size = radius + _summed(np.abs(weights[0] * change))
            yield first, np.abs(first - second) > 1e-8 * size
