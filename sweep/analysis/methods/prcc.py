"""Partial rank correlation coefficients (Marino et al., 2008), all from one correlation matrix."""

import numpy as np

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import allowing_for_drops
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.ranks.prcc_intervals import intervals
from sweep.analysis.ranks.rank_regression import RankedInputs, Ranks, Regression, ranks
from sweep.analysis.rows import INDISTINCT, NO_ESTIMATE, NOT_MONOTONE, Estimate, joined
from sweep.analysis.samples.sample import Estimates, analyse_sample, within
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# The runs in which a turn is looked for.
_SHAPE_RUNS = 50_000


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


def _reaches(fit: Regression, everywhere: RankedInputs) -> Floats:
    """How far each PRCC moves if the failed runs rank at the top, at the bottom, or at both."""
    known, found = fit.inputs.known, np.zeros(len(fit.values))
    predicted = fit.slopes @ everywhere.x[:, ~known]
    order, nearer = ranks(predicted).scaled, np.where(predicted > 0, 1, -1)
    y = np.empty(len(known))
    y[known] = fit.y
    for side in (1, -1, nearer, -nearer):
        # Scaled ranks lie between -1 and 1.
        y[~known] = 3 * side + order
        found = np.fmax(found, np.abs(Regression(everywhere, ranks(y)).values - fit.values))
    return found


class _Estimator:
    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        # The inputs' ranks in all the runs, by their number, since a chain is also thinned; and in
        # those that the last output with failures has.
        self.everywhere: dict[int, RankedInputs] = {}
        self.partly: RankedInputs | None = None

    def _fit(self, inputs: Floats, y: Ranks, known: Flags) -> tuple[Regression, Floats]:
        """The regression, and how far the failed runs could move each PRCC."""
        if len(known) not in self.everywhere:
            self.everywhere[len(known)] = RankedInputs(inputs, np.ones_like(known))
        everywhere = self.everywhere[len(known)]
        if known.all():
            return Regression(everywhere, y), np.zeros(len(inputs))
        if self.partly is None or not np.array_equal(known, self.partly.known):
            self.partly = None  # frees the earlier ranks first
            self.partly = RankedInputs(inputs, known)
        fit = Regression(self.partly, y)
        return fit, _reaches(fit, everywhere)

    def _verdict(self, response: Response, fit: Regression, j: int, estimate: Estimate) -> str:
        x = fit.inputs.x[j, :_SHAPE_RUNS]
        is_cause = self.ensemble.design.names[j] in self.ensemble.plan.causes(response)
        if is_cause and _turns(x, fit.residual[:_SHAPE_RUNS] + fit.slopes[j] * x):
            self.ensemble.doubts.warn(
                f"{response} is not monotone in {self.ensemble.design.names[j]}, "
                "so PRCC understates that effect. Use delta, PAWN or a share of the variance."
            )
            return NOT_MONOTONE
        return INDISTINCT if estimate.low <= 0 <= estimate.high else ""

    def __call__(
        self, response: Response, inputs: Floats, values: Floats, known: Flags
    ) -> Estimates:
        ensemble, caveat, found = self.ensemble, "", []
        y = ranks(values[known])
        if y.largest_tie > 0.5 and not response.yes_no:
            caveat = "mostly ties"
            ensemble.doubts.warn(
                f"{response} has one and the same value in most runs, "
                "so its ranks and PRCC say little."
            )
        fit, reaches = self._fit(inputs, y, known)
        lows, highs, close = intervals(fit, np.random.default_rng(ensemble.design.seed))
        for j, estimate in enumerate(map(Estimate, fit.values, lows, highs, fit.p_values)):
            if not fit.inputs.separable[j]:
                found.append((NO_ESTIMATE, "undefined: constant, or fixed by other inputs"))
            elif not fit.defined[j]:
                found.append((NO_ESTIMATE, "undefined: the other inputs explain all"))
            else:
                widened, biased = allowing_for_drops(ensemble, response, estimate, reaches[j])
                note = joined(self._verdict(response, fit, j, widened), caveat, close, biased)
                found.append((within(widened, -1, 1), note))
        return found


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_sample(ensemble, "prcc", "PRCC", MOST_VALUES, _Estimator(ensemble))
