"""The variance that an output keeps when a subset of the inputs is known, for many subsets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.methods.batches import Batches, thinned
from sweep.analysis.methods.score import Curve, choose_form, fit_curve
from sweep.analysis.methods.terms import Term, Terms

_FOLDS, _CHOOSING_ROWS, _MOST_TERMS, _ROWS_PER_TERM = 3, 6000, 400, 12
# The subsets and the rows that are worked on at once.
_SUBSETS, _ROWS = 64, 8192


class _FoldFit(NamedTuple):
    """For each subset: a score, a curve of it, and a refinement. Slopes are (subset, term)."""

    score: NDArray[np.float32]
    curves: list[Curve]
    refinement: NDArray[np.float32]

    def predictions(self, subsets: Indices, values: Floats) -> tuple[Floats, Floats]:
        """Before and after the refinement, as (subset, row)."""
        rough = self.score[subsets] @ values[: self.score.shape[1]]
        for row, subset in zip(rough, subsets, strict=True):
            row[:] = self.curves[subset].at(row)
        return rough, rough + self.refinement[subsets] @ values


class SubsetFits:
    """Regressions of `y`, with mean 0 and variance 1, on each of `subsets` (subset, input).

    Each of three folds has its own. A row's loss is the product of its residuals from the two
    folds that it is not in: their errors are independent, so their noise adds nothing to its mean.
    """

    def __init__(
        self,
        inputs: Floats,
        y: Floats,
        batches: Batches,
        subsets: Flags,
        most_rows: int,
        random: np.random.Generator,
    ) -> None:
        self.inputs, self.y, self.batches, self.subsets = inputs, y, batches, subsets
        self.fold, self.bounds = batches.of_row % _FOLDS, (y.min(), y.max())
        folds = [thinned(np.flatnonzero(self.fold == k), most_rows, random) for k in range(_FOLDS)]
        # The independent rows that a fold's fit is worth.
        self.worth = self._worth(min(map(len, folds)) * _FOLDS) / _FOLDS
        self._choose_terms(thinned(np.arange(len(y)), min(_CHOOSING_ROWS, most_rows), random))
        # The products of the linear terms and the score, in the mean over the folds.
        self.moments = np.zeros((len(inputs) + 1, len(inputs) + 1))
        self.fits = [self._fit(rows) for rows in folds]

    def _worth(self, rows: int) -> float:
        """Of so many rows picked at random."""
        return rows / (1 + (self.batches.redundancy - 1) * rows / len(self.y))

    def _choose_terms(self, rows: Indices) -> None:
        """The first `rough` are those that the output needs, and a third of the simplest."""
        sample = self.inputs[:, rows]
        self.terms = Terms(sample)
        room = int(np.clip(self.worth / _ROWS_PER_TERM, 2 * len(sample) + 4, _MOST_TERMS))
        most = len(sample) + int(np.clip(min(self.worth / 10, len(rows) / 50), 8, 100))
        redundancy = len(rows) / self._worth(len(rows))
        self.form = choose_form(self.terms, sample, self.y[rows], most, redundancy)
        simplest = self.terms.simplest(room, self._handicaps(sample, self.y[rows]))
        self.rough = len({*self.form.terms, *simplest[: room // 3]})
        self.used = list(dict.fromkeys(self.form.terms + simplest))
        self.needs = self._needs(self.used)

    def _needs(self, terms: list[Term]) -> Flags:
        """As (term, input)."""
        needs = np.zeros((len(terms), len(self.inputs)), bool)
        for row, term in zip(needs, terms, strict=True):
            row[[j for j, _ in term]] = True
        return needs

    def _handicaps(self, sample: Floats, y: Floats) -> Floats:
        """From 1 to 3, so that the terms go to inputs that matter, alone or in the score."""
        values = self.terms.values(self.form.terms, sample)
        score = self.form.family(values, y).score
        score = (score - score.mean()) / (score.std() or 1)
        slopes = np.linalg.lstsq(values.T, score, rcond=1e-6)[0]
        within = ((self._needs(self.form.terms).T * slopes) @ values).var(axis=1)
        alone = [
            np.sum((functions(x, min(4, functions.degree))[1:] @ score / len(y)) ** 2)
            for functions, x in zip(self.terms.functions, sample, strict=True)
        ]
        return np.asarray((np.maximum(within, alone) / 0.1).clip(1 / 81, 1) ** -0.25)

    def _fit(self, rows: Indices) -> _FoldFit:
        values, y = self.terms.values(self.used, self.inputs[:, rows]), self.y[rows]
        score = self.form.family(values[: len(self.form.terms)], y).score
        score = (score - score.mean()) / (score.std() or 1)
        self.moments += np.cov([*values[1 : len(self.inputs) + 1], score]) / _FOLDS
        gram, target = values @ values.T, values @ score
        # A little weight on 0 tames the terms that are there only in case.
        ridge = np.where(np.arange(len(gram)) < len(self.form.terms), 0, 1.0)
        gram[np.diag_indices_from(gram)] += ridge + 1e-9 * np.maximum(gram.diagonal(), len(y))
        values, knots = values.astype(np.float32), int(np.clip(self.worth**0.5, 8, 200))
        slopes, refinement = np.zeros((2, len(self.subsets), len(gram)), np.float32)
        fit = _FoldFit(slopes[:, : self.rough], [], refinement)
        for first in range(0, len(self.subsets), _SUBSETS):
            part, factors = slice(first, first + _SUBSETS), []
            for known, row in zip(self.subsets[part], slopes[part], strict=True):
                own = np.flatnonzero(~self.needs[:, ~known].any(axis=1))
                factor, lower = cho_factor(gram[own][:, own], check_finite=False)
                few = np.searchsorted(own, self.rough)
                leading = factor[:few, :few], lower
                row[own[:few]] = cho_solve(leading, target[own[:few]], check_finite=False)
                factors.append((own, (factor, lower)))
            residuals = fit.score[part] @ values[: self.rough]
            for row in residuals:
                fit.curves.append(fit_curve(row, y, knots))
                row[:] = y - fit.curves[-1].at(row)
            pulls = residuals @ values.T
            for (own, factor), pull, row in zip(factors, pulls, refinement[part], strict=True):
                row[own] = cho_solve(factor, pull[own].astype(float), check_finite=False)
        return fit

    def losses(self, subsets: Indices, rows: Indices) -> Floats:
        """Sums over `rows` as (stage, subset, batch): before and after the refinement."""
        found = np.zeros((2, len(subsets), self.batches.count))
        for k in range(_FOLDS):
            own, others = rows[self.fold[rows] == k], self.fits[:k] + self.fits[k + 1 :]
            own = own[np.argsort(self.batches.of_row[own], kind="stable")]
            for start in range(0, len(own), _ROWS):
                piece = own[start : start + _ROWS]
                values = self.terms.values(self.used, self.inputs[:, piece], np.float32)
                batches, starts = np.unique(self.batches.of_row[piece], return_index=True)
                y = self.y[piece].astype(np.float32)
                for first in range(0, len(subsets), _SUBSETS):
                    part = slice(first, first + _SUBSETS)
                    stages = zip(
                        *(x.predictions(subsets[part], values) for x in others), strict=True
                    )
                    for sums, pair in zip(found[:, part], stages, strict=True):
                        one, other = (y - x.clip(*map(float, self.bounds)) for x in pair)
                        sums[:, batches] += np.add.reduceat(one * other, starts, axis=1)
        return found
