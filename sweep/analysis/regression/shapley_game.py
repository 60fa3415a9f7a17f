"""Shapley effects: what an input takes off the variance, in the mean over orders of learning them.

With few inputs every subset is fitted. With many, orders are drawn, each with its reverse.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.regression.score import fit_curve
from sweep.analysis.regression.subset_fits import SubsetFits
from sweep.analysis.rows import Estimate
from sweep.analysis.samples.batches import Batches, thinned

# Subsets times rows: the most that are fitted in each fold, and that are judged.
_FITTED, _JUDGED = 2**23, 2**25
_MOST_FITTED_ROWS, _MOST_SUBSETS = 2**15, 512
# Pairs of orders: the fewest that are fitted, and the cheap ones that go with each of those.
_PAIRS, _CHEAP_PAIRS = 24, 256
# Interactions of three or more make the orders differ. Past this error, more work is spent.
_UNLUCKY, _SUBSETS_IF_UNLUCKY = 0.006, 2048
_MOST_CELL_WORK = 2**28


class Effects(NamedTuple):
    estimates: list[Estimate]
    # The share of the variance that the fit to all inputs leaves. Its true value is 0.
    unexplained: float


class _Gains(NamedTuple):
    # What each input takes off the sum of squares (stage, input, batch), and that sum (batch).
    parts: Floats
    wholes: Floats
    # The rows that every subset was judged on.
    rows: Indices
    # For each input: what to add to its share for the luck of the orders, and the error left.
    shift: Floats | float = 0.0
    error: Floats | float = 0.0


def _all_subsets(count: int) -> tuple[Flags, Floats]:
    """The subsets (subset, input), and each one's weight (input, subset) in each effect."""
    subsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
    chance = np.array([1 / (count * math.comb(count - 1, k)) for k in range(count)] + [0])
    sizes = subsets.sum(axis=1)
    return subsets, np.where(subsets.T, -chance[sizes - 1], chance[sizes])


def can_enumerate(inputs: Floats) -> bool:
    return bool(2 ** len(inputs) * max(inputs.shape[1], 2**12) <= _MOST_CELL_WORK)


def exact_effects(inputs: Floats, y: Floats) -> Floats:
    """Where the rows are all that there is, from the means of y in each subset's cells."""
    levels = [np.unique(x, return_inverse=True)[1] for x in inputs]
    losses = np.empty(2 ** len(inputs))

    def visit(subset: int, cell: Indices, first: int) -> None:
        sizes = np.maximum(np.bincount(cell), 1)
        losses[subset] = 1 - np.sum(np.bincount(cell, y) ** 2 / sizes) / len(y)
        for j in range(first, len(levels)):
            finer = cell * (levels[j].max() + 1) + levels[j]
            if finer.max() > 4 * len(y):
                finer = np.unique(finer, return_inverse=True)[1]
            visit(subset | 1 << j, finer, j + 1)

    visit(0, np.zeros(len(y), int), 0)
    return _all_subsets(len(inputs))[1] @ losses


def _paired_orders(count: int, pairs: int, random: np.random.Generator) -> Indices:
    """As (pair, direction, place). The reverse makes up exactly for an interaction of two."""
    orders = random.permuted(np.tile(np.arange(count), (pairs, 1)), axis=1)
    return np.stack([orders, orders[:, ::-1]], axis=1)


def _by_input(steps: Floats, orders: Indices) -> Floats:
    """From (pair, direction, place) to (pair, input)."""
    return np.asarray(np.take_along_axis(steps, np.argsort(orders), axis=-1).mean(axis=1))


def _linear_shares(moments: Floats, orders: Indices) -> Floats:
    """The share of the score that a line explains after each step of each order."""
    ridge = 1e-9 * np.eye(len(moments))
    last = np.full((*orders.shape[:2], 1), len(moments) - 1)
    places = np.concatenate([orders, last], axis=-1)
    factors = np.linalg.cholesky((moments + ridge)[places[..., None], places[..., None, :]])
    return np.cumsum(factors[..., -1, :-1] ** 2, axis=-1)


def _luck(
    moments: Floats, orders: Indices, explained: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The shift and the error of `_Gains`, from the shares explained after each step.

    What a line explains is cheap for thousands of orders, and so serves as a control variate.
    """
    linear = _linear_shares(moments, orders)
    curve = fit_curve(linear.ravel(), explained.ravel(), 12)

    def gains(shares: Floats, orders: Indices) -> Floats:
        return _by_input(np.diff(shares, prepend=0), orders)

    real, guessed = gains(explained, orders), gains(curve.at(linear), orders)
    cheap = (_paired_orders(len(moments) - 1, _CHEAP_PAIRS, random) for _ in orders)
    usual = np.vstack([gains(curve.at(_linear_shares(moments, many)), many) for many in cheap])
    apart = guessed - guessed.mean(axis=0)
    slope = np.clip(np.sum(apart * real) / (np.sum(apart**2) + 1e-12), 0, 1)
    variance = (real - slope * guessed).var(axis=0, ddof=1) / len(orders)
    variance += slope**2 * usual.var(axis=0) / len(usual)
    return slope * (usual.mean(axis=0) - guessed.mean(axis=0)), np.sqrt(variance)


def _over_subsets(fits: SubsetFits, weights: Floats, rows: Indices) -> _Gains:
    wholes = fits.batches.among(rows).sums(fits.y[rows] ** 2)
    losses = fits.losses(np.arange(len(fits.subsets)), rows)
    return _Gains(weights[:, 1:] @ losses + np.outer(weights[:, 0], wholes), wholes, rows)


def _over_orders(
    fits: SubsetFits, orders: Indices, steps: Indices, budget: float, random: np.random.Generator
) -> _Gains:
    """`steps` numbers the subset after each step. Many rows are shared out among the orders."""
    batches, rows, pairs = fits.batches, len(fits.y), len(orders)
    needed = min(pairs, steps.size * rows / budget)
    teams = next(k for k in range(1, pairs + 1) if pairs % k == 0 and k >= needed)
    team_of_row, explained = random.integers(teams, size=rows), np.empty(orders.shape)
    parts, wholes = np.zeros((2, orders.shape[-1], batches.count)), np.zeros(batches.count)
    for team, members in enumerate(np.split(np.arange(pairs), teams)):
        own = team_of_row == team
        subsets, place = np.unique(steps[members], return_inverse=True)
        whole = batches.among(own).sums(fits.y[own] ** 2)
        taken = whole - fits.losses(subsets, np.flatnonzero(own))[:, place]
        explained[members] = taken[1].sum(axis=-1) / whole.sum()
        # From (stage, pair, direction, place, batch) to the same by input.
        by_input = np.argsort(orders[members])[None, ..., None]
        gains = np.take_along_axis(np.diff(taken, axis=3, prepend=0), by_input, axis=3)
        parts += gains.mean(axis=(1, 2))
        wholes += whole
    return _Gains(
        parts, wholes, np.flatnonzero(own), *_luck(fits.moments, orders, explained, random)
    )


def estimated_effects(
    inputs: Floats,
    y: Floats,
    batches: Batches,
    seed: int,
    effort: float = 1,
    any_shape: bool = True,
) -> Effects:
    """For `y` with mean 0 and variance 1. An `effort` below 1 is quicker and less precise."""
    count, random = len(inputs), np.random.default_rng(seed)
    pairs = _PAIRS if effort == 1 else _PAIRS // 2

    def fitted(subsets: Flags) -> SubsetFits:
        most = int(min(effort * _MOST_FITTED_ROWS, max(2000, effort * _FITTED / len(subsets))))
        return SubsetFits(inputs, y, batches, subsets, most, random, any_shape)

    def by_subsets() -> Effects:
        subsets, weights = _all_subsets(count)
        judged = thinned(np.arange(len(y)), int(2 * effort * _JUDGED / len(subsets)), random)
        fits = fitted(subsets[1:])
        return _effects(fits, _over_subsets(fits, weights, judged))

    def by_orders(pairs: int) -> tuple[Effects, float]:
        """With the largest error from the luck of the orders."""
        orders = _paired_orders(count, pairs, random)
        known = np.argsort(orders)[..., None, :] <= np.arange(count)[:, None]
        subsets, steps = np.unique(known.reshape(-1, count), axis=0, return_inverse=True)
        fits = fitted(subsets)
        gains = _over_orders(fits, orders, steps.reshape(orders.shape), effort * _JUDGED, random)
        return _effects(fits, gains), float(np.max(gains.error))

    if 2**count <= max(effort * _MOST_SUBSETS, pairs * count):
        return by_subsets()
    if effort * len(y) > 10**5:
        # With so many rows, the luck of the orders would be most of the error.
        pairs *= max(1, 48 // count)
    effects, luck = by_orders(pairs)
    if effort < 1 or not luck > _UNLUCKY:
        return effects
    if 2**count <= _SUBSETS_IF_UNLUCKY:
        return by_subsets()
    more = _SUBSETS_IF_UNLUCKY // count // _PAIRS * _PAIRS
    return by_orders(more)[0] if more >= 2 * pairs else effects


def _effects(fits: SubsetFits, gains: _Gains) -> Effects:
    rough, refined = gains.parts.sum(axis=-1) / gains.wholes.sum()
    shares, unexplained = refined + gains.shift, abs(1 - refined.sum())
    # The fits' noise averages out only over their terms, however many rows judge them.
    of_fits = 0.25 * np.sqrt(len(fits.used) / len(shares)) / fits.worth
    of_rows = fits.batches.among(gains.rows).ratio_error(gains.parts[1], gains.wholes)
    half = fits.batches.t95 * np.sqrt(of_rows**2 + of_fits**2 + (1.15 * gains.error) ** 2)
    # Further terms could move an effect as far as the last two thirds of them did.
    moves = np.hypot(refined - rough, 0.5 * np.sqrt(np.mean((refined - rough) ** 2)))
    half = np.hypot(half, (2 if fits.any_shape else 1.5) * moves)
    # What no fit explains could be any one input's.
    low, high = shares - half, np.maximum(shares, 0) + half + unexplained
    values = np.maximum(shares, 0) / np.maximum(shares, 0).sum()
    ends = np.minimum(low, values), np.maximum(high, values)
    return Effects(list(map(Estimate, values, *ends)), float(unexplained))
