"""A sparse polynomial, grown by least squares on Saltelli's blocks.

A block gives the equations of its A row, its B row, and each group's change from A. A change
holds only the terms of its own group, so it shows them free of what the others leave unexplained,
and the work does not grow with the length of a block.

Each round adds the products of a known term and one more function that the residuals show most
clearly, and drops the terms that have turned out to be noise.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.variance.basis import Basis
from sweep.analysis.variance.polynomial import Polynomial, Term, Terms

_ROUNDS, _MOST_PARENTS, _MOST_INPUTS = 10, 96, 6
# A round that leaves more than this of the residuals' mean square is the last.
_PROGRESS = 0.85
# Degrees past an input's highest so far. Two are needed to see past an even or odd function.
_LOOK_AHEAD = 3
# Squared t statistics: for a term to stay, and for a new one to come in.
_STAYS, _ENTERS = 6.0, 12.0
# The responses of a series have few shapes among them, and terms are sought for these.
_MOST_SHAPES = 4
# How firmly a coefficient is held to its likely size; 1 would be Bayes's rule.
_RIDGE = 3.0
# The most that a change's equation outweighs a row's.
_HEAVIEST = 300.0
# Of outputs with a variance of 1, the mean squares of mere rounding, and of a fit that is done.
_EXACT, _CLOSE_ENOUGH = 1e-22, 1e-7


@dataclass(frozen=True)
class Blocks:
    # The basis at A and at B (function, block).
    a: Floats
    b: Floats
    # (response, equation, block): the output at A, at B, and each group's change from A.
    sides: Floats

    @classmethod
    def of(cls, a: Floats, b: Floats, y: Floats, groups: int) -> "Blocks":
        """From outputs (response, row of the block, block).

        Single precision halves the work, and no error of a fit can bias a control variate.
        """
        sides = np.hstack([y[:, [0, -1]], y[:, 1 : 1 + groups] - y[:, :1]])
        single: list[Any] = [np.ascontiguousarray(x, np.float32) for x in (a, b, sides)]
        return cls(*single)


class _Fit:
    """Weighted least squares on the terms of `expected`, which has the likely square of each.

    Where inputs have thin tails, large terms can cancel on every block and differ wildly beyond
    them. A ridge holds each coefficient to its likely size, and fades as the fit becomes exact.
    """

    def __init__(
        self, basis: Basis, blocks: Blocks, expected: dict[Term, float], noise: Floats
    ) -> None:
        self.terms = terms = Terms(basis, list(expected))
        pooled = np.maximum(noise.mean(axis=0), _EXACT)
        # An array (equation).
        self.weights = weights = np.minimum(pooled[:2].mean() / pooled, _HEAVIEST)
        at_a, at_b = terms.at(blocks.a), terms.at(blocks.b)
        changes = list(terms.changes(blocks.a, blocks.b, at_a))
        gram = at_a @ at_a.T + at_b @ at_b.T
        moments = at_a @ blocks.sides[:, 0].T + at_b @ blocks.sides[:, 1].T
        for group, own, change in changes:
            gram[np.ix_(own, own)] += weights[2 + group] * (change @ change.T)
            moments[own] += weights[2 + group] * (change @ blocks.sides[:, 2 + group].T)
        likely = np.array([expected[term] for term in terms.list])
        gram[np.diag_indices(len(gram))] += _RIDGE * pooled[0] / likely + 1e-6 * at_a.shape[1]
        self.coefficients = np.linalg.solve(gram, moments).T.copy()
        self.residuals = blocks.sides.copy()
        self.residuals[:, 0] -= self.coefficients @ at_a
        self.residuals[:, 1] -= self.coefficients @ at_b
        for group, own, change in changes:
            self.residuals[:, 2 + group] -= self.coefficients[:, own] @ change
        # (response, equation): mean squares, A's and B's pooled.
        self.noise = np.maximum((self.residuals**2).mean(axis=2), _EXACT)
        self.noise[:, :2] = self.noise[:, :2].mean(axis=1, keepdims=True)

    def clarity(self) -> Floats:
        """(response, term): each coefficient's squared t statistic."""
        size = 2 + 2 * self.weights[2:] @ self.terms.has
        noise = 2 * self.noise[:, :1] + 2 * (self.noise * self.weights**2)[:, 2:] @ self.terms.has
        return np.asarray((self.coefficients * size) ** 2 * self.residuals.shape[2] / noise)


def _leading(residuals: Floats) -> Floats:
    """The few combinations of the responses that hold most of their residuals."""
    if len(residuals) <= _MOST_SHAPES:
        return residuals
    flat = residuals.reshape(len(residuals), -1)
    shapes = np.linalg.eigh(flat @ flat.T)[1][:, -_MOST_SHAPES:]
    return np.asarray(np.tensordot(shapes.T, residuals, 1))


def _parents(fit: _Fit) -> Terms:
    """The largest terms, and each of them less one function, whose degree can then change."""
    sizes, found = np.abs(fit.coefficients).max(axis=0), dict.fromkeys([()])
    for i in np.argsort(-sizes, kind="stable"):
        term = fit.terms.list[i]
        found |= dict.fromkeys(term[:k] + term[k + 1 :] for k in range(len(term)))
        if len(term) < _MOST_INPUTS:
            found[term] = None
        if len(found) >= _MOST_PARENTS:
            break
    return Terms(fit.terms.basis, list(found))


def _candidates(blocks: Blocks, fit: _Fit, active: Flags, most: int) -> dict[Term, float]:
    """The largest new terms that the residuals show clearly, each with its likely square."""
    basis, weights, parents = fit.terms.basis, fit.weights, _parents(fit)
    highest = np.zeros(basis.factor.max() + 2, int)
    np.maximum.at(highest, basis.factor[fit.terms.slots], basis.degree[fit.terms.slots])
    columns = np.flatnonzero(active & (basis.degree <= highest[basis.factor] + _LOOK_AHEAD))
    groups, a, b = basis.group[columns], blocks.a[columns], blocks.b[columns]
    at_a, at_b = parents.at(blocks.a), parents.at(blocks.b)
    changes = list(parents.changes(blocks.a, blocks.b, at_a))

    def over_equations(each: Floats) -> Floats:
        """(parent, column): a sum over the equations that the product appears in."""
        own = np.where(parents.has[groups].T, 0, each[2 + groups])
        return np.asarray(each[0] + each[1] + 2 * ((each[2:] @ parents.has)[:, None] + own))

    gains, clarity = np.zeros((2, len(at_a), len(columns)))
    for residuals in _leading(fit.residuals):
        r = residuals * weights[:, None]
        through_parent = at_a * r[0]
        moments = at_b @ (b * r[1]).T + at_a @ ((b - a) * r[2 + groups]).T
        for group, own, change in changes:
            through_parent[own] += change * r[2 + group]
            shared = np.flatnonzero(groups == group)
            moments[np.ix_(own, shared)] += change @ ((b[shared] - a[shared]) * r[2 + group]).T
        moments += through_parent @ a.T
        noise = over_equations(np.maximum((r**2).sum(axis=1), _EXACT))
        clarity = np.maximum(clarity, moments**2 / noise)
        gains += (moments / over_equations(weights)) ** 2
    repeats = (basis.factor[parents.slots][..., None] == basis.factor[columns]).any(axis=1)
    rows, places = np.nonzero((clarity > _ENTERS) & ~repeats)
    known, found = set(fit.terms.list), dict[Term, float]()
    for k in np.argsort(-(gains * over_equations(weights))[rows, places], kind="stable"):
        term = tuple(sorted((*parents.list[rows[k]], int(columns[places[k]]))))
        if term not in known:
            found.setdefault(term, gains[rows[k], places[k]] / a.shape[1] ** 2 / len(fit.noise))
        if len(found) >= most:
            break
    return found


def _polynomial(fit: _Fit, moves: Flags) -> Polynomial:
    """A response takes no term of a group that does not move it."""
    foreign = ~moves @ fit.terms.has
    return Polynomial(fit.terms, np.where(foreign, 0, fit.coefficients).astype(float))


def _clear_terms(fit: _Fit) -> dict[Term, float]:
    stays, squares = fit.clarity().max(axis=0) > _STAYS, (fit.coefficients**2).mean(axis=0)
    return {fit.terms.list[i]: squares[i] for i in np.flatnonzero(stays)} | {(): 1.0}


class Fitted(NamedTuple):
    polynomial: Polynomial
    # The mean square of its residuals.
    left: float
    # The same terms fitted to the inner blocks alone. Where the two differ, neither can be trusted.
    inner: Polynomial


def fit_polynomial(basis: Basis, blocks: Blocks, most_terms: int, inner: Flags) -> Fitted:
    """The outputs should have a mean near 0 and a variance near 1."""
    count, squares = blocks.a.shape[1], (blocks.sides**2).mean(axis=2)
    moves = squares[:, 2:] > _EXACT
    active = (basis.factor >= 0) & moves.any(axis=0)[basis.group]
    most_terms = min(most_terms, count * (2 + int(moves.any(axis=0).sum())) // 8, 2 * count)
    linear = np.flatnonzero(active & (basis.degree == 1))[: most_terms // 2].tolist()
    kept: dict[Term, float] = dict.fromkeys([(), *((x,) for x in linear)], 1.0)
    fit = _Fit(basis, blocks, kept, 0 * squares)
    for _ in range(_ROUNDS if active.any() else 0):
        if fit.noise.max() <= _CLOSE_ENOUGH or len(kept) >= 0.8 * most_terms:
            break
        room = min(most_terms - len(kept), max(32, 2 * len(kept)))
        if not (new := _candidates(blocks, fit, active, room)):
            break
        before, fit = fit, _Fit(basis, blocks, new | kept, fit.noise)
        kept = _clear_terms(fit)
        if (fit.noise[:, 0] > _PROGRESS * before.noise[:, 0]).all():
            break
    if len(kept := _clear_terms(fit)) < 0.8 * len(fit.terms.list):
        fit = _Fit(basis, blocks, kept, fit.noise)
    within = fit
    if not inner.all():
        fewer = Blocks(*(x[..., inner] for x in (blocks.a, blocks.b, blocks.sides)))
        squares = (fit.coefficients**2).mean(axis=0) + _EXACT
        within = _Fit(basis, fewer, dict(zip(fit.terms.list, squares, strict=True)), fit.noise)
    left = float(fit.noise[:, 0].mean())
    return Fitted(_polynomial(fit, moves), left, _polynomial(within, moves))
