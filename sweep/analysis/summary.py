"""The rows of summary.parquet: one for each response."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import MOST_VALUES, Ensemble
from sweep.analysis.rows import NOT_STORED, PROBABILITY, joined, wilson_interval
from sweep.analysis.usability import constancy
from sweep.plan.designs import Table
from sweep.plan.elasticities import quantity_name
from sweep.plan.plan import Plan
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow, SummaryRow
from sweep.sums.moments import Moments
from sweep.sums.quantiles import QuantileSketch
from sweep.sums.ranks import HIGHEST, LARGEST, LOWEST, RankCounts
from sweep.sums.stacks import stacks

_LEVELS = {
    "q025": 0.025,
    "q05": 0.05,
    "q25": 0.25,
    "q50": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "q975": 0.975,
}
# Up to this many runs, quantiles come from the stored runs and are exact.
_MOST_EXACT = 2**20
_SHORTEST_CHAIN = 48


class _Sums(NamedTuple):
    """Those that the summary needs."""

    moments: Moments
    quantiles: QuantileSketch
    ranks: RankCounts


def _merged(a: _Sums, b: _Sums) -> _Sums:
    return _Sums(a.moments + b.moments, a.quantiles + b.quantiles, a.ranks + b.ranks)


def _restricted_sums(ensemble: Ensemble, index: int) -> _Sums:
    """A chunk's sums again, over the runs that [analysis] where keeps."""
    plan, kept = ensemble.plan, ensemble.selected(index)
    stored = ensemble.read(index, list(plan.stored_outputs))
    outputs = {name: values[..., kept] for name, values in stored.items()}
    unstored = np.full(int(kept.sum()), np.nan)
    stacked = stacks(
        x.of(outputs[x.output]) if x.output in outputs else unstored for x in plan.responses
    )
    moments = Moments.of(stacked, 1)
    # A series that is not stored has not failed.
    moments.failed[[x.output not in outputs for x in plan.responses]] = 0
    return _Sums(moments, QuantileSketch.of(stacked), RankCounts.of(plan, outputs))


def _sums(ensemble: Ensemble) -> _Sums:
    if ensemble.plan.analysis.where:
        return reduce(_merged, (_restricted_sums(ensemble, i) for i in range(len(ensemble.chunks))))
    return _Sums(ensemble.totals.moments, ensemble.totals.quantiles, ensemble.totals.ranks)


def _quantiles(ensemble: Ensemble, sketch: QuantileSketch) -> tuple[Floats, set[int]]:
    """An array (response, level), and the numbers of the responses for which it is exact."""
    plan, levels = ensemble.plan, np.array(list(_LEVELS.values()))
    found, exact = sketch.quantiles(levels), set()
    width = max(1, *plan.evaluator.lengths.values()) * len(plan.scenarios)
    if ensemble.sets <= min(_MOST_EXACT, MOST_VALUES // width):
        rows = [np.flatnonzero(ensemble.selected(index)) for index in range(len(ensemble.chunks))]
        for response, values in ensemble.by_response(rows):
            if values is not None and len(known := values[~np.isnan(values)]):
                found[response.number] = np.quantile(np.sort(known), levels)
                exact.add(response.number)
    return found, exact


def _redundancy(plan: Plan) -> float:
    """How many rows are worth one independent draw: more than 1 in a Markov chain."""
    if not isinstance(plan.design, Table) or plan.design.n < _SHORTEST_CHAIN:
        return 1.0
    from sweep.analysis.samples.batches import of_table

    return of_table(plan.design.sets, plan.design.seed).redundancy


def _mean_interval(plan: Plan, moments: Moments) -> tuple[Floats, Floats]:
    """From the spread between blocks; Wilson's interval for a probability."""
    mean, draws, block = moments.mean, moments.blocks, plan.design.block
    if not plan.design.SAMPLED:
        return np.full_like(mean, np.nan), np.full_like(mean, np.nan)
    draws = draws / _redundancy(plan)
    error = moments.block_spread / np.sqrt(draws - 1)
    if plan.analysis.where:
        # Blocks are broken up, so assume the worst: that the rows of one are all alike.
        draws = np.minimum(draws, np.maximum(draws / block, 1))
        error = moments.spread / np.sqrt(draws - 1)
    half = stdtrit(draws - 1, 0.975) * error
    # The number of independent runs that would give a probability this error.
    effective = np.where((error > 0) & (block > 1), mean * (1 - mean) / error**2, draws)
    low, high = wilson_interval(mean, effective)
    yes_no = [response.yes_no for response in plan.responses]
    return np.where(yes_no, low, mean - half), np.where(yes_no, high, mean + half)


def _baselines(plan: Plan, local: list[IndexRow]) -> Floats:
    """For each response that is an elasticity, its value at the model's own values."""
    # Times are compared as text, since NaN does not equal itself.
    values = {(x.scenario, x.output, x.parameter, repr(x.time)): x.value for x in local}
    meanings = plan.outputs.elasticities
    keys = {name: (quantity_name(plan, name), x.parameter) for name, x in meanings.items()}
    found = np.full(len(plan.responses), np.nan)
    for x in plan.responses:
        if x.output in keys:
            found[x.number] = values.get((x.scenario, *keys[x.output], repr(x.time)), np.nan)
    return found


def _note(ensemble: Ensemble, response: Response, count: int, exact: bool) -> str:
    analysis = ensemble.plan.analysis
    if not count:
        hidden = analysis.where and response.output not in ensemble.plan.stored_outputs
        return joined(NOT_STORED if hidden else "no run has a value", analysis.restriction)
    remark = constancy(ensemble, response) if ensemble.sets > 1 else ""
    if not remark and not exact:
        remark = "quantiles are approximate"
    return joined(PROBABILITY if response.yes_no else "", remark, analysis.restriction)


def summarise(ensemble: Ensemble, local: list[IndexRow]) -> list[SummaryRow]:
    plan, (moments, sketch, ranks) = ensemble.plan, _sums(ensemble)
    quantiles, exact = _quantiles(ensemble, sketch)
    count, baseline = moments.count, _baselines(plan, local)
    other_sign = np.where(baseline > 0, moments.negative, moments.positive)
    # The sign of a rounding error means nothing.
    flips = np.where(np.abs(baseline) >= 1e-12, other_sign, np.nan)
    mean_low, mean_high = _mean_interval(plan, moments)
    columns = {
        "mean": moments.mean,
        "sd": moments.spread * np.sqrt(count / np.where(count > 1, count - 1, np.nan)),
        "min": moments.low,
        **dict(zip(_LEVELS, quantiles.T, strict=True)),
        "max": moments.high,
        "mean_low": mean_low,
        "mean_high": mean_high,
        "baseline": baseline,
        "sign_flips": flips / count,
        "ranks_first": ranks.shares(LARGEST),
        "p_lowest": ranks.shares(LOWEST),
        "p_highest": ranks.shares(HIGHEST),
    }
    rows = []
    for i, response in enumerate(plan.responses):
        scenario, output, time = response.scenario, response.output, response.time
        runs, failed = int(count[i]), int(moments.failed[i])
        numbers = {name: values[i] if runs else np.nan for name, values in columns.items()}
        note = _note(ensemble, response, runs, i in exact)
        rows.append(SummaryRow(scenario, output, time, runs, failed, **numbers, note=note))
    return rows
