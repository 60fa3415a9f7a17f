"""The Kolmogorov-Smirnov distance between an input's values among yes and among no."""

import numpy as np
from scipy.special import kolmogorov

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.rows import Z95, Estimate
from sweep.analysis.samples.batches import Batches

_POINTS, _RESAMPLES = 256, 1000


def _gaps(x: Floats, yes: Flags) -> tuple[Indices, Indices, Floats]:
    """The rows in order of x, each level's last place, and the distributions' gap there."""
    order = np.argsort(x)
    ends = np.flatnonzero(np.diff(x[order], append=np.inf))
    below = np.cumsum(yes[order])[ends]
    return order, ends, below / below[-1] - (ends + 1 - below) / (len(x) - below[-1])


def exact_distance(x: Floats, yes: Flags) -> float:
    return float(np.abs(_gaps(x, yes)[2]).max())


def _errors(yes: Flags, batch: Indices, count: int, ends: Indices) -> Floats:
    """Each batch's part in the error of the gap after each of `ends`, as (batch, end)."""
    cell = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=-1))
    key = (yes * count + batch) * len(ends) + cell
    below = np.bincount(key, minlength=2 * count * len(ends)).reshape(2, count, -1).cumsum(axis=2)
    sizes = below[..., -1:]
    totals = sizes.sum(axis=1, keepdims=True)
    parts = (below - sizes * below.sum(axis=1, keepdims=True) / totals) / totals
    return np.asarray((parts[1] - parts[0]) * np.sqrt(count / (count - 1)))


def distance(x: Floats, yes: Flags, batches: Batches, seed: int) -> Estimate:
    """The largest gap is biased upwards, the more so the more places could have had it.

    So the lower end allows for the largest error among those places, and the upper for one error.
    """
    order, ends, gaps = _gaps(x, yes)
    top, rows = int(np.abs(gaps).argmax()), len(x)
    value, size = abs(gaps[top]), yes.sum() * (rows - yes.sum()) / rows
    even = np.searchsorted(ends, np.linspace(0, rows - 1, _POINTS))
    points = np.union1d(even, top)
    errors = _errors(yes[order], batches.of_row[order], batches.count, ends[points])
    spread, gaps = np.sqrt(np.sum(errors**2, axis=0)), gaps[points]
    if batches.redundancy > 1:
        share = (ends[points] + 1) / rows
        measured = np.sum(share * (1 - share)) / max(spread @ spread, 1e-300)
        # Where the gap is wide, the errors are smaller than they would be with no gap.
        size = min(size, measured if value < 0.2 else size / batches.redundancy)
    # The gaps, up and down, that are within the noise of the largest.
    signed, errors = np.concatenate([gaps, -gaps]), np.hstack([errors, -errors])
    apart = np.sqrt(np.sum((errors - errors[:, [signed.argmax()]]) ** 2, axis=0))
    rivals = value - signed <= 2.5 * apart + 1e-12
    weights = np.random.default_rng(seed).standard_normal((_RESAMPLES, batches.count))
    over = np.quantile((weights @ errors[:, rivals]).max(axis=1), 0.975) * batches.t95 / Z95
    under = batches.t95 * np.tile(spread, 2)[rivals].mean()
    # A share that was never seen to fail may still do so in 3 of `size` rows.
    low, high = value - np.hypot(over, 3 / size), value + np.hypot(under, 1 / size)
    # With Stephens's correction for small samples.
    p_value = kolmogorov((size**0.5 + 0.12 + 0.11 / size**0.5) * value)
    # With no gap at all, every place is a rival, and the test is the sharper judge.
    return Estimate(value, min(low, 0) if p_value > 0.05 else low, high, float(p_value))
