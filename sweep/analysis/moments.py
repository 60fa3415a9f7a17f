"""Counts, means and spreads of each channel, which merge across chunks without cancellation."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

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
    return values[0] + shift * scale, scale * float(
        np.sqrt(np.einsum("i,i", offsets, offsets) / len(values))
    )


def _pooled(a: tuple[Floats, ...], b: tuple[Floats, ...]) -> tuple[Floats, Floats, Floats]:
    """Count, mean and spread of two samples together (Chan, Golub and LeVeque, 1979)."""
    count = a[0] + b[0]
    share, gap = b[0] / np.maximum(count, 1), b[1] - a[1]
    within = np.hypot(np.sqrt(1 - share) * a[2], np.sqrt(share) * b[2])
    mean = np.where(share == 1, b[1], a[1] + share * gap)
    return count, mean, np.hypot(within, np.sqrt(share * (1 - share)) * gap)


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
    def of(cls, channels: Iterable[Floats], block: int) -> "Moments":
        rows = []
        for values in channels:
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

    def __add__(self, other: "Moments") -> "Moments":
        a, b = astuple(self), astuple(other)
        return Moments(
            *_pooled(a[:3], b[:3]),
            *_pooled(a[3:6], b[3:6]),
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            *(x + y for x, y in zip(a[8:], b[8:], strict=True)),
        )
