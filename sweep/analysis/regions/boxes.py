"""A box of a few round limits on the inputs, in which most rows are yes and most of the yes lie."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Flags, Floats

_MOST_LIMITS, _CELLS, _STARTS = 4, 200, 4
# The share of the merit that a further limit must add, and that rounding one may cost.
_WORTH_A_LIMIT, _WORTH_ROUNDING = 0.05, 0.01


class Limit(NamedTuple):
    """An input must be strictly above `value`, or strictly below it."""

    input: int
    above: bool
    value: float


def inside(box: Sequence[Limit], inputs: Floats) -> Flags:
    found = np.ones(inputs.shape[1], bool)
    for j, above, value in box:
        found &= inputs[j] > value if above else inputs[j] < value
    return found


def _roundings(value: float, width: float) -> Iterator[list[float]]:
    """The neighbours of `value` among ever finer round numbers, from steps of about `width`."""
    coarsest = math.ceil(math.log10(width))
    for power in range(coarsest, coarsest - 15, -1):
        for step in (10, 5):
            nearest = round(value / (step * 10.0 ** (power - 1)))
            yield [float(f"{(nearest + k) * step}e{power - 1}") for k in (0, -1, 1)]


class _Search:
    def __init__(self, inputs: Floats, yes: Flags) -> None:
        self.inputs, self.yes, self.base = inputs, yes, yes.mean()
        # Cells are narrower towards the ends, where a rare yes tends to lie.
        shares = (1 - np.cos(np.linspace(0, np.pi, _CELLS))) / 2
        self.edges = [np.unique(np.quantile(x, shares, method="lower")) for x in inputs]
        self.cells = [np.searchsorted(*pair) for pair in zip(self.edges, inputs, strict=True)]
        # Each cell ends at its edge; this is the least value of the next.
        self.afters = [
            np.sort(x)[np.cumsum(np.bincount(cell))[:-1]]
            for x, cell in zip(inputs, self.cells, strict=True)
        ]

    def _merit(self, hits: Floats, rows: Floats) -> Floats:
        """The share of the yes that is held, times the squared gain in precision."""
        # Two rows more, so that a handful of hits is not taken for certainty.
        gain = ((hits + 2 * self.base) / (rows + 2) - self.base) / (1 - self.base)
        return np.asarray(np.maximum(gain, 0) ** 2 * hits / (self.base * len(self.yes)))

    def merit(self, box: list[Limit]) -> float:
        within = inside(box, self.inputs)
        return float(self._merit(self.yes[within].sum(), within.sum()))

    def additions(self, box: list[Limit], among: Sequence[int]) -> list[Limit]:
        """The best further limit on each side of each of these inputs, best first."""
        rows, found = np.flatnonzero(inside(box, self.inputs)), []
        yes = self.yes[rows]
        for j in among:
            cell, edges = self.cells[j][rows], self.edges[j]
            below = np.array([np.bincount(x, minlength=len(edges)) for x in (cell[yes], cell)])
            below = below.cumsum(axis=1)
            for above, counts in ((False, below), (True, below[:, -1:] - below)):
                if len(merits := self._merit(*counts[:, :-1])):
                    best = merits.argmax()
                    value = edges[best] if above else self.afters[j][best]
                    found.append((merits[best], Limit(j, above, float(value))))
        return [limit for _, limit in sorted(found, key=lambda pair: -pair[0])]

    def grown(self, first: Limit) -> Iterator[list[Limit]]:
        """Boxes of ever more limits. After each addition the earlier ones are placed again."""
        box, everything = [first], range(len(self.inputs))
        yield box
        while len(box) < _MOST_LIMITS:
            taken = {limit[:2] for limit in box}
            free = [x for x in self.additions(box, everything) if x[:2] not in taken]
            if not free:
                return
            box = [*box, free[0]]
            for _ in range(3 * len(box)):
                moved, *rest = box
                box = rest + [x for x in self.additions(rest, [moved.input]) if x[:2] == moved[:2]]
            yield box

    def rounded(self, box: list[Limit], place: int) -> list[Limit]:
        limit, least = box[place], (1 - _WORTH_ROUNDING) * self.merit(box)
        for values in _roundings(limit.value, float(np.ptp(self.edges[limit.input]))):
            boxes = [[*box[:place], limit._replace(value=x), *box[place + 1 :]] for x in values]
            if self.merit(best := max(boxes, key=self.merit)) >= least:
                return best
        return box


def find_box(inputs: Floats, yes: Flags) -> list[Limit]:
    """For inputs (input, row). Empty if no limit raises the share of yes."""
    if yes.all() or not yes.any():
        return []
    search = _Search(inputs, yes)
    firsts = search.additions([], range(len(inputs)))[:_STARTS]
    boxes = [[], *(box for first in firsts for box in search.grown(first))]
    box = max(boxes, key=lambda box: search.merit(box) / (1 + _WORTH_A_LIMIT) ** len(box))
    for place in range(len(box)):
        box = search.rounded(box, place)
    return sorted(box, key=lambda limit: (limit.input, not limit.above))
