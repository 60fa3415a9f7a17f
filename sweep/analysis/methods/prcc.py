"""Partial rank correlation coefficients (Marino et al., 2008), all from one correlation matrix."""

import numpy as np
from scipy import special

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.methods.sample import Estimates, analyse_sample
from sweep.analysis.rows import INDISTINCT, NO_ESTIMATE, NOT_MONOTONE, Z95, Estimate, joined
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# The runs in which a turn is looked for.
_SHAPE_RUNS = 50_000


def _ranks(values: Floats) -> tuple[Floats, float]:
    """Average ranks, centred and scaled to length 1; and the share of the largest tie."""
    order = np.argsort(values)
    ordered, count = values[order], len(values)
    found, tied = np.empty(count), ordered[1:] == ordered[:-1]
    if tied.any():
        starts = np.flatnonzero(np.concatenate([[True], ~tied]))
        sizes = np.diff(starts, append=count)
        found[order] = np.repeat(starts + (sizes - count) / 2, sizes)
    else:
        sizes, found[order] = np.ones(1), np.arange(count) - (count - 1) / 2
    found /= np.sqrt(found @ found) or 1.0
    return found, float(sizes.max() / count)


def _turns(x: Floats, residual: Floats) -> bool:
    """Whether the mean of `residual` along x clearly both rises and falls."""
    if not np.ptp(x):
        return False
    bins = min(12, max(3, len(x) // 30))
    cell = np.minimum(((x - x.min()) / np.ptp(x) * bins).astype(int), bins - 1)
    sizes = np.bincount(cell)
    means = np.bincount(cell, residual)[sizes > 4] / sizes[sizes > 4]
    if len(means) < 3:
        return False
    rise = np.max(means - np.minimum.accumulate(means))
    fall = np.max(np.maximum.accumulate(means) - means)
    noise = residual.std() * np.sqrt(2 / sizes[sizes > 4].min())
    return bool(min(rise, fall) > max(4.5 * noise, 0.1 * max(rise, fall), 0.1 * residual.std()))


class _RankedInputs:
    """The inputs' ranks x (name, run) in the `known` runs, and their correlations inverted."""

    def __init__(self, inputs: Floats, known: Flags) -> None:
        self.known, self.x = known, np.empty((len(inputs), known.sum()))
        for target, values in zip(self.x, inputs, strict=True):
            target[:] = _ranks(values if len(target) == len(values) else values[known])[0]
        correlation = self.x @ self.x.T
        self.inverse = np.linalg.pinv(correlation, rcond=1e-11, hermitian=True)
        projection = self.inverse @ correlation
        self.separable, self.rank = np.diag(projection) > 1 - 1e-6, round(np.trace(projection))


class _Regression:
    """Of an output's ranks y on those of all inputs. Arrays (name), but for `residual` (run)."""

    def __init__(self, inputs: _RankedInputs, y: Floats) -> None:
        self.slopes = inputs.inverse @ (inputs.x @ y)
        self.residual = y - self.slopes @ inputs.x
        unexplained, freedom = self.residual @ self.residual, len(y) - inputs.rank - 1
        # What each input explains that the others do not, and all that they leave.
        own = self.slopes**2 / np.where(inputs.separable, np.diag(inputs.inverse), np.nan)
        left = own + unexplained
        self.defined = left > 1e-22
        value = np.where(self.defined, np.sign(self.slopes) * np.sqrt(own / left), np.nan)
        p_value = special.betainc(freedom / 2, 0.5, unexplained / left)
        # Fisher's z, with the variance that Bonett and Wright (2000) give for ranks.
        z, half = np.arctanh(value), Z95 * np.sqrt((1 + value**2 / 2) / (freedom - 1))
        self.estimates = list(map(Estimate, value, np.tanh(z - half), np.tanh(z + half), p_value))


class _Estimator:
    def __init__(self, ensemble: Ensemble) -> None:
        self.names, self.doubts = ensemble.design.names, ensemble.doubts
        self.ranked: _RankedInputs | None = None

    def __call__(
        self, response: Response, inputs: Floats, values: Floats, known: Flags
    ) -> Estimates:
        # Outputs that fail in the same runs, or in none, share the ranking of the inputs.
        if self.ranked is None or not np.array_equal(known, self.ranked.known):
            self.ranked = None  # frees the earlier ranks first
            self.ranked = _RankedInputs(inputs, known)
        y, ties = _ranks(values[known])
        fit, caveat, found = _Regression(self.ranked, y), "", []
        if ties > 0.5 and not response.yes_no:
            caveat = "mostly ties"
            self.doubts.warn(
                f"{response} has one and the same value in most runs, "
                "so its ranks and PRCC say little."
            )
        for j, name in enumerate(self.names):
            estimate, x = fit.estimates[j], self.ranked.x[j, :_SHAPE_RUNS]
            if not self.ranked.separable[j]:
                found.append((NO_ESTIMATE, "undefined: constant, or fixed by other inputs"))
            elif not fit.defined[j]:
                found.append((NO_ESTIMATE, "undefined: the other inputs explain all"))
            elif _turns(x, fit.residual[:_SHAPE_RUNS] + fit.slopes[j] * x):
                self.doubts.warn(
                    f"{response} is not monotone in {name}, so PRCC understates that effect. "
                    "Use Sobol, delta or PAWN."
                )
                found.append((estimate, joined(NOT_MONOTONE, caveat)))
            else:
                note = INDISTINCT if estimate.low <= 0 <= estimate.high else ""
                found.append((estimate, joined(note, caveat)))
        return found


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_sample(ensemble, "prcc", "PRCC", MOST_VALUES, _Estimator(ensemble))
