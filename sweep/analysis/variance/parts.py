"""Indices and their errors from the consecutive parts of a Sobol sequence.

Each part is itself well spread, so the parts differ far less than as many independent blocks would.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.sums.sobol import PARTS, SobolSums, part_size, sums_by_part
from sweep.sums.stacks import stacks

# Three standard errors for 32 parts. Two would do on average, but not for every single index:
# a pattern that all parts share does not show between them.
_LEVEL = 0.9973


def _chunk_sums(ensemble: Ensemble, index: int, blocks: range) -> SobolSums:
    sums = ensemble.sobol_sums(index)
    if sums.parts is not None:
        return sums
    plan, missing = ensemble.plan, np.full(len(ensemble.chunks[index]), np.nan)
    stored = ensemble.read(index, list(plan.stored_outputs))
    values = (x.of(stored[x.output]) if x.output in stored else missing for x in plan.responses)
    return SobolSums.of(stacks(values), plan.design.block, len(plan.design.groups), blocks.start)


def part_sums(ensemble: Ensemble, n: int) -> Floats:
    """(response, term, part) of 1, m, v and each q, in the units of `ensemble.history[n]`."""
    found = np.zeros((1, 1, PARTS))
    for index, blocks in ensemble.chunks_until(n):
        own, size = _chunk_sums(ensemble, index, blocks), part_size(blocks.stop)
        moved = own.parts_in(ensemble.history[n])
        parts = (blocks.start // size + np.arange(moved.shape[2])) * size // part_size(n)
        found = found + sums_by_part(moved, parts, PARTS)
    return found


@dataclass(frozen=True)
class Shares:
    """Arrays (response, index). The last index is the variance itself."""

    values: Floats
    # (response, index, part): what each part adds to the value's error, to first order.
    errors: Floats
    # (response): the parts that have a block.
    parts: Floats

    @classmethod
    def of(cls, sums: Floats) -> "Shares":
        """From an array like that of `part_sums`."""
        counts = sums[:, :1]
        blocks = counts.sum(axis=2, keepdims=True)
        means = sums.sum(axis=2, keepdims=True) / blocks
        errors = (sums - counts * means) / blocks
        variance = means[:, 2:3] - means[:, 1:2] ** 2
        of_variance = errors[:, 2:3] - 2 * means[:, 1:2] * errors[:, 1:2]
        values = means[:, 3:] / variance
        return cls(
            np.hstack([values, variance])[..., 0],
            np.hstack([(errors[:, 3:] - values * of_variance) / variance, of_variance]),
            np.count_nonzero(counts[:, 0], axis=1),
        )

    def towards(self, other: "Shares") -> "Shares":
        """For each index, the blend of two estimates from the same parts that varies least."""
        gap = self.errors - other.errors
        step = np.clip((self.errors * gap).sum(axis=2) / (gap * gap).sum(axis=2), 0, 1)
        step = np.where(other.values[:, -1:] > 0, np.nan_to_num(step), 0)
        values = self.values + step * np.nan_to_num(other.values - self.values)
        return Shares(values, self.errors - step[..., None] * np.nan_to_num(gap), self.parts)

    def pooled(self, numbers: list[int], units: Floats) -> "Shares":
        """These responses as one, each weighted by its variance, which is in `units`."""
        values, errors = self.values[numbers], self.errors[numbers]
        total = units @ values[:, -1]
        weights = units * values[:, -1] / total
        mean = (weights[:, None] * values).sum(axis=0)
        of_weights = errors[:, -1:] * (units / total)[:, None, None]
        moved = weights[:, None, None] * errors + (values - mean)[..., None] * of_weights
        return Shares(mean[None], moved.sum(axis=0)[None], self.parts[numbers].min(keepdims=True))

    def half_widths(self) -> Floats:
        """Of each index but the variance."""
        parts = self.parts[:, None]
        squares = (self.errors[:, :-1] ** 2).sum(axis=2) * parts / (parts - 1)
        return np.asarray(stdtrit(parts - 1, _LEVEL) * np.sqrt(squares))
