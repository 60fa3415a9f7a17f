"""PAWN: the median Kolmogorov-Smirnov distance over ten slices of an input, from SALib."""

from functools import partial
from typing import Any

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channel
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INDISTINCT, Row, row
from sweep.analysis.salib import contained
from sweep.analysis.sample import analyse_sample

MOST_RUNS, _SLICES = 2**16, 10


def _estimate(
    evidence: Evidence, inputs: Floats, channel: Channel, values: Floats, known: Any
) -> list[Row]:
    from SALib.analyze import pawn

    rows, y = [], values[known]
    # Even an input with no effect has a positive distance; its median seldom passes this.
    noise = 1.1 * np.sqrt(_SLICES / len(y))
    for name, x in zip(evidence.design.names, inputs[:, known], strict=True):
        with contained():
            (value,) = pawn.analyze({"num_vars": 1, "names": ["x"]}, x[:, None], y, _SLICES)[
                "median"
            ]
        note = (
            "undefined: this input is constant"
            if np.isnan(value)
            else INDISTINCT * bool(value < noise)
        )
        rows.append(row(channel, "pawn", "median", name, value=value, note=note))
    return rows


def indices(evidence: Evidence) -> list[Row]:
    return analyse_sample(
        evidence, "pawn", "median", MOST_RUNS, lambda x: partial(_estimate, evidence, x)
    )
