"""The sample that PRCC, delta and PAWN work on, and the loop that they share."""

from collections.abc import Callable

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.rows import INERT, NOT_STORED, Estimate, RowMaker, joined
from sweep.analysis.usability import Usability, usability
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# For each input, its estimate and a note.
Estimates = list[tuple[Estimate, str]]
# Takes a response, the inputs (name, run), the response's values, and which runs have one.
Estimator = Callable[[Response, Floats, Floats, Flags], Estimates]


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


def analyse_sample(
    ensemble: Ensemble, method: str, index: str, most: int, estimator: Estimator
) -> list[IndexRow]:
    """The rows of a method with one index, from at most `most` runs."""
    plan, names, found = ensemble.plan, ensemble.design.names, []
    rows, scope = _sample(ensemble, most)
    count = sum(map(len, rows))
    if count < _fewest_runs(ensemble):
        note = joined(f"too few runs: {count}, where {_fewest_runs(ensemble)} are needed", scope)
        ensemble.doubts.distrust(f"There are no {index} indices ({note}). Raise n.")
        for response in plan.responses:
            found += RowMaker(response, method, count).blanks([index], names, note)
        return found
    columns = ensemble.gather(names, rows)
    inputs = np.array([columns.pop(name)[0, 0] for name in names])
    for response, values in ensemble.by_response(rows):
        if values is None:
            found += RowMaker(response, method).blanks([index], names, NOT_STORED)
            continue
        known = ~np.isnan(values)
        maker = RowMaker(response, method, int(known.sum()))
        usable, note = _usability(ensemble, response, values[known], count)
        if not usable:
            found += maker.blanks([index], names, joined(note, scope))
            continue
        causes, estimates = plan.causes(response), estimator(response, inputs, values, known)
        for name, (estimate, own) in zip(names, estimates, strict=True):
            # Among selected runs even a parameter with no effect can be associated with the output.
            if name not in causes and not np.isnan(estimate.value):
                own = INERT
            found.append(maker.row(index, name, estimate, joined(own, note, scope)))
    return found
