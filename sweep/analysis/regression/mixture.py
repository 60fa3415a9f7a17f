"""A score's mean given some of the inputs, from a mixture of Gaussians fitted to both.

Where a posterior has several modes or is bent, the known inputs tell in which part a row lies, and
no short sum of terms follows that.
"""

import numpy as np
from scipy.special import softmax

from kernels.symbolic.numeric import Flags, Floats, Indices

_MOST_PARTS, _STEPS, _ROWS_PER_NUMBER = 8, 40, 3


def _with_one(x: Floats) -> Floats:
    return np.vstack([np.ones(x.shape[1], x.dtype), x])


def _products(x: Floats) -> Floats:
    """Of each pair among 1 and the rows of x, as (pair, row)."""
    x = _with_one(x)
    return np.vstack([row * x[i:] for i, row in enumerate(x)])


def _log_densities(shares: Floats, means: Floats, precisions: Floats, log_dets: Floats) -> Floats:
    """Each part's, as slopes on `_products`. The last axes are the variables'."""
    size, pulls = means.shape[-1], np.einsum("...ij,...j->...i", precisions, means)
    form = np.zeros((*precisions.shape[:-2], size + 1, size + 1))
    form[..., 0, 0] = np.log(shares) - (log_dets + np.sum(pulls * means, axis=-1)) / 2
    form[..., 0, 1:], form[..., 1:, 1:] = pulls, -precisions * (1 - np.eye(size) / 2)
    return form[(..., *np.triu_indices(size + 1))]


def _fit(x: Floats, parts: int, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The parts' shares, means and covariances, by expectation and maximisation."""
    size, products = len(x), _products(x)
    whole, (first, second) = np.cov(x), np.triu_indices(size + 1)
    # Each seed is likelier the farther it is from the earlier ones.
    distances = [np.sum((x - x[:, [random.integers(x.shape[1])]]) ** 2, axis=0)]
    while len(distances) < parts:
        chances = np.min(distances, axis=0) + 1e-9
        seed = random.choice(len(chances), p=chances / chances.sum())
        distances.append(np.sum((x - x[:, [seed]]) ** 2, axis=0))
    weights = softmax(-np.array(distances), axis=0)
    for _ in range(_STEPS):
        sums = np.empty((parts, size + 1, size + 1))
        sums[:, first, second] = sums[:, second, first] = weights @ products.T
        counts = sums[:, 0, 0] + 1e-6
        means = sums[:, 0, 1:] / counts[:, None]
        scatter = sums[:, 1:, 1:] - sums[:, 0, 1:, None] * means[:, None]
        # One more row, as wide as the whole sample, keeps a part from shrinking to a point.
        covariances = (scatter + whole) / (counts[:, None, None] + 1) + 1e-5 * np.eye(size)
        inverse = np.asarray(np.linalg.inv(covariances), float)
        log_dets = np.linalg.slogdet(covariances)[1]
        weights = softmax(_log_densities(counts, means, inverse, log_dets) @ products, axis=0)
    return counts, means, covariances


def affordable_parts(inputs: int, rows: float) -> int:
    numbers = (inputs + 2) * (inputs + 3) / 2
    return min(_MOST_PARTS, int(rows / numbers / _ROWS_PER_NUMBER))


class Mixture:
    """For standardised inputs `x` (input, row), and each of `subsets` (subset, input)."""

    def __init__(
        self, x: Floats, score: Floats, subsets: Flags, parts: int, random: np.random.Generator
    ) -> None:
        shares, means, covariances = _fit(np.vstack([x, score]), parts, random)
        centres, densities, lines = means[:, :-1], [], []
        for known in subsets:
            both = np.outer(known, known)
            own = np.where(both, covariances[:, :-1, :-1], np.eye(len(x)))
            precisions = np.linalg.inv(own) * both
            densities.append(_log_densities(shares, centres, precisions, np.linalg.slogdet(own)[1]))
            slopes = np.einsum("kij,kj->ki", precisions, covariances[:, -1, :-1])
            lines.append(np.column_stack([means[:, -1] - np.sum(slopes * centres, axis=1), slopes]))
        # As (subset, part, slope).
        self.densities, self.lines = np.array(densities, np.float32), np.array(lines, np.float32)

    def means(self, subsets: Indices, x: Floats) -> Floats:
        """As (subset, row)."""
        products, found = _products(x), np.empty((len(subsets), x.shape[1]), x.dtype)
        for row, subset in zip(found, subsets, strict=True):
            logs = self.densities[subset] @ products
            weights = np.exp(np.maximum(logs - logs.max(axis=0), -30))
            weighted = weights * (self.lines[subset] @ products[: len(x) + 1])
            row[:] = weighted.sum(axis=0) / weights.sum(axis=0)
        return found
