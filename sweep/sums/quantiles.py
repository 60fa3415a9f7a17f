"""Quantiles in bounded memory, from evenly spaced order statistics of each chunk."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.sums.stacks import Stack

_PER_CHUNK, _KEPT, _MOST = 512, 2048, 8192


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


@dataclass(frozen=True)
class QuantileSketch:
    """Arrays (response, point): values, and how many runs each stands for."""

    points: Floats
    weights: Floats

    @classmethod
    def of(cls, stacks: Iterable[Stack]) -> "QuantileSketch":
        points, weights = [], []
        for stack in stacks:
            values, size = stack.known, min(_PER_CHUNK, max(stack.values.shape[1], 1))
            known, shape = values.shape[1], (len(values), size)
            picked = (_middles(size) * known).astype(int)
            points.append(np.sort(values).take(picked, axis=1) if known else np.zeros(shape))
            weights.append(np.full(shape, known / size))
        return cls(np.vstack(points), np.vstack(weights))

    def quantiles(self, levels: Floats) -> Floats:
        """An array (response, level); NaN for a response with no values."""
        found = np.full((len(self.points), len(levels)), np.nan)
        for row, points, weights in zip(found, self.points, self.weights, strict=True):
            order = np.flatnonzero(weights)
            if len(order):
                order = order[np.argsort(points[order])]
                ranks = np.cumsum(weights[order])
                row[:] = points[order][np.searchsorted(ranks, levels * ranks[-1])]
        return found

    def __add__(self, other: "QuantileSketch") -> "QuantileSketch":
        both = QuantileSketch(
            np.hstack([self.points, other.points]), np.hstack([self.weights, other.weights])
        )
        if both.points.shape[1] <= _MOST:
            return both
        weights = np.repeat(both.weights.sum(axis=1, keepdims=True) / _KEPT, _KEPT, axis=1)
        return QuantileSketch(np.nan_to_num(both.quantiles(_middles(_KEPT))), weights)
