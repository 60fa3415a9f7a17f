"""A sample whose inputs may depend on each other, and whose rows may be a Markov chain's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import allowing_for_drops, missing_variance
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.rows import (
    INDISTINCT,
    NO_ESTIMATE,
    Estimate,
    joined,
)
from sweep.analysis.samples.batches import Batches, consecutive, of_hypercube, of_table, shuffled
from sweep.analysis.samples.sample import Estimates, analyse_sample, informative, is_whole_grid
from sweep.plan.designs.latin import Latin
from sweep.plan.designs.table import Table
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_CONSTANT = "this input is constant"
# In independent draws: the fewest that give an estimate, and that raise no doubt about a chain.
_LEAST_WORTH, _SAFE_WORTH = 30, 150
# The rows over the kurtosis are about as many as carry the variance.
_USUAL_KURTOSIS, _CARRYING_ROWS = 6, 25


@dataclass(frozen=True, eq=False)
class Draws:
    """The rows in which a response has a value, and the inputs that can tell something of it."""

    names: list[str]
    # As (name, row); and the same for the rows that failed.
    inputs: Floats
    failed: Floats
    batches: Batches
    # Whether they are all that there is, so that nothing is estimated.
    whole: bool


# Gives an estimate and a note for each of the draws' inputs, from the response's values.
DrawsEstimator = Callable[[Response, Draws, Floats], Estimates]


def variance_reach(ensemble: Ensemble, response: Response, y: Floats, draws: Draws) -> float:
    """How far the failed runs could move a share of the variance of the standardised `y`."""
    # They can be a larger part of the rows that `where` keeps than of all.
    missing = draws.failed.shape[1] * float(np.abs(y).max()) ** 2
    return max(missing_variance(ensemble, response), missing / (missing + len(y)))


def as_share(
    ensemble: Ensemble, response: Response, estimate: Estimate, reach: float
) -> tuple[Estimate, str]:
    """Widened by `reach` for the failed runs, and kept from 0 to 1."""
    estimate, biased = allowing_for_drops(ensemble, response, estimate, reach)
    value, low, high = np.clip(estimate[:3], 0, 1)
    share = Estimate(value, low, high, estimate.p_value)
    return share, joined(INDISTINCT if share.low <= 0 < share.high else "", biased)


def tail_note(ensemble: Ensemble, response: Response, y: Floats, draws: Draws) -> str:
    """For a standardised output whose variance rests on so few rows that its error is unknown."""
    kurtosis = np.mean(np.square(y * y))
    if draws.whole or kurtosis < max(_USUAL_KURTOSIS, draws.batches.worth / _CARRYING_ROWS):
        return ""
    if response.yes_no:
        return "one answer is rare, so the interval may be too narrow"
    ensemble.doubts.warn(
        f"A few runs carry the variance of {response}, so the intervals of its shares of variance "
        "may be too narrow. Analyse its logarithm, or use more rows."
    )
    return "heavy tails"


class _Analysis:
    """Stands between `analyse_sample` and a method's estimator."""

    def __init__(self, ensemble: Ensemble, estimator: DrawsEstimator) -> None:
        self.ensemble, self.estimator = ensemble, estimator
        self.batches: Batches | None = None
        self.last: tuple[Flags, Draws] | None = None

    def _batches(self, inputs: Floats) -> Batches:
        design, rows = self.ensemble.design, inputs.shape[1]
        if isinstance(design, Latin) and rows == design.size:
            return of_hypercube(inputs, design.correlation is not None)
        if not isinstance(design, Table):
            return consecutive(rows) if design.SHUFFLED else shuffled(rows, design.seed)
        batches = of_table(inputs, design.seed)
        if batches.redundancy > 2 and batches.worth < _SAFE_WORTH:
            self.ensemble.doubts.warn(
                "The table's rows repeat or follow each other so closely that they are worth "
                f"about {batches.worth:.0f} independent draws, too few for reliable intervals. "
                "Run the chain for longer."
            )
        return batches

    def _draws(self, inputs: Floats, known: Flags, used: Flags) -> Draws:
        """The same object as last time if it can be, so that a method may keep its work on it."""
        ensemble, key = self.ensemble, np.concatenate([known, used])
        if self.last is None or not np.array_equal(key, self.last[0]):
            self.last, self.batches = None, self.batches or self._batches(inputs)
            names = [name for name, kept in zip(ensemble.design.names, used, strict=True) if kept]
            whole = is_whole_grid(ensemble, len(known))
            own = inputs if key.all() else inputs[np.ix_(used, known)]
            failed = inputs[np.ix_(used, ~known)]
            self.last = key, Draws(names, own, failed, self.batches.among(known), whole)
        return self.last[1]

    def _estimates(self, response: Response, draws: Draws, y: Floats) -> Estimates:
        worth = draws.batches.worth
        if not np.isfinite(y).all():
            return [(NO_ESTIMATE, "undefined: some values are infinite")] * len(draws.names)
        if not draws.whole and worth < _LEAST_WORTH:
            note = (
                f"too few runs: worth {worth:.0f} independent ones, where {_LEAST_WORTH} are needed"
            )
            self.ensemble.doubts.warn(f"Some indices are missing ({note}). Use more rows.")
            return [(NO_ESTIMATE, note)] * len(draws.names)
        chain = f"rows worth about {float(f'{worth:.2g}'):,.0f} independent ones"
        shared = chain if draws.batches.redundancy > 1.5 else ""
        return [(x, joined(note, shared)) for x, note in self.estimator(response, draws, y)]

    def __call__(
        self, response: Response, inputs: Floats, values: Floats, known: Flags
    ) -> Estimates:
        varies = np.ptp(inputs if known.all() else inputs[:, known], axis=1) > 0
        draws = self._draws(inputs, known, informative(self.ensemble, response) & varies)
        estimates = self._estimates(response, draws, values[known]) if draws.names else []
        found = dict(zip(draws.names, estimates, strict=True))
        rest = Estimate(0, 0, 0), _CONSTANT
        if estimates and all(np.isnan(x.value) for x, _ in estimates):
            rest = estimates[0]
        return [found.get(name, rest) for name in self.ensemble.design.names]


def analyse_draws(
    ensemble: Ensemble, method: str, index: str, estimator: DrawsEstimator
) -> list[IndexRow]:
    analysis = _Analysis(ensemble, estimator)
    # Threads would add up in another order on another machine.
    with threadpool_limits(1):
        return analyse_sample(ensemble, method, index, MOST_VALUES, analysis, minds_design=True)
