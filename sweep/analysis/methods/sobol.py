"""Sobol indices as rows, with a verdict on whether n is enough."""

import math

import numpy as np

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import (
    INDISTINCT,
    INERT,
    NO_ESTIMATE,
    ROUNDING_ONLY,
    Z95,
    RowMaker,
    around,
    joined,
)
from sweep.analysis.usability import Usability, constancy, usability
from sweep.plan.designs import Sobol
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow
from sweep.sums.sobol import index_names

# Two indices that are each known this well, and still overlap, are as good as tied.
_TIED = 0.01
# The variance is in doubt when its relative error passes both this and what a kurtosis of 50 gives.
_DOUBTFUL, _KURTOSIS = 0.05, 50
_SETTLED = "ranking settled"
_UNDEFINED = "undefined: the output does not vary in the A and B samples; raise n"


def _design(ensemble: Ensemble) -> Sobol:
    assert isinstance(ensemble.design, Sobol)
    return ensemble.design


class _Table:
    """The indices from the first n blocks. Arrays (response, index), or (response)."""

    def __init__(self, ensemble: Ensemble, n: int) -> None:
        design, sums = _design(ensemble), ensemble.history[n]
        self.names, self.blocks = index_names(design.groups, design.second_order), sums.blocks
        self.values, self.errors, self.variance_error = sums.estimates()
        self.halves = Z95 * self.errors

    def is_defined(self, response: Response) -> bool:
        return not np.isnan(self.values[response.number]).any()

    def has_heavy_tails(self, response: Response) -> bool:
        usual = math.sqrt(_KURTOSIS / (2 * self.blocks[response.number]))
        return bool(self.variance_error[response.number] > max(_DOUBTFUL, usual))

    def _maker(self, response: Response) -> RowMaker:
        return RowMaker(response, "sobol", int(self.blocks[response.number]))

    def blanks(self, response: Response, note: str) -> list[IndexRow]:
        maker = self._maker(response)
        return [maker.row(index, x, NO_ESTIMATE, note, other) for index, x, other in self.names]

    def rows(self, response: Response, notes: list[str]) -> list[IndexRow]:
        maker = self._maker(response)
        estimates = map(around, self.values[response.number], self.halves[response.number])
        return [
            maker.row(index, x, estimate, note, other)
            for (index, x, other), estimate, note in zip(self.names, estimates, notes, strict=True)
        ]


def _ranking(value: Floats, half: Floats, rivals: Flags, n: int) -> list[str]:
    """For each parameter: is its place among the others that can have an effect settled?"""
    gap, width = np.abs(value[:, None] - value), half[:, None] + half
    growth = np.minimum((width / gap) ** 2, (np.maximum(half[:, None], half) / _TIED) ** 2)
    growth[np.diag_indices(len(value))] = 0
    needed = np.where(rivals, np.nan_to_num(growth), 0).max(axis=1)
    return [
        _SETTLED if factor <= 1 else f"needs about n = {2 ** math.ceil(math.log2(n * factor))}"
        for factor in needed
    ]


def _notes(ensemble: Ensemble, table: _Table, response: Response) -> list[str]:
    """For each index: whether it is real, and whether n is enough to rank it."""
    groups = ensemble.design.groups
    values, halves = table.values[response.number], table.halves[response.number]
    first, total = slice(len(groups)), slice(len(groups), 2 * len(groups))
    inert = ensemble.plan.inert_groups(response)
    idle = {group for group, value in zip(groups, values[total], strict=True) if 0 < value < 1e-22}
    rivals = np.array([group not in inert | idle for group in groups])
    rankings = _ranking(values[first], halves[first], rivals, ensemble.n)
    rankings += _ranking(values[total], halves[total], rivals, ensemble.n)
    notes = []
    for k, (_, parameter, other) in enumerate(table.names):
        # Pairs are not ranked.
        ranking = rankings[k] if other is None else ""
        if {parameter, other} & inert:
            notes.append(INERT)
        elif {parameter, other} & idle:
            notes.append(ROUNDING_ONLY)
        elif values[k] > halves[k]:
            notes.append(ranking)
        elif ranking == _SETTLED:
            notes.append(INDISTINCT)
        else:
            notes.append(joined(INDISTINCT, ranking))
    return notes


def _usabilities(ensemble: Ensemble) -> list[Usability]:
    n, kept = ensemble.n, ensemble.history[ensemble.n].blocks
    return [
        usability(ensemble, response, n - int(kept[response.number]), n, "blocks")
        for response in ensemble.plan.responses
    ]


def _widest_interval(ensemble: Ensemble) -> float:
    usable = [x.usable for x in _usabilities(ensemble)]
    errors = _Table(ensemble, ensemble.n).errors[usable]
    return float(Z95 * np.nan_to_num(errors, nan=np.inf).max(initial=0))


def indices(ensemble: Ensemble) -> list[IndexRow]:
    precision = _design(ensemble).precision
    if precision and (widest := _widest_interval(ensemble)) > precision:
        ensemble.doubts.warn(
            f"At n = {ensemble.n} the widest interval is +-{widest:.2g}, "
            f"not the +-{precision:g} asked for. Raise n; only the new rows will run."
        )
    table, usabilities, rows = _Table(ensemble, ensemble.n), _usabilities(ensemble), []
    for response, (usable, note) in zip(ensemble.plan.responses, usabilities, strict=True):
        if not usable or not table.is_defined(response):
            rows += table.blanks(response, _UNDEFINED if usable else note)
            continue
        if table.has_heavy_tails(response):
            note = joined("heavy tails", note)
            ensemble.doubts.warn(
                f"{response} has heavy tails: a few runs carry its variance, "
                "so its Sobol indices and their intervals are unreliable. "
                "Analyse its logarithm, use PAWN, or raise n."
            )
        notes = [joined(own, note) for own in _notes(ensemble, table, response)]
        rows += table.rows(response, notes)
    return rows


def convergence(ensemble: Ensemble) -> list[IndexRow]:
    """The indices of the single-number outputs at each doubling of n."""
    usable, rows = [x.usable for x in _usabilities(ensemble)], []
    responses = [x for x in ensemble.plan.responses if usable[x.number] and not x.in_series]
    for n in ensemble.history:
        table = _Table(ensemble, n)
        for response in responses:
            if table.is_defined(response):
                rows += table.rows(response, [""] * len(table.names))
            else:
                rows += table.blanks(response, _UNDEFINED)
    return rows


def is_precise(ensemble: Ensemble) -> bool:
    # An output that is constant so far may be a rare event that n is too small to show.
    events = [x for x in ensemble.plan.responses if x.yes_no and not x.in_series]
    if any(constancy(ensemble, response) for response in events):
        return False
    return _widest_interval(ensemble) <= (_design(ensemble).precision or 0)
