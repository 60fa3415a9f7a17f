"""Borgonovo's moment-independent delta, from SALib."""

from functools import partial
from typing import Any

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channel
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import Row, blank_rows, row
from sweep.analysis.salib import contained, nonzero_seed
from sweep.analysis.sample import analyse_sample

MOST_RUNS, RESAMPLES = 4096, 20


def _estimate(
    evidence: Evidence, inputs: Floats, channel: Channel, values: Floats, known: Any
) -> list[Row]:
    from SALib.analyze import delta
    from scipy.special import ndtri
    from scipy.stats import rankdata

    names, y = evidence.design.names, values[known]
    if np.unique(y, return_counts=True)[1].max() > 0.2 * len(y):
        return blank_rows(
            channel,
            "delta",
            ["delta"],
            names,
            "undefined: many runs share one value, so there is no density; use PAWN",
        )
    rows = []
    # SALib's densities lie on 100 points over the whole range. Where a long tail would leave few of
    # them for the bulk, use normal scores: delta is the same for any monotone image of the output.
    long_tail = np.ptp(np.quantile(y, [0.25, 0.75])) < 0.05 * np.ptp(y)
    y = ndtri(rankdata(y) / (len(y) + 1)) if long_tail else y
    for name, x in zip(names, inputs[:, known], strict=True):
        if np.ptp(x) == 0:
            rows.append(
                row(channel, "delta", "delta", name, note="undefined: this input is constant")
            )
            continue
        with contained():
            found = delta.analyze(
                {"num_vars": 1, "names": ["x"]}, _shuffled_ranks(x)[:, None], y, RESAMPLES,
                method="delta", seed=nonzero_seed(evidence.design.seed),
            )  # fmt: skip
        value, half = found["delta_raw"][0], found["delta_raw_conf"][0]
        note = (
            "undefined: too few runs for a density"
            if np.isnan(value)
            else "from normal scores" * bool(long_tail)
        )
        rows.append(
            row(
                channel,
                "delta",
                "delta",
                name,
                value=value,
                low=value - half,
                high=value + half,
                note=note,
            )
        )
    return rows


def _shuffled_ranks(x: Floats) -> Floats:
    """Ties in random order: in a grid, their order of appearance follows the other inputs."""
    order = np.lexsort([np.random.default_rng(0).random(len(x)), x])
    return np.asarray(np.argsort(order) + 1, float)


def indices(evidence: Evidence) -> list[Row]:
    return analyse_sample(
        evidence, "delta", "delta", MOST_RUNS, lambda x: partial(_estimate, evidence, x)
    )
