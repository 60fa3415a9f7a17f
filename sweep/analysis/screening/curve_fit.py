"""A ridge regression on all of eFAST's curves together, checked on curves left out of it.

The rows of a curve lie on one surface, so a fit can follow them and still be wrong elsewhere. Only
other curves can show that.
"""

from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.screening.curve_basis import CurveBasis

_MOST_FOLDS = 4
# The noise variances that are tried, for an output of variance 1.
_PENALTIES = np.geomspace(1e-8, 100, 21)


class Fit(NamedTuple):
    coefficients: Floats
    # The jackknife's errors of the coefficients, as an array (term, fold).
    shifts: Floats
    # The mean square of the residuals, on curves that were left out.
    unexplained: float


class _Ridge:
    """Solves for every penalty at once. `scale` is each coefficient's size before any data."""

    def __init__(self, gram: Floats, scale: Floats) -> None:
        strengths, directions = np.linalg.eigh(gram * np.outer(scale, scale))
        self._strengths, self._directions = np.maximum(strengths, 0), directions * scale[:, None]

    def solve(self, moments: Floats) -> Floats:
        """An array (penalty, term)."""
        shrunk = moments @ self._directions / (self._strengths + _PENALTIES[:, None])
        return np.asarray(shrunk @ self._directions.T)

    def errors(self, noise: float) -> Floats:
        """What the curves cannot tell apart keeps its whole prior size."""
        return np.asarray(self._directions * np.sqrt(noise / (self._strengths + noise)))


class CurveFitter:
    """All that does not depend on the output is worked out once."""

    def __init__(self, basis: CurveBasis, curves: tuple[int, ...]) -> None:
        self.basis, self.curves = basis, curves
        self._folds = [curves[i::_MOST_FOLDS] for i in range(min(_MOST_FOLDS, len(curves)))]
        self._grams = np.zeros((len(self._folds), len(basis.roughness), len(basis.roughness)))
        for gram, fold in zip(self._grams, self._folds, strict=True):
            for curve in fold:
                for _, piece in basis.pieces(curve):
                    gram += piece @ piece.T
        # Rough terms are expected to be small, and the constant is free.
        variances = basis.roughness**-2
        scale = np.sqrt(variances / variances[1:].sum())
        scale[0] = 10
        whole = self._grams.sum(axis=0)
        self._ridge = _Ridge(whole, scale)
        self._others = [_Ridge(whole - gram, scale) for gram in self._grams]

    def _fit(self, moments: Floats, rows: int) -> Fit:
        total = moments.sum(axis=0)
        pairs = zip(self._others, moments, strict=True)
        trials = np.array([others.solve(total - own) for others, own in pairs])
        explained = (trials * (2 * moments[:, None] - trials @ self._grams)).sum(axis=(0, 2))
        unexplained = np.maximum(1 - explained / rows, _PENALTIES[0])
        # With a penalty below the noise, a fit can swing wildly in tails that no curve reaches.
        best = int(np.where(unexplained <= _PENALTIES, unexplained, np.inf).argmin())
        coefficients = self._ridge.solve(total)[best]
        shifts = (trials[:, best] - coefficients).T * np.sqrt(1 - 1 / len(trials))
        return Fit(coefficients, shifts, float(unexplained[best]))

    def fits(self, values: Floats) -> list[Fit]:
        """`values` is an array (response, curve, row), each response of mean 0 and variance 1."""
        moments = np.zeros((len(values), *self._grams.shape[:2]))
        for number, fold in enumerate(self._folds):
            for curve in fold:
                for rows, piece in self.basis.pieces(curve):
                    moments[:, number] += values[:, curve, rows] @ piece.T
        return [self._fit(each, len(self.curves) * values.shape[2]) for each in moments]

    def errors(self, fit: Fit) -> Floats:
        """Columns whose outer products add up to the covariance of the coefficients' errors."""
        # A fit to fewer curves is worse than the whole, so the jackknife overstates.
        return np.column_stack([self._ridge.errors(fit.unexplained), fit.shifts / np.sqrt(2)])
