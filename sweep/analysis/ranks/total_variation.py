"""The total variation between two variables' joint law and the product of their own laws.

It is the largest excess, joint less product, that any region of their plane has. The region is
taken from the smoothed table of counts, and its excess from the raw one, so that smoothing errs
only at the region's edge. Measured on the runs that chose the region, the excess is too large; on
runs held out from the choice it is too small, by about as much.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.ranks.cells import Cells, cells_of_levels, cross_table
from sweep.analysis.rows import Z95, Estimate
from sweep.analysis.samples.sample import FLOOR_LEVEL

MOST_CELLS = 256
_FOLDS = 5
FEWEST_RUNS = 4 * _FOLDS
# Widths of the smoothing, as shares of the runs, down to under a cell.
_WIDTHS = 0.25 * 2.0 ** (-np.arange(14) / 2)
# Plain cross-validation now and then takes noise for fine detail. Counting noise twice stops that.
_CAUTION = 2
# What finer smoothing could still gain, in multiples of what the last halving did. Each halving
# gains half as much as the one before at a smooth ridge, and 0.71 as much at a square-root spike.
_UNRESOLVED = 2.5
# With no effect the smoothing is wide, so fewer cells serve.
_NULL_DRAWS, _NULL_CELLS = 400, 16


class _Modes(NamedTuple):
    """Of diffusion along the cells, less the constant one. An atom lies far from the rest."""

    # (mode), rising; and (cell, mode), with mean 0 and variance 1 over the runs.
    rates: Floats
    shapes: Floats

    def damping(self, width: Floats | float) -> Floats:
        return np.asarray(np.exp(-np.multiply.outer(np.square(width), self.rates) / 2))

    def smoothed(self, width: float) -> Floats:
        """The shapes that outlast smoothing, scaled so that S @ S.T smooths."""
        damping = self.damping(width)
        kept = damping > 1e-3 * damping[0]
        return np.asarray(self.shapes[:, kept] * np.sqrt(damping[kept]))


@lru_cache(16)
def _modes(sizes: tuple[int, ...]) -> _Modes:
    mass = np.array(sizes) / sum(sizes)
    root, flow = np.sqrt(mass), 2 / (mass[1:] + mass[:-1])
    outflow = np.append(flow, 0) + np.append(0, flow)
    rates, shapes = eigh_tridiagonal(outflow / mass, -flow / (root[1:] * root[:-1]))
    return _Modes(rates[1:], shapes[:, 1:] / root[:, None])


def _best_widths(table: Floats, x: _Modes, y: _Modes, copies: float) -> tuple[float, float]:
    """By least-squares cross-validation of the copula's density, which needs only the modes."""
    count = table.sum()
    squares = (x.shapes.T @ table @ y.shapes / count) ** 2
    noise = (x.shapes.T**2 @ table @ y.shapes**2 / count - squares) / count
    signal = squares - _CAUTION * copies * noise
    along_x, along_y = x.damping(_WIDTHS), y.damping(_WIDTHS)
    risk = along_x**2 @ squares @ along_y.T**2 - 2 * along_x @ signal @ along_y.T
    i, j = np.unravel_index(risk.argmin(), risk.shape)
    return float(_WIDTHS[i]), float(_WIDTHS[j])


def _excess(tables: Floats) -> Floats:
    """For counts (..., cell of x, cell of y), the joint chances less the products, without bias."""
    rows, columns = tables.sum(axis=-1, keepdims=True), tables.sum(axis=-2, keepdims=True)
    count = rows.sum(axis=-2, keepdims=True)
    return np.asarray((tables - rows * (columns / count)) / (count - 1))


def _standard_error(region: Flags, table: Floats) -> float:
    count = table.sum()
    influence = region - (region @ table.sum(0) / count)[:, None] - table.sum(1) @ region / count
    influence -= np.vdot(influence, table) / count
    # The one that is added keeps a table with few yeses from claiming to be exact.
    return float(np.sqrt(np.vdot(influence**2, table) + 1) / count)


class _Trial(NamedTuple):
    """The region's excess at one width of smoothing."""

    held_out: float
    fitted: float
    region: Flags


class _Dependence:
    """From counts (fold, cell of x, cell of y)."""

    def __init__(self, parts: Floats, x: _Modes, y: _Modes, copies: float = 1) -> None:
        self.table, self.modes, self.copies = parts.sum(axis=0), (x, y), copies
        # What chooses a region, and what measures it: each fold's rest and itself, then all twice.
        self.choosing = _excess(np.concatenate([self.table - parts, [self.table]]))
        self.measuring = np.concatenate([_excess(parts), self.choosing[-1:]])
        across, along = _best_widths(self.table, x, y, copies)
        self.trials = [self._trial(scale * across, scale * along) for scale in (2, 1, 0.5)]
        self.best = max(self.trials, key=lambda trial: trial.held_out)
        # Held-out runs that share a stratum or a grid with the rest can show less than nothing.
        self.value = float(np.clip((self.best.held_out + self.best.fitted) / 2, 0, 1))

    def _trial(self, across: float, along: float) -> _Trial:
        x, y = self.modes[0].smoothed(across), self.modes[1].smoothed(along)
        regions = x @ (x.T @ self.choosing @ y) @ y.T > 0
        found = np.einsum("fij,fij->f", regions, self.measuring)
        return _Trial(float(found[:-1].mean()), float(found[-1]), regions[-1])

    def estimate(self) -> Estimate:
        coarse, middle, _ = self.trials
        half = Z95 * _standard_error(self.best.region, self.table) * math.sqrt(self.copies)
        unresolved = _UNRESOLVED * max(middle.held_out - coarse.held_out, 0)
        low = min(self.best.held_out, self.value) - half
        high = max(self.best.fitted, middle.fitted, self.value) + unresolved + half
        return Estimate(self.value, max(low, 0.0), min(high, 1.0))


class Split(NamedTuple):
    # (run): its fold, which is the same for copies of a draw.
    folds: Indices
    # How many runs a run's draw has, on average. Variances grow by this.
    copies: float

    @classmethod
    def of(cls, draws: Indices, seed: int) -> "Split":
        _, draw, sizes = np.unique(draws, return_inverse=True, return_counts=True)
        folds = np.random.default_rng(seed).permutation(len(sizes)) % _FOLDS
        return cls(folds[draw], float(sizes[draw].mean()))


def estimate(x: Cells, y: Cells, split: Split) -> Estimate:
    rows, columns = len(x.sizes), len(y.sizes)
    parts = cross_table(split.folds * rows + x.of_run, y.of_run, (_FOLDS * rows, columns))
    parts = parts.reshape(_FOLDS, rows, columns)
    return _Dependence(parts, _modes(x.sizes), _modes(y.sizes), split.copies).estimate()


@lru_cache(1024)
def _scaled_floor(x_sizes: tuple[int, ...], y_sizes: tuple[int, ...]) -> float:
    """The floor times the root of the number of runs."""
    chances, each = np.outer(x_sizes, y_sizes), round(sum(y_sizes) / _FOLDS)
    random, values = np.random.default_rng(0), []
    for _ in range(_NULL_DRAWS):
        parts = random.multinomial(each, chances.ravel() / chances.sum(), _FOLDS).astype(float)
        parts = parts.reshape(_FOLDS, *chances.shape)
        values.append(_Dependence(parts, _modes(x_sizes), _modes(y_sizes)).value)
    return float(np.quantile(values, FLOOR_LEVEL) * np.sqrt(each * _FOLDS))


def _coarse(cells: Cells) -> tuple[int, ...]:
    """The sizes of fewer cells, to the nearest fifth, so that like variables share a simulation."""
    sizes = np.bincount(cells_of_levels(np.array(cells.sizes), _NULL_CELLS), cells.sizes)
    return tuple(round(1.2 ** round(np.log(size) / np.log(1.2))) for size in sizes)


def noise_floor(x: Cells, y: Cells, split: Split) -> float:
    """What the value seldom passes if the variables are independent."""
    return _scaled_floor(_coarse(x), _coarse(y)) * math.sqrt(split.copies / len(x.of_run))
