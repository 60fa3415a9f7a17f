"""Extended FAST, from SALib. No intervals: SALib itself calls its bootstrap unreliable."""

import numpy as np

from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INERT, Row, blank_rows, row
from sweep.analysis.salib import contained
from sweep.designs.efast import HARMONICS, Efast

_INDICES = ("S1", "ST")


def indices(evidence: Evidence) -> list[Row]:
    from SALib.analyze.fast import analyze

    design, rows = evidence.design, []
    assert isinstance(design, Efast)
    for i, channel, values in evidence.by_output(evidence.all_rows()):
        if values is None:
            rows += blank_rows(channel, "efast", _INDICES, design.names, "the series is not stored")
            continue
        # A spectrum needs every point of its curve, and each parameter has one curve.
        broken = np.isnan(values.reshape(-1, design.curve).max(axis=1))
        usable, note = evidence.verdict(i, int(broken.sum()), len(broken), "search curves")
        if not usable:
            rows += blank_rows(channel, "efast", _INDICES, design.names, note)
            continue
        with contained():
            found = analyze(
                design.problem(), values - np.nanmean(values), HARMONICS, num_resamples=2, seed=1
            )
        inert = evidence.channels.inert_groups(channel)
        for index in _INDICES:
            for name, value, failed in zip(design.names, found[index], broken, strict=True):
                own = "a run on its search curve failed" if failed else INERT * (name in inert)
                own = own or "undefined: constant along its search curve" * bool(np.isnan(value))
                rows.append(
                    row(channel, "efast", index, name, value=value, n=design.curve, note=own)
                )
    return rows
