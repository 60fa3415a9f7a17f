"""Kolmogorov-Smirnov distances of slices from the whole, with their median and maximum.

A distance is the highest point of a curve. Noise lifts it most where the curve is flat, and the
sample's curve is rougher than the true one, so a plain bootstrap understates the bias. The errors
are drawn instead around curves in which whatever is within noise of a tie is tied.
"""

from functools import lru_cache

import numpy as np
from scipy import stats

from kernels.symbolic.numeric import Floats, Indices
from sweep.analysis.ranks.cells import Cells, cross_table, rank_cells
from sweep.analysis.ranks.slices import Slices
from sweep.analysis.rows import Estimate
from sweep.analysis.samples.sample import FLOOR_LEVEL

_CELLS, _DRAWS = 64, 600
# Left beyond each end: 2.5%, less a point for the simulation's own error.
_TAIL = 0.015
# A Brownian path passes the highest of its points by this many steps' deviations (Siegmund, 1979).
_OVERSHOOT = 0.5826
# Within so many deviations, points of a curve and distances of slices may be tied.
_FLAT, _TIED = 1.25, 2.0


def _summaries(distances: Floats) -> Floats:
    """The median and maximum of (..., slice), as (2, ...)."""
    return np.array([np.median(distances, axis=-1), distances.max(axis=-1)])


def _error(summary: int, distances: Floats, errors: Floats, level: float) -> float:
    """A quantile of the summary's error, were these the true distances."""
    found = _summaries(distances + errors)[summary] - _summaries(distances)[summary]
    return float(np.quantile(found, level))


def _curves(tables: Floats, sizes: Floats) -> Floats:
    """Each slice's distribution less the whole's, from counts (..., slice, cell)."""
    below = tables.cumsum(axis=-1)
    whole = below.sum(axis=-2, keepdims=True) / sizes.sum()
    return np.asarray(below / sizes[:, None] - whole)


def _overshoot(sizes: Floats, cell_sizes: tuple[int, ...], values: tuple[int, ...]) -> Floats:
    """(slice, cell): by how much noise within a cell passes that at its ends."""
    step = np.sqrt(np.array(cell_sizes) / sum(cell_sizes)) * (1 - 1 / np.sqrt(values))
    return np.outer(np.sqrt(1 / sizes - 1 / sizes.sum()), _OVERSHOOT * step)


@lru_cache(256)
def _noise_floors(
    slice_sizes: tuple[int, ...], cell_sizes: tuple[int, ...], values: tuple[int, ...]
) -> Floats:
    sizes = np.array(slice_sizes, float)
    paired = stats.random_table(slice_sizes, cell_sizes, seed=np.random.default_rng(0))
    curves = _curves(paired.rvs(2 * _DRAWS, method="patefield"), sizes)
    distances = (np.abs(curves) + _overshoot(sizes, cell_sizes, values)).max(axis=-1)
    floors = np.quantile(_summaries(distances), FLOOR_LEVEL, axis=1, method="higher")
    # A yes/no output has few possible distances, and one at the floor must not round past it.
    return np.minimum(floors + 1e-12, 1)


@lru_cache(2)
def _normal_draws(slices: int, cells: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_DRAWS, slices, cells))


class Output:
    """An output's values in order, for comparing slices with the whole."""

    def __init__(self, y: Floats) -> None:
        self.level = np.unique(y, return_inverse=True)[1]
        self.whole = np.bincount(self.level).cumsum() / len(y)
        self.cells: Cells = rank_cells(y, _CELLS)

    def distances(self, slice_of_run: Indices, slices: int) -> Floats:
        """Exact, and NaN for a slice with no run."""
        found, before = np.full(slices, np.nan), np.append(0, self.whole)
        for which in range(slices):
            levels = np.sort(self.level[slice_of_run == which])
            if len(levels):
                own = np.arange(len(levels) + 1) / len(levels)
                above, below = own[1:] - self.whole[levels], before[levels] - own[:-1]
                found[which] = max(above.max(), below.max())
        return found


class Distances:
    """Of one input's slices. Whatever is summarised is (median, maximum)."""

    def __init__(self, slices: Slices, output: Output) -> None:
        self.each, self.cells = output.distances(slices.of_run, slices.number), output.cells
        # A run that is in no slice makes no odds to the errors.
        of_run = np.minimum(slices.of_run, slices.number - 1)
        self.table = cross_table(of_run, self.cells.of_run, (slices.number, len(self.cells.sizes)))
        self.sizes = self.table.sum(axis=1)
        # (edge between slices): whether it is a quantile of the sample, and so moves with it.
        spread = slices.lows < slices.highs
        self.moving = spread[1:] & spread[:-1]
        self.floors = _noise_floors(
            tuple(self.sizes.astype(int).tolist()), self.cells.sizes, self.cells.values
        )

    def assured(self, risk: float) -> Floats:
        """What all the slices' true distances reach but for this risk (Massart, 1990)."""
        deviation = np.sqrt(1 / self.sizes + 1 / self.sizes.sum())
        return np.asarray(self.each - deviation * np.sqrt(np.log(2 * len(self.sizes) / risk) / 2))

    def _noise(self) -> Floats:
        """(draw, slice, cell): sampling errors of the curves."""
        # With a few more runs at each end, a slice that is all yes or all no does not seem exact.
        masses = self.table.copy()
        masses[:, [0, -1]] += 1.5
        shares = masses / masses.sum(axis=1, keepdims=True)
        counts = _normal_draws(*self.table.shape) * np.sqrt(masses)
        extra = counts.sum(axis=-1, keepdims=True)
        counts -= extra * shares
        # Extra runs below a quantile move it down, and both its slices towards the lower one's law.
        below = extra.cumsum(axis=1)
        below -= below[:, -1:] * (self.sizes.cumsum() / self.sizes.sum())[:, None]
        shift = below[:, :-1] * (np.diff(shares, axis=0) * self.moving[:, None] / 2)
        counts[:, :-1] -= shift
        counts[:, 1:] -= shift
        return _curves(counts, self.sizes)

    def estimates(self) -> list[Estimate]:
        curves, noise = _curves(self.table, self.sizes), self._noise()
        heights = np.abs(curves).max(axis=1)
        errors = np.abs(curves + noise).max(axis=-1) - heights
        tops = np.maximum(heights - _FLAT * noise.std(axis=0).max(axis=1), 0)
        flattened = np.clip(curves, -tops[:, None], tops[:, None])
        overshoot = _overshoot(self.sizes, self.cells.sizes, self.cells.values)
        lifted = (np.abs(flattened + noise) + overshoot).max(axis=-1) - tops
        slack, found = _TIED * errors.std(axis=0), []
        for k, value in enumerate(_summaries(self.each)):
            # Ties from below carry a summary up, and ties from above carry it down.
            raised = np.maximum(self.each, np.minimum(self.each + slack, value))
            lowered = np.minimum(self.each, np.maximum(self.each - slack, value))
            # With no ties at all there is no bias, but neither does noise average out.
            apart = np.argsort(np.argsort(self.each)).astype(float)
            over = max(_error(k, truth, lifted, 1 - _TAIL) for truth in (raised, apart))
            under = min(_error(k, truth, errors, _TAIL) for truth in (lowered, apart))
            low = value - max(over, 0) if value > self.floors[k] else 0
            low = max(low, _summaries(self.assured(0.01))[k], 0)
            found.append(Estimate(value, low, min(value - min(under, 0), 1)))
        return found
