"""The sample that the methods for any design work on, and the loop that they share."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.dropped import BIASED
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.rows import (
    BY_ASSOCIATION,
    EXACT,
    INDISTINCT,
    INERT,
    NOT_STORED,
    Estimate,
    RowMaker,
    joined,
)
from sweep.analysis.samples.batches import of_table
from sweep.analysis.usability import Usability, usability
from sweep.plan.designs import Grid, Latin, Table
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# The quantile of simulated noise that is its floor: 95%, and a point for the simulation's error.
FLOOR_LEVEL = 0.96
# Rows as far apart as one independent draw is long are still somewhat alike.
_SPARE = 1.2
# What an index of 0 can come out as on a grid.
_ROUNDING, _SMOOTHING = 1e-9, 0.01
_NOISE = re.compile(f"{INDISTINCT}|(under the )?noise floor")
CONSTANT_INPUT = "undefined: this input is constant"
# For each input, its estimate and a note; index after index, if there are several.
Estimates = list[tuple[Estimate, str]]
# Takes a response, the inputs (name, run), the response's values, and which runs have one.
Estimator = Callable[[Response, Floats, Floats, Flags], Estimates]


def within(estimate: Estimate, least: float, most: float) -> Estimate:
    """With its interval cut to the values that the index can have."""
    return estimate._replace(low=max(estimate.low, least), high=min(estimate.high, most))


def _usable_rows(ensemble: Ensemble, index: int) -> Indices:
    design, rows = ensemble.design, np.flatnonzero(ensemble.selected(index))
    if design.block == 1:
        return rows
    return rows[np.isin(rows % design.block, design.independent_rows())]


def _first_rows(ensemble: Ensemble, most: int) -> tuple[list[Indices], bool]:
    found, taken = [], 0
    for index in range(len(ensemble.chunks)):
        rows = _usable_rows(ensemble, index)
        found.append(rows[: most - taken])
        taken += len(rows)
        if taken > most:
            break
    return found, taken > most


def _random_rows(ensemble: Ensemble, most: int) -> tuple[list[Indices], bool]:
    sizes = [len(_usable_rows(ensemble, index)) for index in range(len(ensemble.chunks))]
    share = min(1.0, most / max(sum(sizes), 1))
    quotas = np.diff(np.round(np.cumsum([0, *sizes]) * share).astype(int))
    random = np.random.default_rng(ensemble.design.seed)
    found = [
        np.sort(random.choice(_usable_rows(ensemble, index), quota, replace=False))
        for index, quota in enumerate(quotas)
    ]
    return found, share < 1


def _sample(ensemble: Ensemble, most: int) -> tuple[list[Indices], str]:
    """For each chunk the rows to use, and a note if they are not all."""
    plan = ensemble.plan
    longest = max([1, *plan.stored_outputs.values()])
    width = max(len(plan.design.names), longest * len(plan.scenarios))
    choose = _first_rows if plan.design.SHUFFLED else _random_rows
    rows, partial = choose(ensemble, max(1000, min(most, MOST_VALUES // width)))
    subsample = f"on a subsample of {sum(map(len, rows)):,} runs" if partial else ""
    return rows, joined(plan.analysis.restriction, subsample)


def _usability(ensemble: Ensemble, response: Response, known: Floats, count: int) -> Usability:
    found = usability(ensemble, response, count - len(known), count, "rows")
    if found.usable and len(known) < _fewest_runs(ensemble):
        return Usability(False, joined("too few runs", found.note))
    if found.usable and np.ptp(known) == 0:
        return Usability(False, "constant")
    return found


def _fewest_runs(ensemble: Ensemble) -> int:
    return len(ensemble.design.names) + 4


def _chain_stride(ensemble: Ensemble, inputs: Floats) -> int:
    """How far apart a table's rows must be to count as independent."""
    if not isinstance(ensemble.design, Table):
        return 1
    redundancy = of_table(inputs, ensemble.design.seed).redundancy
    return math.ceil(_SPARE * redundancy) if redundancy > _SPARE else 1


def _for_a_chain(estimator: Estimator, stride: int, fewest: int) -> Estimator:
    """Values from all rows; intervals, p-values and verdicts from rows that are far apart."""

    def estimates(response: Response, inputs: Floats, values: Floats, known: Flags) -> Estimates:
        whole = [estimate for estimate, _ in estimator(response, inputs, values, known)]
        inputs, values, known = inputs[:, ::stride], values[::stride], known[::stride]
        if known.sum() < fewest or not np.ptp(values[known]):
            note = "no interval: the rows follow each other too closely; run the chain for longer"
            return [(Estimate(x.value), note) for x in whole]
        note = f"interval from one row in {stride}, since the rows repeat or follow each other"
        return [
            (Estimate(v, min(few.low, v), max(few.high, v), few.p_value), joined(own, note))
            for (v, *_), (few, own) in zip(
                whole, estimator(response, inputs, values, known), strict=True
            )
        ]

    return estimates


def informative(ensemble: Ensemble, response: Response) -> Flags:
    """For each input: is it in the output's equations, or may it go with one that is?"""
    plan, design = ensemble.plan, ensemble.design
    tied = np.array([name in plan.causes(response) for name in design.names])
    if isinstance(design, Table) or plan.analysis.where:
        tied[:] = True
    elif isinstance(design, Latin) and design.correlation is not None:
        for _ in design.names:
            tied = (design.correlation[tied] != 0).any(axis=0)
    return tied


def is_whole_grid(ensemble: Ensemble, rows: int) -> bool:
    """Whether so many rows are all that there is, so that nothing is estimated."""
    selected = (ensemble.selected(i).sum() for i in range(len(ensemble.chunks)))
    return isinstance(ensemble.design, Grid) and sum(selected) == rows


def _without_noise(estimator: Estimator, is_exact: bool) -> Estimator:
    """For a whole grid, which has no sampling error."""

    def estimates(response: Response, inputs: Floats, values: Floats, known: Flags) -> Estimates:
        found = estimator(response, inputs, values, known)
        for k, (estimate, note) in enumerate(found if known.all() else ()):
            value, kept = estimate.value, [x for x in note.split("; ") if not _NOISE.match(x)]
            verdict = INDISTINCT if abs(value) < (_ROUNDING if is_exact else _SMOOTHING) else ""
            if is_exact and not np.isnan(value):
                estimate, kept = estimate._replace(low=value, high=value), [*kept, EXACT]
            found[k] = estimate, joined(verdict, *kept)
        return found

    return estimates


def _note_of_bystander(estimate: Estimate, own: str, may_be_tied: bool) -> str:
    """For an input that is not in the equations, whose index can still be real."""
    if may_be_tied and (estimate.low > 0 or estimate.high < 0):
        return joined(own, BY_ASSOCIATION)
    # The equations' verdict replaces the sample's. What explains the numbers stays.
    parts = (part.removeprefix("under the ") for part in own.split("; "))
    return joined(INERT, *(part for part in parts if part.startswith(("noise floor", BIASED))))


def analyse_sample(
    ensemble: Ensemble,
    method: str,
    index: str,
    most: int,
    estimator: Estimator,
    further: Sequence[str] = (),
    minds_design: bool = False,
) -> list[IndexRow]:
    """The rows of a method's index, and of any `further` ones, from at most `most` runs.

    An estimator that `minds_design` allows for chains and grids by itself.
    """
    plan, names, found = ensemble.plan, ensemble.design.names, []
    indices = [index, *further]
    rows, scope = _sample(ensemble, most)
    count = sum(map(len, rows))
    if count < _fewest_runs(ensemble):
        note = joined(f"too few runs: {count}, where {_fewest_runs(ensemble)} are needed", scope)
        remedy = "Add more sets" if isinstance(ensemble.design, Grid | Table) else "Raise n"
        ensemble.doubts.distrust(f"There are no {index} indices ({note}). {remedy}.")
        for response in plan.responses:
            found += RowMaker(response, method, count).blanks(indices, names, note)
        return found
    columns = ensemble.gather(names, rows)
    inputs = np.array([columns.pop(name)[0, 0] for name in names])
    if not minds_design and is_whole_grid(ensemble, count):
        estimator = _without_noise(estimator, is_exact=method != "delta")
    elif not minds_design and (stride := _chain_stride(ensemble, inputs)) > 1:
        estimator = _for_a_chain(estimator, stride, _fewest_runs(ensemble))
    for response, values in ensemble.by_response(rows):
        if values is None:
            found += RowMaker(response, method).blanks(indices, names, NOT_STORED)
            continue
        known = ~np.isnan(values)
        maker = RowMaker(response, method, int(known.sum()))
        usable, note = _usability(ensemble, response, values[known], count)
        if not usable:
            found += maker.blanks(indices, names, joined(note, scope))
            continue
        causes, estimates = plan.causes(response), estimator(response, inputs, values, known)
        tied = dict(zip(names, informative(ensemble, response), strict=True))
        for (kind, name), (estimate, own) in zip(product(indices, names), estimates, strict=True):
            if name not in causes and not np.isnan(estimate.value):
                own = _note_of_bystander(estimate, own, tied[name])
            found.append(maker.row(kind, name, estimate, joined(own, note, scope)))
    return found
