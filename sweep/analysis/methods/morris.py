"""Morris's elementary effects as rows. For uniform inputs the values are SALib's."""

from collections import Counter

import numpy as np

from kernels.errors import listed
from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import allowing_for_drops
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import (
    INDISTINCT,
    INERT,
    NO_ESTIMATE,
    NOT_STORED,
    ROUNDING_ONLY,
    Estimate,
    RowMaker,
    joined,
)
from sweep.analysis.screening.effects import Effects, intervals
from sweep.analysis.usability import usability
from sweep.plan.designs.morris import Morris
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_INDICES = ("mu", "mu_star", "sigma")
_UNSIGNED = "undefined for a group, whose members move in different directions"
_UNMOVED = "undefined: no step changed its value; raise n or levels"
_NO_CHANGE = f"{INDISTINCT}: no step changed the output"
_TOO_FEW = "undefined: it needs two trajectories"
# Up to so many values may each be a case of its own, so to skip one earns a warning.
_FEW_VALUES = 12
_ROUNDING = 1e-14


class _Steps:
    """Each group's one step in each trajectory, as arrays (group, trajectory)."""

    def __init__(self, design: Morris) -> None:
        shape = len(design.groups), design.n
        self._start, self._direction = np.empty(shape, int), np.empty(shape)
        self.sizes = np.zeros(shape)
        self.members = Counter(factor.group for factor in design.factors)
        inputs = zip(design.factors, design.factor_levels(), design.places(), strict=True)
        for factor, levels, row in inputs:
            j, places = design.groups.index(factor.group), row.reshape(design.n, design.block)
            self._start[j] = np.diff(places).nonzero()[1] + design.block * np.arange(design.n)
            self._direction[j] = np.sign(places[:, -1] - places[:, 0])
            self.sizes[j] += levels.steps[places.min(axis=1)] / self.members[factor.group]

    def changes(self, values: Floats) -> Floats:
        return np.asarray((values[self._start + 1] - values[self._start]) * self._direction)

    def into_failure(self, values: Floats) -> Flags:
        return np.asarray(np.isnan(values[self._start + 1]) != np.isnan(values[self._start]))


def _skipped_values(ensemble: Ensemble, design: Morris) -> dict[str, str]:
    """For each group, a note on the listed values at which its inputs were never run."""
    notes = dict.fromkeys(design.groups, "")
    inputs = zip(design.factors, design.factor_levels(), design.places(), strict=True)
    for factor, levels, places in inputs:
        if factor.distribution.levels is None:
            continue
        values = np.unique(factor.distribution.levels)
        skipped = np.setdiff1d(values, levels.values[np.unique(places)])
        if not len(skipped):
            continue
        visited = len(values) - len(skipped)
        text = f"{factor.name} was run at {visited} of its {len(values):,} values"
        notes[factor.group] = joined(notes[factor.group], text)
        if len(values) <= _FEW_VALUES:
            count = len(factor.distribution.levels)
            too_few_levels = not np.isin(values, levels.values).all()
            remedy = f"Use levels = {count + count % 2}" if too_few_levels else "Raise n"
            ensemble.doubts.warn(
                f"{text}, and never at {listed([f'{x:g}' for x in skipped])}, "
                f"so Morris's indices miss what happens there. {remedy}."
            )
    return notes


def _reach_of_drops(steps: _Steps, values: Floats, whole: Flags) -> dict[str, Floats]:
    """How far the dropped trajectories could move each index.

    Their steps between two good runs are known. A step from a good run to a failed one may span the
    output's range, and one between two failed runs may be as extreme as the group's others.
    """
    changes = steps.changes(values)
    found = Effects(changes[:, whole], steps.sizes[:, whole]).indices()
    known, crossing = ~np.isnan(changes), steps.into_failure(values)
    span = np.nanmax(values) - np.nanmin(values)
    slopes = np.where(known & (steps.sizes > 0), changes / steps.sizes, np.nan)
    least = np.fmin.reduce(slopes, axis=1, keepdims=True) * steps.sizes
    most = np.fmax.reduce(slopes, axis=1, keepdims=True) * steps.sizes
    mildest = np.fmin.reduce(np.abs(slopes), axis=1, keepdims=True) * steps.sizes
    reach = {index: np.zeros(len(changes)) for index in _INDICES}
    for at_edge, inside in ((-span, least), (0, mildest), (span, most)):
        filled = np.where(known, changes, np.where(crossing, at_edge, inside))
        for index, moved in Effects(filled, steps.sizes).indices().items():
            reach[index] = np.fmax(reach[index], np.abs(moved - found[index]))
    return reach


def _size_note(changes: Floats, rounding: float) -> str:
    if not changes.any():
        return _NO_CHANGE
    return ROUNDING_ONLY if np.abs(changes).max() <= rounding else ""


def _rows(
    ensemble: Ensemble, steps: _Steps, skipped: dict[str, str], response: Response, values: Floats
) -> list[IndexRow]:
    design = ensemble.design
    whole = ~np.isnan(values.reshape(-1, design.block).max(axis=1))
    maker = RowMaker(response, "morris", int(whole.sum()))
    usable, note = usability(ensemble, response, design.n - maker.n, design.n, "trajectories")
    if not usable or maker.n < 2:
        return maker.blanks(_INDICES, design.groups, joined(_TOO_FEW if usable else "", note))
    effects = Effects(steps.changes(values)[:, whole], steps.sizes[:, whole])
    span, rounding = np.nanmax(values) - np.nanmin(values), _ROUNDING * np.nanmax(np.abs(values))
    two_valued = len(np.unique(values[~np.isnan(values)])) == 2
    found, ends = effects.indices(), intervals(effects, span, two_valued)
    reaches = None if whole.all() else _reach_of_drops(steps, values, whole)
    inert = ensemble.plan.inert_groups(response)

    def judged(index: str, j: int, group: str) -> tuple[Estimate, str]:
        if steps.members[group] > 1 and index != "mu_star":
            return NO_ESTIMATE, _UNSIGNED
        if group in inert:
            value = float(found[index][j]) if effects.steps[j].any() else 0.0
            return Estimate(value, min(value, 0.0), max(value, 0.0)), INERT
        if not effects.steps[j].any():
            return NO_ESTIMATE, _UNMOVED
        estimate = Estimate(*(float(x[j]) for x in (found[index], *ends[index])))
        reach = float(reaches[index][j]) if reaches else 0.0
        estimate, biased = allowing_for_drops(
            ensemble, response, estimate, reach if reach > 10 * rounding else 0.0
        )
        if index != "mu":
            estimate = estimate._replace(low=max(estimate.low, 0.0))
        return estimate, joined(_size_note(effects.changes[j], rounding), skipped[group], biased)

    rows = []
    for index in _INDICES:
        for j, group in enumerate(design.groups):
            estimate, own = judged(index, j, group)
            rows.append(maker.row(index, group, estimate, joined(own, note)))
    return rows


def indices(ensemble: Ensemble) -> list[IndexRow]:
    design, rows = ensemble.design, []
    assert isinstance(design, Morris)
    steps, skipped = _Steps(design), _skipped_values(ensemble, design)
    for response, values in ensemble.by_response(ensemble.all_rows()):
        if values is None:
            rows += RowMaker(response, "morris").blanks(_INDICES, design.groups, NOT_STORED)
        else:
            rows += _rows(ensemble, steps, skipped, response, values)
    return rows
