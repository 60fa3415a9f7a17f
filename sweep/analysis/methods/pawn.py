"""PAWN: the median and the maximum, over slices of an input, of a Kolmogorov-Smirnov distance."""

from functools import partial

import numpy as np

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.dropped import allowing_for_drops
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.ranks.slice_distances import Distances, Output
from sweep.analysis.ranks.slices import Slices, slices_of
from sweep.analysis.rows import HIDDEN, NO_ESTIMATE, joined, noise_note
from sweep.analysis.samples.sample import CONSTANT_INPUT, Estimates, analyse_sample, within
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_MOST_RUNS = 2**16
# The median hides a slice whose distance is surely this large, and so many times its own.
_LARGE, _TIMES = 0.1, 3


def _hidden(
    ensemble: Ensemble, response: Response, name: str, slices: Slices, distances: Distances
) -> str:
    assured = distances.assured(0.01)
    which = int(assured.argmax())
    if assured[which] < max(_LARGE, _TIMES * np.median(distances.each)):
        return ""
    ensemble.doubts.warn(
        f"{name} moves {response} far in a small part of its range, which PAWN's median hides. "
        "Read its `maximum`, or use delta."
    )
    return f"{HIDDEN} {distances.each[which]:.2f} at {slices.describe(which, name)}"


def _reaches(x: Floats, known: Flags, output: Output, distances: Distances) -> list[float]:
    """How far any values of the failed runs could move the median and the maximum."""
    if known.all():
        return [0.0, 0.0]
    slices = slices_of(x)
    each = output.distances(slices.of_run[known], slices.number)
    failed = (np.bincount(slices.of_run, ~known) / np.bincount(slices.of_run))[: slices.number]
    # A slice's own failures move the whole the same way, so only those elsewhere add to them.
    elsewhere = (~known).mean() - failed * np.bincount(slices.of_run)[: slices.number] / len(x)
    ends = np.fmax(each - failed - elsewhere, 0), np.fmin(each + failed + elsewhere, 1)
    return [
        max(float(abs(summary(end) - summary(distances.each))) for end in ends)
        for summary in (np.median, np.max)
    ]


def _estimates(
    ensemble: Ensemble, response: Response, inputs: Floats, values: Floats, known: Flags
) -> Estimates:
    output = Output(values[known])
    medians: Estimates = []
    maxima: Estimates = []
    for name, x in zip(ensemble.design.names, inputs, strict=True):
        slices = slices_of(x[known])
        if slices.number < 2:
            medians.append((NO_ESTIMATE, CONSTANT_INPUT))
            maxima.append((NO_ESTIMATE, CONSTANT_INPUT))
            continue
        distances = Distances(slices, output)
        estimates, reaches = distances.estimates(), _reaches(x, known, output, distances)
        caveats = _hidden(ensemble, response, name, slices, distances), ""
        for k, found in enumerate((medians, maxima)):
            estimate, biased = allowing_for_drops(ensemble, response, estimates[k], reaches[k])
            note = joined(noise_note(estimate.value, distances.floors[k]), caveats[k], biased)
            found.append((within(estimate, 0, 1), note))
    return medians + maxima


def indices(ensemble: Ensemble) -> list[IndexRow]:
    estimator = partial(_estimates, ensemble)
    return analyse_sample(ensemble, "pawn", "median", _MOST_RUNS, estimator, further=["maximum"])
