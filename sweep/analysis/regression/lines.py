"""The share of an output's variance that one input explains, by a line in each of its slices."""

import numpy as np

from kernels.symbolic.numeric import Floats, Indices
from sweep.analysis.rows import Estimate
from sweep.analysis.samples.batches import Batches

_MOST_LEVELS, _ROWS_PER_LEVEL = 4096, 8


def _starts(ordered: Floats, worth: float) -> Indices:
    """Where each slice starts. Equal values stay together, and frequent ones have their own."""
    levels = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    if len(levels) <= max(2, min(_MOST_LEVELS, worth / _ROWS_PER_LEVEL)):
        return levels
    # Narrower towards the ends, where a skewed output has its variance.
    shares = (1 - np.cos(np.linspace(0, np.pi, max(2, round(worth**0.5 / 3)) + 1)[:-1])) / 2
    edges = ordered[(shares * len(ordered)).astype(int)]
    first, after = np.searchsorted(ordered, edges), np.searchsorted(ordered, edges, "right")
    frequent = (after - first > _ROWS_PER_LEVEL * len(ordered) / worth) & (after < len(ordered))
    return np.union1d(first, after[frequent])


class Slices:
    """One input's rows in order of its value. It serves every output known in those rows."""

    def __init__(self, x: Floats, batches: Batches) -> None:
        self.order, self.batches = np.argsort(x, kind="stable").astype(np.int32), batches
        ordered = x[self.order]
        self.starts = _starts(ordered, batches.worth)
        self.sizes = np.diff(self.starts, append=len(x))
        self.batch = batches.of_row[self.order].astype(np.uint8)
        # The input about its slice's mean, with length 1 in each slice that has several values.
        tilt = (ordered - self._spread(ordered[self.starts])) / np.abs(ordered).max()
        tilt -= self._spread(self._sums(tilt) / self.sizes)
        lengths = np.sqrt(self._sums(tilt**2))
        self.tilt = tilt / self._spread(np.where(lengths > 0, lengths, 1))

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def _spread(self, values: Floats) -> Floats:
        return np.repeat(values, self.sizes)

    def _noise(self, residual: Floats) -> float:
        """The sum of squares that the lines explain by chance, from how the batches disagree."""
        count = self.batches.count
        cell = np.repeat(np.arange(len(self.sizes)) * count, self.sizes) + self.batch

        def by_cell(values: Floats | None) -> Floats:
            sums = np.bincount(cell, values, len(self.sizes) * count)
            return np.asarray(sums, float).reshape(-1, count)

        sizes = self.sizes[:, None]
        squares = np.array([by_cell(residual) ** 2 / sizes, by_cell(residual * self.tilt) ** 2])
        leverage = np.array([by_cell(None) / sizes, by_cell(self.tilt**2)])
        return float(np.sum(squares / np.maximum(1 - leverage, 0.1)))

    def _missed(self, residual: Floats) -> float:
        """The sum of squares in jumps and wiggles, if neighbours clearly share their residuals."""
        products = (residual[1:] * residual[:-1])[self.batch[1:] != self.batch[:-1]]
        total, noise = products.sum(), np.sqrt(products @ products)
        # Where a jump is all that is left, the few products beside it are all positive.
        if total > 3 * noise or total > 0.5 * (residual @ residual):
            return float(min(total * len(residual) / len(products), residual @ residual))
        return 0.0

    def first_order(self, standardised: Floats) -> Estimate:
        """For an output with mean 0 and variance 1."""
        y, rows, batches = standardised[self.order], len(self.order), self.batches
        residual = y - self._spread(self._sums(y) / self.sizes)
        residual -= self.tilt * self._spread(self._sums(residual * self.tilt))
        left, whole = (
            np.asarray(np.bincount(self.batch, v**2, batches.count), float) for v in (residual, y)
        )
        fitted, missed = 1 - left.sum() / rows, self._missed(residual) / rows
        # Centring the output has taken one mean's worth of noise already.
        noise = self._noise(residual) / rows
        value = fitted + missed - noise + (1 - fitted) * batches.redundancy / rows
        # The residuals lack what the lines took by chance, and so does their error.
        half = batches.t95 * float(batches.ratio_error(left, whole))
        half = half * (1 + noise / max(1 - fitted, noise, 1e-300)) + missed
        # Rows that are more even than random ones have less noise than was taken off.
        return Estimate(value, value - half, max(value + half, fitted))
