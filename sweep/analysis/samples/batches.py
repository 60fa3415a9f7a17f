"""Batches of rows that are independent of each other even where the rows are not.

The draws of a Markov chain repeat and resemble their neighbours. Errors are therefore measured
between batches of consecutive rows, and a fit is judged on batches that it has not seen.
"""

from dataclasses import dataclass
from itertools import combinations, starmap

import numpy as np
from scipy.linalg import orth
from scipy.special import ndtri, stdtrit

from kernels.probes.batch import set_keys
from kernels.symbolic.numeric import Flags, Floats, Indices

# Each can be dealt into two or three equal parts.
_COUNTS = (96, 48, 24, 12)
# The independent rows that a batch should be worth.
_LEAST_WORTH = 15
# A margin for a hypercube, as a share of the geometric mean of its variance and a random sample's.
_KEPT = 0.12


@dataclass(frozen=True, eq=False)
class Batches:
    # Each row's batch, below `count`.
    of_row: Indices
    count: int
    # How many rows are worth one independent draw.
    redundancy: float = 1.0
    # Orthonormal columns (batch, column): sums that differ between batches, but whose total the
    # design fixes. What goes with them is no error of the whole sample.
    fixed: Floats | None = None

    @property
    def worth(self) -> float:
        return len(self.of_row) / self.redundancy

    @property
    def t95(self) -> float:
        """The standard errors in half a 95% interval."""
        return float(stdtrit(self.count - 1, 0.975))

    def sums(self, values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(self.of_row, values, self.count), float)

    def among(self, kept: Flags | Indices) -> "Batches":
        of_row = self.of_row[kept]
        is_whole = len(of_row) == len(self.of_row)
        return self if is_whole else Batches(of_row, self.count, self.redundancy)

    def ratio_error(self, parts: Floats, wholes: Floats) -> Floats:
        """The jackknife's standard error of sum(parts)/sum(wholes), over the last axis."""
        without = (parts.sum(-1, keepdims=True) - parts) / (wholes.sum() - wholes)
        without -= without.mean(-1, keepdims=True)
        squares, freedom = np.sum(without**2, axis=-1), len(wholes) - 1
        if self.fixed is not None:
            free = without - without @ self.fixed @ self.fixed.T
            left = np.sum(free**2, axis=-1) * freedom / (freedom - self.fixed.shape[1])
            # The design is not quite as even as that, the less so the longer the output's tail.
            squares = left + np.sqrt(left * squares) * _KEPT
        # An error that rests on a few batches is itself unsure. Normal ones give 3/count here.
        unevenness = np.sum(without**4, axis=-1) / (np.sum(without**2, axis=-1) ** 2 + 1e-300)
        margin = 1 + 2 * np.maximum(unevenness - 3 / len(wholes), 0)
        return np.asarray(margin * np.sqrt(squares * freedom / len(wholes)))


def standardised(values: Floats) -> Floats:
    centred = values - values.mean()
    # Squares of the values themselves could overflow.
    centred /= np.abs(centred).max()
    return np.asarray(centred / centred.std())


def thinned(rows: Indices, most: int, random: np.random.Generator) -> Indices:
    return rows if len(rows) <= most else np.sort(random.choice(rows, most, replace=False))


def _cut(places: Indices, count: int) -> Batches:
    return Batches(places * count // len(places), count)


def consecutive(rows: int) -> Batches:
    """For independent rows."""
    count = next((count for count in _COUNTS if rows >= 2 * count), _COUNTS[-1])
    return _cut(np.arange(rows), count)


def shuffled(rows: int, seed: int) -> Batches:
    """For rows whose order follows an input."""
    batches = consecutive(rows)
    return Batches(np.random.default_rng(seed).permutation(batches.of_row), batches.count)


def _originals(inputs: Floats, random: np.random.Generator) -> Indices:
    """For each row, the one row that stands for it and all its copies."""
    rows = inputs.shape[1]
    distinct, kind = np.unique(set_keys(inputs, rows), return_inverse=True)
    # Where all inputs are discrete, separate draws coincide by chance.
    if len(distinct) == rows or all(len(np.unique(x)) < max(30, len(distinct) / 2) for x in inputs):
        return np.arange(rows)
    chosen, order = np.empty(len(distinct), int), random.permutation(rows)
    chosen[kind[order]] = order
    return chosen[kind]


def _redundancy(inputs: Floats, batches: Batches) -> float:
    """The most that any input's mean varies between batches, against independent rows."""
    found = 1.0
    for x in inputs:
        tame = np.clip(x, *np.quantile(x[:: len(x) // 4096 + 1], [0.02, 0.98]))
        if np.ptp(tame):
            sums = batches.sums(standardised(tame))
            found = max(found, float(sums @ sums) / (len(x) * (1 - 1 / batches.count)))
    return found


def _is_sorted(x: Floats) -> bool:
    steps = np.diff(x)
    return bool(steps.any() and (steps.min() >= 0 or steps.max() <= 0))


def of_table(inputs: Floats, seed: int) -> Batches:
    """For rows (name, row) of unknown origin. The copies of a row share its batch."""
    random, rows = np.random.default_rng(seed), inputs.shape[1]
    places = _originals(inputs, random)
    if any(map(_is_sorted, inputs)):
        places = random.permutation(rows)[places]
    for count in _COUNTS:
        batches = _cut(places, count)
        redundancy = _redundancy(inputs, batches)
        if rows / redundancy >= _LEAST_WORTH * count:
            break
    # Independent rows reach this much by chance.
    if redundancy < 1 + 5 * np.sqrt(2 / count):
        redundancy = 1.0
    copies = np.bincount(places)
    return Batches(batches.of_row, count, max(redundancy, float(copies @ copies / rows)))


def of_hypercube(inputs: Floats, correlated: bool) -> Batches:
    """For a whole Latin hypercube, which fixes the inputs' moments and induced correlations."""
    batches, rows = consecutive(inputs.shape[1]), inputs.shape[1]
    pairs = len(inputs) * (len(inputs) - 1) // 2 if correlated else 0
    each = min(4, (batches.count // 2 - pairs) // len(inputs))
    if each < 2 or rows < _LEAST_WORTH * batches.count:
        return batches
    fixed, scores = [], []
    for x in inputs:
        _, level, sizes = np.unique(x, return_inverse=True, return_counts=True)
        share = ((np.cumsum(sizes) - sizes / 2) / rows)[level]
        score = ndtri(share)
        fixed += [batches.sums(f - f.mean()) for f in (score**2, score, share, share**2)[:each]]
        # The correlations were induced before values were rounded to levels.
        if correlated and len(sizes) == rows:
            scores.append(score)
    for products in starmap(np.multiply, combinations(scores, 2)):
        fixed.append(batches.sums(products - products.mean()))
    return Batches(batches.of_row, batches.count, fixed=orth(np.transpose(fixed), 1e-9))
