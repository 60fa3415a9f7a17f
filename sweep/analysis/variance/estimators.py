"""Sobol's indices with their 95% intervals, by the estimator that a study chooses."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, groupby

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import Z95
from sweep.analysis.variance.parts import Shares, part_sums
from sweep.analysis.variance.surrogate import Effort, Surrogate
from sweep.plan.designs import Sobol
from sweep.plan.responses import Response
from sweep.sums.sobol import index_names

_FULL, _QUICK = Effort(blocks=2048, terms=200), Effort(blocks=512, terms=16)
# Saltelli's estimates are checked by a polynomial if their outputs have no more values than this.
_MOST_CHECKED = 2**22
# The check's margins: on the error that it shows, and as a share of the unchecked half-width.
_ERROR_MARGIN, _LEAST_SHARE = 1.5, 0.1
# The sequence stops 2^-31 short of a tail's end, which a long tail's variance feels this much.
_RESOLUTION = 2e-5
# The events of a kind that a sample may happen to lack altogether, one time in twenty.
_UNSEEN = 3
# What a polynomial misses lies in rare corners, and the sample may lack one this much worse.
_WORSE = 1.5


@dataclass(frozen=True)
class Indices:
    """From the first n blocks. Arrays (response, index)."""

    values: Floats
    # For errors that `shares` does not show.
    allowances: Floats
    shares: Shares

    @property
    def halves(self) -> Floats:
        return np.hypot(np.nan_to_num(self.shares.half_widths()), self.allowances)

    def pooled(self, numbers: list[int], scales: Floats) -> "Indices":
        """These responses as one. `scales` are the units that they were summed in."""
        units = (scales / scales.max()) ** 2
        weights = units * self.shares.values[numbers, -1]
        values, allowances = (
            np.average(x[numbers], axis=0, weights=weights)[None]
            for x in (self.values, self.allowances)
        )
        return Indices(values, allowances, self.shares.pooled(numbers, units))


class Estimator:
    """`responses` are those that can have indices."""

    def __init__(self, ensemble: Ensemble, responses: Sequence[Response]) -> None:
        assert isinstance(design := ensemble.design, Sobol)
        self.ensemble, self.responses = ensemble, responses
        self.names = index_names(design.groups, design.second_order)
        self.is_surrogate = ensemble.plan.analysis.estimator == "surrogate"
        self._surrogate = Surrogate(ensemble, _FULL if self.is_surrogate else _QUICK)
        # (index, 2): the numbers of its groups.
        numbers = {group: j for j, group in enumerate(design.groups)}
        self._groups = np.array([(numbers[x], numbers[other or x]) for _, x, other in self.names])

    def _corrected(
        self, sums: Floats, plain: Shares, n: int, families: list[list[Response]]
    ) -> tuple[Shares, Floats]:
        """Each family shares its terms. Also gives the allowances for what the polynomials miss."""
        corrected, guessed = sums.copy(), np.zeros(sums.shape[:2])
        worst = np.zeros((len(sums), len(self.ensemble.design.groups)))
        for family in families:
            for numbers, correction in self._surrogate.corrections(family, n):
                corrected[numbers] -= correction.sums
                worst[numbers], guessed[numbers] = correction.worst_block, correction.guessed
        shares = plain.towards(Shares.of(corrected))
        values, variance = np.split(shares.values, [-1], axis=1)
        # Such a block moves its own group's indices, and all of them through the variance.
        own, of_variance = worst[:, self._groups].min(axis=2), worst.max(axis=1, keepdims=True)
        corners = _WORSE * np.maximum(own, np.abs(values) * of_variance) / sums[:, :1].sum(axis=2)
        tails = guessed[:, 3:] + np.abs(values) * guessed[:, 2:3]
        return shares, (corners + tails) / variance

    def _for_inexact_runs(self, totals: Floats) -> Floats:
        """An error of the output moves an index in proportion to its group's effect."""
        ensemble, errors = self.ensemble, np.full(len(totals), _RESOLUTION)
        if audit := ensemble.totals.audit:
            solver = audit.total_error / np.sqrt(ensemble.sets) / ensemble.totals.moments.spread
            # Gross errors are few runs on the wrong side of a jump, and count by their variance.
            errors += np.where(audit.gross > 0, solver**2, 2 * solver)
        return np.asarray(errors[:, None] * np.sqrt(totals[:, self._groups].min(axis=2)))

    def unseen_groups(self, response: Response, totals: Floats) -> set[str]:
        """Those that changed no run, though the output has a jump that they could set off."""
        plan = self.ensemble.plan
        # In a series, many an input rightly has no effect until some time.
        if plan.evaluator.lengths[response.output] or not plan.can_jump(response):
            return set()
        still = compress(plan.design.groups, totals == 0)
        return set(still) - plan.inert_groups(response)

    def _for_unseen_jumps(self, n: int, totals: Floats, shares: Shares) -> Floats:
        ensemble, sums = self.ensemble, self.ensemble.history[n]
        found, moments = np.zeros(shares.values[:, :-1].shape), ensemble.totals.moments
        for response in self.responses:
            i, inert = response.number, ensemble.plan.inert_groups(response)
            if response.yes_no or self.unseen_groups(response, totals[i]):
                jump = 1 if response.yes_no else (moments.high[i] - moments.low[i]) / 2
                one_block = (jump / sums.scale[i]) ** 2 / (sums.blocks[i] * shares.values[i, -1])
                found[i] = [_UNSEEN * one_block * (not inert & {x, y}) for _, x, y in self.names]
        return found

    def _families(self, n: int) -> list[list[Response]]:
        plan, final = self.ensemble.plan, n == self.ensemble.n
        if self.is_surrogate:
            wanted = (x for x in self.responses if final or not x.in_series)
            stored = (x for x in wanted if x.output in plan.stored_outputs)
            return [list(times) for _, times in groupby(stored, lambda x: (x.scenario, x.output))]
        numbers = [x for x in self.responses if not x.in_series]
        affordable = len(numbers) * n * plan.design.block <= _MOST_CHECKED
        return [numbers] if final and affordable else []

    def __call__(self, n: int) -> Indices:
        sums, totals = part_sums(self.ensemble, n), self.ensemble.history[n]
        values, independent_errors, _ = totals.estimates()
        plain, families = Shares.of(sums), self._families(n)
        shares, missed = self._corrected(sums, plain, n, families)
        groups = len(self.ensemble.design.groups)
        effects = values[:, groups : 2 * groups]
        allowances = missed + self._for_inexact_runs(effects)
        allowances = np.maximum(allowances, self._for_unseen_jumps(n, effects, shares))
        shift = shares.values[:, :-1] - plain.values[:, :-1]
        if self.is_surrogate:
            values = values + np.nan_to_num(shift)
        else:
            checked = np.hypot(_ERROR_MARGIN * shift, _LEAST_SHARE * plain.half_widths())
            allowances = np.hypot(allowances, checked)
        # The first release kept no parts, and they cannot be found for a series that is not stored.
        unknown = (sums[:, 0].sum(axis=1) < totals.blocks) | (shares.parts < 2)
        allowances[unknown] = Z95 * independent_errors[unknown]
        shares.errors[unknown], shares.values[unknown] = 0, 1
        return Indices(values, allowances, shares)
