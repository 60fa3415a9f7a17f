"""PAWN: the median Kolmogorov-Smirnov distance over ten slices of an input, from SALib."""

import numpy as np
from SALib.analyze import pawn

from kernels.symbolic.numeric import Flags, Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.methods.salib_calls import contained
from sweep.analysis.methods.sample import Estimates, analyse_sample
from sweep.analysis.rows import INDISTINCT, Estimate
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_MOST_RUNS, _SLICES = 2**16, 10


def _median_distance(x: Floats, y: Floats) -> tuple[Estimate, str]:
    with contained():
        (value,) = pawn.analyze({"num_vars": 1, "names": ["x"]}, x[:, None], y, _SLICES)["median"]
    if np.isnan(value):
        return Estimate(value), "undefined: this input is constant"
    # Even an input with no effect has a positive distance; its median seldom passes this.
    noise = 1.1 * np.sqrt(_SLICES / len(y))
    return Estimate(value), INDISTINCT if value < noise else ""


def _estimates(_: Response, inputs: Floats, values: Floats, known: Flags) -> Estimates:
    return [_median_distance(x, values[known]) for x in inputs[:, known]]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_sample(ensemble, "pawn", "median", _MOST_RUNS, _estimates)
