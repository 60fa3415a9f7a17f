"""Morris's elementary effects, from SALib."""

from collections import Counter

import numpy as np
from SALib.analyze.morris import analyze

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.methods.salib_calls import contained
from sweep.analysis.rows import INERT, NO_ESTIMATE, NOT_STORED, RowMaker, around, joined
from sweep.analysis.usability import usability
from sweep.plan.designs.morris import Morris
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_INDICES = ("mu", "mu_star", "sigma")
_UNSIGNED = "undefined for a group, whose members move in different directions"


def _rows(ensemble: Ensemble, design: Morris, response: Response, values: Floats) -> list[IndexRow]:
    whole = ~np.isnan(values.reshape(-1, design.block)).any(axis=1)
    maker, kept = RowMaker(response, "morris", int(whole.sum())), np.repeat(whole, design.block)
    usable, note = usability(ensemble, response, design.n - maker.n, design.n, "trajectories")
    if not usable or maker.n < 2:
        return maker.blanks(_INDICES, design.groups, note)
    with contained():
        x, y = design.unit().T[kept], values[kept]
        found = analyze(design.problem(), x, y, num_levels=design.levels, seed=design.seed)
    members = Counter(factor.group for factor in design.factors)
    inert, rows = ensemble.plan.inert_groups(response), []
    for index in _INDICES:
        for j, group in enumerate(design.groups):
            if members[group] > 1 and index != "mu_star":
                rows.append(maker.row(index, group, NO_ESTIMATE, _UNSIGNED))
                continue
            half = float(found["mu_star_conf"][j]) if index == "mu_star" else np.nan
            estimate, own = around(float(found[index][j]), half), INERT if group in inert else ""
            rows.append(maker.row(index, group, estimate, joined(own, note)))
    return rows


def indices(ensemble: Ensemble) -> list[IndexRow]:
    design, rows = ensemble.design, []
    assert isinstance(design, Morris)
    for response, values in ensemble.by_response(ensemble.all_rows()):
        if values is None:
            rows += RowMaker(response, "morris").blanks(_INDICES, design.groups, NOT_STORED)
        else:
            rows += _rows(ensemble, design, response, values)
    return rows
