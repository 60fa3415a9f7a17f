"""Counts, means and spreads of each response, which merge across chunks without cancellation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.sums.stacks import Stack, mean_and_spread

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
    def of(cls, stacks: Iterable[Stack], block: int) -> "Moments":
        found = []
        for stack in stacks:
            values, known = stack.values, stack.known
            own = whole = (known.shape[1], *stack.mean_and_spread)
            if block > 1:
                means = np.einsum("rij->ri", values.reshape(len(values), -1, block)) / block
                if (complete := stack.whole_blocks(block)) is not None:
                    means = means.compress(complete, axis=1)
                whole = (means.shape[1], *mean_and_spread(means))
            extremes = known.min(axis=1, initial=np.inf), known.max(axis=1, initial=-np.inf)
            signs = ([np.count_nonzero(row) for row in x] for x in (known > 0, known < 0))
            rows = (*own, *whole, *extremes, values.shape[1] - known.shape[1], *signs)
            found.append(np.empty((len(rows), len(values))))
            for target, row in zip(found[-1], rows, strict=True):
                target[:] = row
        return cls(*np.hstack(found))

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
