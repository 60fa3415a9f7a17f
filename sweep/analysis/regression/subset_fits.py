"""The variance that an output keeps when a subset of the inputs is known, for many subsets."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.regression.mixture import Mixture, affordable_parts
from sweep.analysis.regression.score import Curve, choose_form, fit_curve
from sweep.analysis.regression.terms import Term, Terms
from sweep.analysis.samples.batches import Batches, thinned

_FOLDS, _CHOOSING_ROWS, _MOST_TERMS, _ROWS_PER_TERM = 3, 6000, 400, 12
# The subsets and the rows that are worked on at once.
_SUBSETS, _ROWS = 64, 8192
# A mixture is tried on so many subsets, and must explain this much more of the variance.
_MIXTURE_ROWS, _PROBES, _WORTH_A_MIXTURE = 10_000, 24, 3e-4


class _FoldFit:
    """For each subset: its estimate of the score, a curve of that, and a refinement."""

    def __init__(self, subsets: Flags, rough: int, terms: int, mixture: Mixture | None) -> None:
        # Slopes as (subset, term).
        self.score = np.zeros((len(subsets), rough), np.float32)
        self.refinement = np.zeros((len(subsets), terms), np.float32)
        self.curves: list[Curve] = []
        # How far each estimate moves towards the mixture's.
        self.mixture, self.trust = mixture, np.zeros((len(subsets), 1), np.float32)
        self.linear = slice(1, subsets.shape[1] + 1)

    def scores(self, subsets: Indices, values: Floats, true: Floats | None = None) -> Floats:
        """As (subset, row). With the `true` score, the trust in the mixture is fitted first."""
        scores: Floats = self.score[subsets] @ values[: self.score.shape[1]]
        if self.mixture:
            moves = self.mixture.means(subsets, values[self.linear]) - scores
            if true is not None:
                best = np.sum(moves * (true - scores), axis=1) / (np.sum(moves**2, axis=1) + 1e-9)
                self.trust[subsets, 0] = best.clip(0, 1)
            scores += self.trust[subsets] * moves
        return scores

    def predictions(self, subsets: Indices, values: Floats) -> tuple[Floats, Floats]:
        """Before and after the refinement, as (subset, row)."""
        rough = self.scores(subsets, values)
        for row, subset in zip(rough, subsets, strict=True):
            row[:] = self.curves[subset].at(row)
        return rough, rough + self.refinement[subsets] @ values


class SubsetFits:
    """Regressions of `y`, with mean 0 and variance 1, on each of `subsets` (subset, input).

    Each of three folds has its own. A row's loss is the product of its residuals from the two
    folds that it is not in: their errors are independent, so their noise adds nothing to its mean.
    With `any_shape`, the inputs may depend on each other in other ways than by correlations.
    """

    def __init__(
        self,
        inputs: Floats,
        y: Floats,
        batches: Batches,
        subsets: Flags,
        most_rows: int,
        random: np.random.Generator,
        any_shape: bool,
    ) -> None:
        self.inputs, self.y, self.batches, self.subsets = inputs, y, batches, subsets
        self.fold, self.bounds = batches.of_row % _FOLDS, (y.min(), y.max())
        folds = [thinned(np.flatnonzero(self.fold == k), most_rows, random) for k in range(_FOLDS)]
        # The independent rows that a fold's fit is worth.
        self.worth = self._worth(min(map(len, folds)) * _FOLDS) / _FOLDS
        self._choose_terms(thinned(np.arange(len(y)), min(_CHOOSING_ROWS, most_rows), random))
        self.random, self.any_shape, parts = random, any_shape, 0
        if any_shape:
            parts = self._helpful_parts(*(thinned(x, _MIXTURE_ROWS, random) for x in folds[:2]))
        fitted = [self._fit(rows, subsets, parts) for rows in folds]
        self.fits = [fit for fit, _ in fitted]
        self.moments = np.mean([moments for _, moments in fitted], axis=0)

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

    def _helpful_parts(self, fitted: Indices, judged: Indices) -> int:
        """The parts of a mixture, or 0 unless it does better on a few subsets in other rows."""
        parts = affordable_parts(len(self.inputs), self._worth(len(fitted) * _FOLDS) / _FOLDS)
        if parts < 2:
            return 0
        probes = self.subsets[thinned(np.arange(len(self.subsets)), _PROBES, self.random)]
        values = self.terms.values(self.used, self.inputs[:, judged], np.float32)
        fits = (self._fit(fitted, probes, count)[0] for count in (0, parts))
        guesses = (fit.predictions(np.arange(len(probes)), values)[1] for fit in fits)
        plain, mixed = (np.mean((self.y[judged] - x.clip(*self.bounds)) ** 2) for x in guesses)
        return parts if mixed < plain - _WORTH_A_MIXTURE else 0

    def _fit(self, rows: Indices, subsets: Flags, parts: int) -> tuple[_FoldFit, Floats]:
        """The fit, and the covariances of the linear terms and the score."""
        values, y = self.terms.values(self.used, self.inputs[:, rows]), self.y[rows]
        score = self.form.family(values[: len(self.form.terms)], y).score
        score = (score - score.mean()) / (score.std() or 1)
        linear, mixture = values[1 : len(self.inputs) + 1], None
        if parts:
            some = thinned(np.arange(len(rows)), _MIXTURE_ROWS, self.random)
            mixture = Mixture(linear[:, some], score[some], subsets, parts, self.random)
        moments, gram, target = np.cov([*linear, score]), values @ values.T, values @ score
        # A little weight on 0 tames the terms that are there only in case.
        ridge = np.where(np.arange(len(gram)) < len(self.form.terms), 0, 1.0)
        gram[np.diag_indices_from(gram)] += ridge + 1e-9 * np.maximum(gram.diagonal(), len(y))
        values, knots = values.astype(np.float32), int(np.clip(self.worth**0.5, 8, 200))
        fit = _FoldFit(subsets, self.rough, len(gram), mixture)
        for first in range(0, len(subsets), _SUBSETS):
            part, factors = np.arange(len(subsets))[first : first + _SUBSETS], []
            for subset in part:
                own = np.flatnonzero(~self.needs[:, ~subsets[subset]].any(axis=1))
                factor, lower = cho_factor(gram[own][:, own], check_finite=False)
                few = own[own < self.rough]
                leading = factor[: len(few), : len(few)], lower
                fit.score[subset, few] = cho_solve(leading, target[few], check_finite=False)
                factors.append((own, (factor, lower)))
            residuals = fit.scores(part, values, score)
            for row in residuals:
                fit.curves.append(fit_curve(row, y, knots))
                row[:] = y - fit.curves[-1].at(row)
            pulls = (residuals @ values.T).astype(float)
            for subset, (own, factor), pull in zip(part, factors, pulls, strict=True):
                fit.refinement[subset, own] = cho_solve(factor, pull[own], check_finite=False)
        return fit, moments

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
