"""The sample that PRCC, delta and PAWN work on, and the loop that they share."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.analysis.dropped import BIASED
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.methods.copies import draws_of
from sweep.analysis.rows import INERT, NOT_STORED, Estimate, RowMaker, joined
from sweep.analysis.usability import Usability, usability
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# The quantile of simulated noise that is its floor: 95%, and a point for the simulation's error.
FLOOR_LEVEL = 0.96
# The runs in which copies are looked for.
_COPY_RUNS = 2**15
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


def _check_copies(ensemble: Ensemble, inputs: Floats) -> None:
    draws = draws_of(inputs[:, :_COPY_RUNS])
    if draws.max() < 0.9 * len(draws) - 1:
        ensemble.doubts.warn(
            "Many rows are copies of others, as in a Markov chain. Intervals and noise floors "
            "take the rows for independent draws, so they may be too small. Thin the table."
        )


def _inert_note(own: str) -> str:
    """The equations' verdict replaces the sample's. What explains the numbers stays."""
    parts = (part.removeprefix("under the ") for part in own.split("; "))
    return joined(INERT, *(part for part in parts if part.startswith(("noise floor", BIASED))))


def analyse_sample(
    ensemble: Ensemble,
    method: str,
    index: str,
    most: int,
    estimator: Estimator,
    further: Sequence[str] = (),
) -> list[IndexRow]:
    """The rows of a method's index, and of any `further` ones, from at most `most` runs."""
    plan, names, found = ensemble.plan, ensemble.design.names, []
    indices = [index, *further]
    rows, scope = _sample(ensemble, most)
    count = sum(map(len, rows))
    if count < _fewest_runs(ensemble):
        note = joined(f"too few runs: {count}, where {_fewest_runs(ensemble)} are needed", scope)
        ensemble.doubts.distrust(f"There are no {index} indices ({note}). Raise n.")
        for response in plan.responses:
            found += RowMaker(response, method, count).blanks(indices, names, note)
        return found
    columns = ensemble.gather(names, rows)
    inputs = np.array([columns.pop(name)[0, 0] for name in names])
    _check_copies(ensemble, inputs)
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
        for (kind, name), (estimate, own) in zip(product(indices, names), estimates, strict=True):
            # Among selected runs even a parameter with no effect can be associated with the output.
            if name not in causes and not np.isnan(estimate.value):
                own = _inert_note(own)
            found.append(maker.row(kind, name, estimate, joined(own, note, scope)))
    return found
