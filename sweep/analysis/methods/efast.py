"""Extended FAST, from SALib. No intervals: SALib itself calls its bootstrap unreliable."""

import numpy as np
from SALib.analyze.fast import analyze

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.methods.salib_calls import contained
from sweep.analysis.rows import INERT, NOT_STORED, Estimate, RowMaker
from sweep.analysis.usability import usability
from sweep.plan.designs.efast import HARMONICS, Efast
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_INDICES = ("S1", "ST")


def _note(value: float, broken: bool, inert: bool) -> str:
    if broken:
        return "a run on its search curve failed"
    if inert:
        return INERT
    return "undefined: constant along its search curve" if np.isnan(value) else ""


def _rows(ensemble: Ensemble, design: Efast, response: Response, values: Floats) -> list[IndexRow]:
    # A spectrum needs every point of its curve, and each parameter has one curve.
    broken = np.isnan(values.reshape(-1, design.curve).max(axis=1))
    usable, note = usability(ensemble, response, int(broken.sum()), len(broken), "search curves")
    if not usable:
        return RowMaker(response, "efast").blanks(_INDICES, design.names, note)
    with contained():
        centred = values - np.nanmean(values)
        found = analyze(design.problem(), centred, HARMONICS, num_resamples=2, seed=1)
    maker, inert = RowMaker(response, "efast", design.curve), ensemble.plan.inert_groups(response)
    return [
        maker.row(index, name, Estimate(value), _note(value, failed, name in inert))
        for index in _INDICES
        for name, value, failed in zip(design.names, found[index], broken, strict=True)
    ]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    design, rows = ensemble.design, []
    assert isinstance(design, Efast)
    for response, values in ensemble.by_response(ensemble.all_rows()):
        if values is None:
            rows += RowMaker(response, "efast").blanks(_INDICES, design.names, NOT_STORED)
        else:
            rows += _rows(ensemble, design, response, values)
    return rows
