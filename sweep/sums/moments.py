"""Counts, means and spreads of each response, which merge across chunks without cancellation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Floats


def mean_and_spread(values: Floats) -> tuple[float, float]:
    """The mean and the root of the mean squared deviation, scaled so that no square overflows."""
    if not len(values):
        return 0.0, 0.0
    offsets = values - values[0]
    scale = float(max(offsets.max(), -offsets.min())) or 1.0
    offsets /= scale
    shift = offsets.mean()
    offsets -= shift
    spread = float(np.sqrt(np.einsum("i,i", offsets, offsets) / len(values)))
    return values[0] + shift * scale, scale * spread


# Count, mean and spread.
_Sample = tuple[Floats, Floats, Floats]


def _pooled(a: _Sample, b: _Sample) -> _Sample:
    """Two samples together (Chan, Golub and LeVeque, 1979)."""
    (count_a, mean_a, spread_a), (count_b, mean_b, spread_b) = a, b
    count = count_a + count_b
    share, gap = count_b / np.maximum(count, 1), mean_b - mean_a
    mean = np.where(share == 1, mean_b, mean_a + share * gap)
    within = np.hypot(np.sqrt(1 - share) * spread_a, np.sqrt(share) * spread_b)
    between = np.sqrt(share * (1 - share)) * gap
    return count, mean, np.hypot(within, between)


@dataclass(frozen=True)
class Moments:
    count: Floats
    mean: Floats
    spread: Floats
    # The same for the means of whole blocks, which are the independent draws.
    blocks: Floats
    block_mean: Floats
    block_spread: Floats
    low: Floats
    high: Floats
    failed: Floats
    positive: Floats
    negative: Floats

    @classmethod
    def of(cls, responses: Iterable[Floats], block: int) -> "Moments":
        rows = []
        for values in responses:
            missing = np.isnan(values)
            known = values[~missing] if missing.any() else values
            own = whole = (len(known), *mean_and_spread(known))
            if block > 1:
                means = np.einsum("ij->i", values.reshape(-1, block)) / block
                means = means[~np.isnan(means)]
                whole = (len(means), *mean_and_spread(means))
            extremes = known.min(initial=np.inf), known.max(initial=-np.inf)
            signs = np.count_nonzero(known > 0), np.count_nonzero(known < 0)
            rows.append((*own, *whole, *extremes, len(values) - len(known), *signs))
        return cls(*np.array(rows, float).T)

    @property
    def _of_runs(self) -> _Sample:
        return self.count, self.mean, self.spread

    @property
    def _of_blocks(self) -> _Sample:
        return self.blocks, self.block_mean, self.block_spread

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            *_pooled(self._of_runs, other._of_runs),
            *_pooled(self._of_blocks, other._of_blocks),
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.failed + other.failed,
            self.positive + other.positive,
            self.negative + other.negative,
        )
