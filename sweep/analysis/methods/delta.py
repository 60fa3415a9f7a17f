"""Borgonovo's moment-independent delta, from SALib."""

from functools import partial

import numpy as np
from SALib.analyze import delta
from scipy.special import ndtri
from scipy.stats import rankdata

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.methods.salib_calls import contained, nonzero_seed
from sweep.analysis.methods.sample import Estimates, analyse_sample
from sweep.analysis.rows import NO_ESTIMATE, Estimate, around
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_MOST_RUNS, _RESAMPLES = 4096, 20


def _shuffled_ranks(x: Floats) -> Floats:
    """Ties in random order: in a grid, their order of appearance follows the other inputs."""
    order = np.lexsort([np.random.default_rng(0).random(len(x)), x])
    return np.asarray(np.argsort(order) + 1, float)


def _delta(x: Floats, y: Floats, seed: int, note: str) -> tuple[Estimate, str]:
    if np.ptp(x) == 0:
        return NO_ESTIMATE, "undefined: this input is constant"
    problem, ranks = {"num_vars": 1, "names": ["x"]}, _shuffled_ranks(x)[:, None]
    with contained():
        found = delta.analyze(problem, ranks, y, _RESAMPLES, method="delta", seed=seed)
    estimate = around(found["delta_raw"][0], found["delta_raw_conf"][0])
    return estimate, "undefined: too few runs for a density" if np.isnan(estimate.value) else note


def _estimates(seed: int, _: Response, inputs: Floats, values: Floats, known: Flags) -> Estimates:
    y, note = values[known], ""
    if np.unique(y, return_counts=True)[1].max() > 0.2 * len(y):
        note = "undefined: many runs share one value, so there is no density; use PAWN"
        return [(NO_ESTIMATE, note) for _ in inputs]
    # SALib's densities lie on 100 points over the whole range. Where a long tail would leave few of
    # them for the bulk, use normal scores: delta is the same for any monotone image of the output.
    if np.ptp(np.quantile(y, [0.25, 0.75])) < 0.05 * np.ptp(y):
        y, note = ndtri(rankdata(y) / (len(y) + 1)), "from normal scores"
    return [_delta(x, y, seed, note) for x in inputs[:, known]]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    estimator = partial(_estimates, nonzero_seed(ensemble.design.seed))
    return analyse_sample(ensemble, "delta", "delta", _MOST_RUNS, estimator)
