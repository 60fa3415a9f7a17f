"""Sobol indices as rows, with a verdict on whether n is enough."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import BIASED, allowing_for_drops, missing_variance
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import (
    INDISTINCT,
    INERT,
    NO_ESTIMATE,
    NOT_STORED,
    ROUNDING_ONLY,
    Estimate,
    RowMaker,
    around,
    joined,
)
from sweep.analysis.usability import constancy, usability
from sweep.analysis.variance.estimators import Estimator
from sweep.plan.designs import Sobol
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# Two indices that are each known this well, and still overlap, are as good as tied.
_TIED = 0.01
# The variance is in doubt when its relative error passes both this and what a kurtosis of 50 gives.
_DOUBTFUL, _KURTOSIS = 0.05, 50
# The least n of the surrogate's convergence table; smaller fits cost time and show little.
_FIRST_FIT = 256
_NO_BLOCK = "it changed no run, but a rarer jump would not have been seen"
_SETTLED = "ranking settled"
_UNDEFINED = "undefined: the output does not vary in the A and B samples; raise n"
_SURROGATE = 'estimator = "surrogate"'


def _needed_growth(value: Floats, half: Floats, rivals: Flags) -> Floats:
    """For each parameter: by what factor n must grow to settle its place among the rivals."""
    gap, width = np.abs(value[:, None] - value), half[:, None] + half
    growth = np.minimum((width / gap) ** 2, (np.maximum(half[:, None], half) / _TIED) ** 2)
    growth[np.diag_indices(len(value))] = 0
    return np.asarray(np.where(rivals, np.nan_to_num(growth), 0).max(axis=1))


class _Analysis:
    def __init__(self, ensemble: Ensemble) -> None:
        assert isinstance(ensemble.design, Sobol)
        self.ensemble, self.design, self.plan = ensemble, ensemble.design, ensemble.plan
        n, self.sums = ensemble.n, ensemble.history[ensemble.n]
        self.usabilities = [
            usability(ensemble, response, n - int(self.sums.blocks[response.number]), n, "blocks")
            for response in self.plan.responses
        ]
        self.usable = [x for x in self.plan.responses if self.usabilities[x.number].usable]
        self.estimator = Estimator(ensemble, self.usable)
        self.names, self.final = self.estimator.names, self.estimator(n)
        self.halves, self.variance_errors = self.final.halves, self.sums.estimates()[2]

    @property
    def widest_interval(self) -> float:
        """For sampling alone, since no n makes up for failed runs."""
        numbers = [response.number for response in self.usable]
        halves = np.where(np.isnan(self.final.values), np.inf, self.halves)
        return float(halves[numbers].max(initial=0))

    def _ranking(self, growth: float) -> str:
        if growth <= 1:
            return _SETTLED
        needs = f"needs about n = {2 ** math.ceil(math.log2(self.ensemble.n * growth))}"
        return needs if self.estimator.is_surrogate else f"{needs}, or try {_SURROGATE}"

    def _judged(
        self, response: Response, values: Floats, halves: Floats, reach: float
    ) -> list[tuple[Estimate, str]]:
        """For each index: whether it is real, and whether n is enough to rank it.

        `reach` is how far the failed runs could move it.
        """
        groups, inert = self.design.groups, self.plan.inert_groups(response)
        orders = slice(len(groups)), slice(len(groups), 2 * len(groups))
        idle = {x for x, total in zip(groups, values[orders[1]], strict=True) if 0 < total < 1e-22}
        rivals = np.array([group not in inert | idle for group in groups])
        growth, with_drops = (
            np.concatenate([_needed_growth(values[k], widths[k], rivals) for k in orders])
            for widths in (halves, halves + reach)
        )
        unseen, found = self.estimator.unseen_groups(response, values[orders[1]]), []
        for k, (_, parameter, other) in enumerate(self.names[: len(values)]):
            estimate = around(values[k], halves[k])
            if {parameter, other} & (inert | idle):
                found.append((estimate, INERT if {parameter, other} & inert else ROUNDING_ONLY))
                continue
            estimate, verdict = allowing_for_drops(self.ensemble, response, estimate, reach)
            # Pairs are not ranked.
            if not verdict and other is None:
                verdict = BIASED if growth[k] <= 1 < with_drops[k] else self._ranking(growth[k])
            if estimate.low <= 0:
                verdict = joined(INDISTINCT, "" if verdict == _SETTLED else verdict)
            found.append((estimate, joined(verdict, _NO_BLOCK if parameter in unseen else "")))
        return found

    def _has_heavy_tails(self, response: Response) -> bool:
        usual = math.sqrt(_KURTOSIS / (2 * self.sums.blocks[response.number]))
        return bool(self.variance_errors[response.number] > max(_DOUBTFUL, usual))

    def _caveats(self, response: Response) -> str:
        found = []
        if self._has_heavy_tails(response):
            found.append("heavy tails")
            self.ensemble.doubts.warn(
                f"{response} has heavy tails: a few runs carry its variance, "
                "so its Sobol indices and their intervals are unreliable. "
                "Analyse its logarithm, use PAWN, or raise n."
            )
        if self.estimator.is_surrogate and response.output not in self.plan.stored_outputs:
            found.append(f"by Saltelli's estimator, since {NOT_STORED}")
        return joined(*found)

    def _rows(
        self, response: Response, blocks: float, judged: list[tuple[Estimate, str]], note: str = ""
    ) -> list[IndexRow]:
        maker = RowMaker(response, "sobol", int(blocks))
        return [
            maker.row(index, parameter, estimate, joined(own, note), other)
            for (index, parameter, other), (estimate, own) in zip(self.names, judged, strict=False)
        ]

    def _obstacle(self, response: Response) -> str:
        """Why the response has no indices, if it has none."""
        usable, note = self.usabilities[response.number]
        if not usable:
            return note
        return _UNDEFINED if np.isnan(self.final.values[response.number]).any() else ""

    def _own_rows(self, response: Response) -> list[IndexRow]:
        i, blocks = response.number, self.sums.blocks[response.number]
        if obstacle := self._obstacle(response):
            return self._rows(response, blocks, [(NO_ESTIMATE, obstacle)] * len(self.names))
        reach = missing_variance(self.ensemble, response)
        judged = self._judged(response, self.final.values[i], self.halves[i], reach)
        note = joined(self._caveats(response), self.usabilities[i].note)
        return self._rows(response, blocks, judged, note)

    def _overall_rows(self, series: list[Response]) -> list[IndexRow]:
        """S1 and ST of a series as a whole."""
        whole, count = replace(series[0], time=math.nan), 2 * len(self.design.groups)
        times = [x for x in series if not self._obstacle(x)]
        # A constant adds no variance, and a series may rightly start undefined.
        gaps = [x for x in series[1:] if self._obstacle(x) and not constancy(self.ensemble, x)]
        gaps = [x for x in gaps if self._obstacle(x) != _UNDEFINED]
        if gaps or not times:
            blocks = self.sums.blocks[(gaps or series)[-1].number]
            judged, note = [(NO_ESTIMATE, self._obstacle((gaps or series)[-1]))] * count, ""
        else:
            numbers = [x.number for x in times]
            pooled = self.final.pooled(numbers, self.sums.scale[numbers])
            spreads = self.ensemble.totals.moments.spread[numbers]
            weights = (spreads / spreads.max()) ** 2
            reach = np.average([missing_variance(self.ensemble, x) for x in times], weights=weights)
            judged = self._judged(whole, pooled.values[0, :count], pooled.halves[0], float(reach))
            worst = min(times, key=lambda x: self.sums.blocks[x.number])
            note = joined(
                self._caveats(times[weights.argmax()]), self.usabilities[worst.number].note
            )
            blocks = self.sums.blocks[worst.number]
        rows = self._rows(whole, blocks, judged, note)
        return [replace(row, index=f"{row.index}_overall") for row in rows]

    def indices(self) -> list[IndexRow]:
        precision, rows = self.design.precision, []
        if precision and self.widest_interval > precision:
            alternative = "" if self.estimator.is_surrogate else f" Or try [analysis] {_SURROGATE}."
            self.ensemble.doubts.warn(
                f"At n = {self.ensemble.n} the widest interval is +-{self.widest_interval:.2g}, "
                f"not the +-{precision:g} asked for. Raise n; only the new rows will run."
                + alternative
            )
        for _, together in groupby(self.plan.responses, lambda x: (x.scenario, x.output)):
            responses = list(together)
            for response in responses:
                rows += self._own_rows(response)
            if responses[0].in_series:
                rows += self._overall_rows(responses)
        return rows

    def convergence(self) -> list[IndexRow]:
        """The indices of the single-number outputs at each doubling of n."""
        numbers, rows = [x for x in self.usable if not x.in_series], []
        least = min(_FIRST_FIT, self.ensemble.n) if self.estimator.is_surrogate else 0
        for n, sums in self.ensemble.history.items():
            if n < least or not numbers:
                continue
            found = self.final if n == self.ensemble.n else self.estimator(n)
            values, halves = found.values, found.halves
            for response in numbers:
                i = response.number
                note = _UNDEFINED if np.isnan(values[i]).any() else ""
                judged = [(estimate, note) for estimate in map(around, values[i], halves[i])]
                rows += self._rows(response, sums.blocks[i], judged)
        return rows


def indices_and_convergence(ensemble: Ensemble) -> tuple[list[IndexRow], list[IndexRow]]:
    analysis = _Analysis(ensemble)
    return analysis.indices(), analysis.convergence()


def is_precise(ensemble: Ensemble) -> bool:
    # An output that is constant so far may be a rare event that n is too small to show.
    events = [x for x in ensemble.plan.responses if x.yes_no and not x.in_series]
    if any(constancy(ensemble, response) for response in events):
        return False
    analysis = _Analysis(ensemble)
    return analysis.widest_interval <= (analysis.design.precision or 0)
