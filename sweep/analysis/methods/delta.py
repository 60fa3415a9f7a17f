"""Borgonovo's delta: how far fixing an input moves the output's law, in total variation."""

from functools import partial

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import allowing_for_drops
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.ranks import total_variation
from sweep.analysis.ranks.cells import rank_cells
from sweep.analysis.rows import NO_ESTIMATE, joined, noise_note
from sweep.analysis.samples.copies import draws_of
from sweep.analysis.samples.sample import CONSTANT_INPUT, Estimates, analyse_sample, within
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_MOST_RUNS = 2**17
_RUNS_A_LEVEL = 20
_SPARSE = "few runs for each level, so the value may be too low"
_ALONE = "the only continuous cause, so its delta may be up to 1 however small its effect"


def _estimates(
    ensemble: Ensemble, response: Response, inputs: Floats, values: Floats, known: Flags
) -> Estimates:
    count, names, causes = int(known.sum()), ensemble.design.names, ensemble.plan.causes(response)
    if count < total_variation.FEWEST_RUNS:
        note = f"too few runs: {count}, where {total_variation.FEWEST_RUNS} are needed"
        return [(NO_ESTIMATE, note) for _ in names]
    most = min(total_variation.MOST_CELLS, count // 2)
    y, cells = rank_cells(values[known], most), [rank_cells(x[known], most) for x in inputs]
    split = total_variation.Split.of(draws_of(inputs)[known], ensemble.design.seed)
    continuous = [
        name
        for name, x in zip(names, cells, strict=True)
        if name in causes and sum(x.values) > count / 2
    ]
    # The failed runs' share can leave the joint law's region, and enter the product's.
    reach, found = 2 * (1 - count / len(known)), []
    for name, x in zip(names, cells, strict=True):
        if len(x.sizes) == 1:
            found.append((NO_ESTIMATE, CONSTANT_INPUT))
            continue
        estimate = total_variation.estimate(x, y, split)
        floor, caveat = total_variation.noise_floor(x, y, split), ""
        if estimate.value <= floor:
            estimate = estimate._replace(low=0.0)
        # Smoothing joins such levels, though their order may mean nothing.
        if count / _RUNS_A_LEVEL < sum(x.values) <= count / 2:
            estimate, caveat = estimate._replace(high=estimate.high + floor), _SPARSE
        # Fixing this input leaves separate points of a continuous output. No smoothing sees that.
        if continuous == [name] and sum(y.values) > most:
            estimate, caveat = estimate._replace(high=1.0), _ALONE
        estimate, biased = allowing_for_drops(ensemble, response, estimate, reach)
        note = joined(noise_note(estimate.value, floor), caveat, biased)
        found.append((within(estimate, 0, 1), note))
    return found


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_sample(ensemble, "delta", "delta", _MOST_RUNS, partial(_estimates, ensemble))
