"""The mean, the mean size and the spread of elementary effects, with 95% intervals.

The intervals are those of Rubin's Bayesian bootstrap, with one effect added for what no trajectory
met: a high one for the upper end, and a low one for the lower. So a skewed sample gets a skewed
interval, and effects that are either 0 or 1 get nearly Clopper and Pearson's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from kernels.symbolic.numeric import Floats
from sweep.analysis.rows import Z95

# Fewer effects than this can all agree by chance.
_CONVINCING = 7
# The added effect's weight and its place. They are set for coverage on skewed and yes/no outputs.
_UNSEEN_WEIGHT = 0.75
_MARGIN, _FEW = 1.3, 10
# The largest effect stands out from this multiple of the median on. A spread hangs more on a tail.
_ALIKE_FOR_MEAN, _ALIKE_FOR_SPREAD = 1.7, 1.2


@dataclass(frozen=True)
class Effects:
    """Arrays (group, trajectory)."""

    # Of the output, from the lower level to the upper.
    changes: Floats
    # As shares of the inputs' ranges.
    steps: Floats

    def _evened(self, changes: Floats) -> Floats:
        """The slopes, if all steps are alike. Else a long step counts for more than a short one."""
        step = self.steps.mean(axis=1, keepdims=True)
        slope = changes.mean(axis=1, keepdims=True) / step
        return np.asarray(slope + (changes - slope * self.steps) / step)

    @property
    def signed(self) -> Floats:
        return self._evened(self.changes)

    @property
    def sizes(self) -> Floats:
        return self._evened(np.abs(self.changes))

    def indices(self) -> dict[str, Floats]:
        signed = self.signed
        return {
            "mu": signed.mean(axis=1),
            "mu_star": self.sizes.mean(axis=1),
            "sigma": signed.std(axis=1, ddof=1),
        }


def _end_of_mean(sample: Floats, unseen: Floats, side: int) -> Floats:
    """The 2.5% or 97.5% point of the mean under Dirichlet weights, from its first three moments."""
    n = sample.shape[1]
    total = n + _UNSEEN_WEIGHT
    weights = np.append(np.ones(n), _UNSEEN_WEIGHT) / total
    values = np.column_stack([sample, unseen])
    mean = values @ weights
    deviations = values - mean[:, None]
    sd = np.sqrt(deviations**2 @ weights)
    standard = deviations / np.where(sd > 0, sd, 1)[:, None]
    skewness = 2 * (standard**2 * standard) @ weights * np.sqrt(total + 1) / (total + 2)
    # Student's point, with Cornish and Fisher's term for skewness.
    point = side * stdtrit(n, 0.975)
    return np.asarray(mean + sd / np.sqrt(total + 1) * (point + skewness * (Z95**2 - 1) / 6))


def _beyond(sample: Floats, largest: Floats, alike: float) -> tuple[Floats, Floats]:
    """Past each extreme: a little if the effects are alike, and far if a few of them stand out."""
    n, sizes = sample.shape[1], np.abs(sample)
    top = sizes.max(axis=1)
    top = np.where(top > 0, top, 1)
    shares = sizes / top[:, None]
    typical = np.array([np.median(row[row > 1e-9]) if row.max() > 0 else 1 for row in shares])
    standing_out = np.clip(1 / typical - alike, 0, largest / top)
    stretch = standing_out * _FEW / n
    low, high = sample.min(axis=1), sample.max(axis=1)
    margin = (high - low) * _MARGIN / np.sqrt(n)
    below, above = margin - stretch * np.minimum(low, 0), margin + stretch * np.maximum(high, 0)
    return low - below, high + above


def _ends_of_spread(effects: Effects, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    signed = effects.signed
    mu = signed.mean(axis=1)
    deviations = signed - mu[:, None]
    # Unequal steps add two terms to each effect's influence on the variance.
    excess = effects.steps / effects.steps.mean(axis=1, keepdims=True) - 1
    squares = deviations**2
    squares -= 2 * excess * squares.mean(axis=1, keepdims=True)
    squares -= 2 * deviations * (deviations * excess).mean(axis=1, keepdims=True)
    least = _end_of_mean(squares, np.minimum(squares.min(axis=1), 0), -1)
    most = _end_of_mean(squares, np.maximum(high - mu, mu - low) ** 2, 1)
    n = signed.shape[1]
    return np.sqrt(np.maximum(least, 0)), np.sqrt(most * n / (n - 1))


def intervals(effects: Effects, span: float, two_valued: bool) -> dict[str, tuple[Floats, Floats]]:
    """The ends of each index. `span` is the output's range."""
    signed, sizes, values = effects.signed, effects.sizes, effects.indices()
    largest = span / effects.steps.mean(axis=1)
    # Effects that agree say nothing of how large another could be, unless the output is linear.
    agree = values["sigma"] <= 1e-6 * values["mu_star"]
    linear = (values["mu_star"] > 0) & (signed.shape[1] >= _CONVINCING)
    blind = (agree & ~linear) | two_valued
    rises, falls = (effects.changes > 0).any(axis=1), (effects.changes < 0).any(axis=1)
    limits = np.where(rises & ~falls, 0, -largest), np.where(falls & ~rises, 0, largest)
    low, high = np.where(blind, limits, _beyond(signed, largest, _ALIKE_FOR_MEAN))
    outliers = np.where(blind, limits, _beyond(signed, largest, _ALIKE_FOR_SPREAD))
    least, most = _beyond(sizes, largest, _ALIKE_FOR_MEAN)
    least, most = np.where(blind, 0, np.maximum(least, 0)), np.where(blind, largest, most)
    ends = {
        "mu": (_end_of_mean(signed, low, -1), _end_of_mean(signed, high, 1)),
        "mu_star": (np.maximum(_end_of_mean(sizes, least, -1), 0), _end_of_mean(sizes, most, 1)),
        "sigma": _ends_of_spread(effects, *outliers),
    }
    return {
        index: (np.minimum(low, values[index]), np.maximum(high, values[index]))
        for index, (low, high) in ends.items()
    }
