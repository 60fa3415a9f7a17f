"""An output as a curve of one score, which is a sum of terms.

A yes/no or skewed output is far from any short sum of smooth terms, but its score is close to one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import expit, ndtri

from kernels.symbolic.numeric import Floats
from sweep.analysis.regression.terms import Term, Terms

_ROUNDS, _NEW_TERMS, _MOST_CANDIDATES, _SHORTLIST = 8, 16, 1200, 96
# The chi-squared that a term must reach, which one in a few thousand does by chance.
_SIGNIFICANT = 14
# A share of the variance that is not worth a term.
_NEGLIGIBLE = 2e-5


class Curve(NamedTuple):
    """Straight between evenly spaced knots, and beyond the outer ones."""

    start: float
    step: float
    heights: Floats

    def _pieces(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """At each x: the height of the knot before it, the rise to the next, and how far it is."""
        place = (x - self.start) / self.step
        before = np.clip(place, 0, len(self.heights) - 2).astype(np.intp)
        return self.heights.take(before), np.diff(self.heights).take(before), place - before

    def at(self, x: Floats) -> Floats:
        height, rise, along = self._pieces(x)
        return height + rise * along

    def slope(self, x: Floats) -> Floats:
        return self._pieces(x)[1] / self.step


def fit_curve(x: Floats, y: Floats, knots: int) -> Curve:
    """By least squares, with a slight penalty on bends that carries it over gaps."""
    start, step = float(x.min()), float(np.ptp(x)) / (knots - 1)
    if step < 1e-9:
        return Curve(start, 1.0, np.full(2, y.mean()))
    place = (x.astype(float) - start) / step
    before = np.minimum(place.astype(np.intp), knots - 2)
    along = place - before
    rows, first, second, total, moment = (
        np.bincount(before, weights, knots) for weights in (None, along, along**2, y, y * along)
    )
    bends, bands = np.ones(knots - 2), np.zeros((3, knots))
    bands[0] = rows - 2 * first + second + np.convolve(bends, [1, 4, 1])
    bands[0, 1:] += second[:-1]
    bands[1, :-1] = (first - second)[:-1] - np.convolve(bends, [2, 2])
    bands[2, :-2] = bends
    right = total - moment
    right[1:] += moment[:-1]
    return Curve(start, step, solveh_banded(bands, right, lower=True, check_finite=False))


class Fit(NamedTuple):
    """Arrays (row). A change d of the score changes the loss by weight*d^2 - 2*pull*d."""

    score: Floats
    weight: Floats
    pull: Floats
    # The variance of `pull` at a weight of 1, and the share of the output's that is left.
    dispersion: float
    unexplained: float


# Takes terms (term, row) and an output with mean 0 and variance 1.
Family = Callable[[Floats, Floats], Fit]


def _solve(terms: Floats, weight: Floats, right: Floats, ridge: float) -> Floats:
    gram = (terms * weight) @ terms.T
    gram[np.diag_indices_from(gram)] += ridge + 1e-10 * gram.diagonal().max()
    return np.asarray(np.linalg.solve(gram, right), float)


def _direct(terms: Floats, y: Floats) -> Fit:
    weight = np.ones(len(y))
    score = _solve(terms, weight, terms @ y, 0) @ terms
    left = float(np.mean((y - score) ** 2))
    return Fit(score, weight, y - score, left, left)


def _logistic(terms: Floats, y: Floats) -> Fit:
    # Yes and no can be parted exactly, so only the ridge keeps the slopes finite.
    yes, slopes, ridge = y > 0, np.zeros(len(terms)), 0.002
    chance = np.full(len(y), 0.5)
    for _ in range(11):
        pull = terms @ (yes - chance) - ridge * slopes
        slopes += _solve(terms, chance * (1 - chance) + 1e-6, pull, ridge)
        chance = expit(slopes @ terms)
    left = float(np.mean((yes - chance) ** 2) / (yes.var() or 1))
    return Fit(slopes @ terms, chance * (1 - chance), yes - chance, 1.0, left)


def _curved(terms: Floats, y: Floats) -> Fit:
    """From the output's normal scores, by Gauss-Newton steps for as long as they help."""

    def judged(score: Floats) -> Fit:
        curve = fit_curve(score, y, 24)
        slope, residual = curve.slope(score), y - curve.at(score)
        left = float(np.mean(residual**2))
        return Fit(score, slope**2, slope * residual, left, left)

    _, level, counts = np.unique(y, return_inverse=True, return_counts=True)
    normal = ndtri((np.cumsum(counts) - counts / 2) / len(y))[level]
    fit = judged(_direct(terms, normal).score)
    for _ in range(5):
        step = _solve(terms, fit.weight + 0.02 * fit.weight.mean(), terms @ fit.pull, 1e-9)
        better = judged(fit.score + step @ terms)
        if not better.unexplained < 0.95 * fit.unexplained:
            break
        fit = better
    return fit


def _best_additions(fit: Fit, present: Floats, candidates: Floats, least: float) -> list[int]:
    """Forward selection: the candidates that each lower the loss by `least` or more."""
    root, chosen = np.sqrt(fit.weight), []
    lengths = np.einsum("ij,ij,j->i", candidates, candidates, fit.weight) + 1e-12
    basis = np.linalg.qr((present * root).T)[0]
    shared = candidates @ (basis * root[:, None])
    pull = fit.pull - root * (basis @ (basis.T @ (fit.pull / np.maximum(root, 1e-9))))
    pulls, own = candidates @ pull, lengths - np.sum(shared**2, axis=1)
    short = np.argsort(-(pulls**2) / (own + 1e-6 * lengths), kind="stable")[:_SHORTLIST]
    weighted, pulls = candidates[short] * root, pulls[short]
    gram = weighted @ weighted.T - shared[short] @ shared[short].T
    for _ in range(_NEW_TERMS):
        gains = pulls**2 / (np.abs(gram.diagonal()) + 1e-6 * lengths[short])
        best = int(gains.argmax())
        if not gains[best] > least or gram[best, best] <= 0:
            break
        chosen.append(int(short[best]))
        share = gram[best] / gram[best, best]
        pulls, gram = pulls - share * pulls[best], gram - np.outer(share, gram[best])
    return chosen


class Form(NamedTuple):
    """How an output is best fitted."""

    family: Family
    terms: list[Term]
    unexplained: float


def _grown(
    family: Family, terms: Terms, inputs: Floats, y: Floats, most: int, redundancy: float
) -> Form:
    chosen, values = list(terms.linear), terms.values(terms.linear, inputs)
    fit = family(values, y)
    for _ in range(_ROUNDS):
        if fit.unexplained < 10 * _NEGLIGIBLE or len(chosen) >= most:
            break
        # The terms found last come first, since the others' neighbours have been tried.
        offered = terms.beside(chosen[::-1])[:_MOST_CANDIDATES]
        if not offered:
            break
        candidates = terms.values(offered, inputs)
        least = max(_SIGNIFICANT * redundancy * fit.dispersion, _NEGLIGIBLE * len(y))
        added = _best_additions(fit, values, candidates, least)[: most - len(chosen)]
        if not added:
            break
        chosen += [offered[i] for i in added]
        values = np.vstack([values, candidates[added]])
        fit = family(values, y)
    return Form(family, chosen, fit.unexplained)


def choose_form(terms: Terms, inputs: Floats, y: Floats, most: int, redundancy: float) -> Form:
    """With at most `most` terms, for an output with mean 0 and variance 1."""
    if len(np.unique(y)) == 2:
        return _grown(_logistic, terms, inputs, y, most, redundancy)
    direct = _grown(_direct, terms, inputs, y, most, redundancy)
    if direct.unexplained < 1e-3 and len(direct.terms) < most / 2:
        return direct
    curved = _grown(_curved, terms, inputs, y, most, redundancy)
    # Of two close fits, the shorter does better on other rows.
    return min(direct, curved, key=lambda form: (form.unexplained + 1e-3) * len(form.terms))
