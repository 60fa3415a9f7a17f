"""Extended FAST as rows. The values are SALib's; it calls its own intervals unreliable."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from SALib.analyze.fast import analyze

from kernels.symbolic.numeric import Floats
from sweep.analysis.dropped import allowing_for_drops, missing_variance
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import (
    INERT,
    NO_ESTIMATE,
    NOT_STORED,
    Estimate,
    RowMaker,
    joined,
    noise_note,
)
from sweep.analysis.screening.curve_basis import CurveBasis
from sweep.analysis.screening.curve_fit import CurveFitter
from sweep.analysis.screening.efast_errors import Accuracy, accuracies
from sweep.analysis.screening.salib_calls import contained
from sweep.analysis.usability import usability
from sweep.plan.designs.efast import HARMONICS, Efast
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_INDICES = ("S1", "ST")
_BROKEN = "a run on its search curve failed"
_CONSTANT = "undefined: constant along its search curve"
# An input with no effect that can seem to cause this much of the variance can pass for a main one.
_HIGH_FLOOR = 0.2
_VALUES_IN_BATCH = 2**21


class _Curves(NamedTuple):
    """One response."""

    response: Response
    # An array (curve, row).
    values: Floats
    # The curves with no failed run.
    whole: tuple[int, ...]
    # An array (S1 or ST, input).
    found: Floats


def _analysed(
    ensemble: Ensemble, design: Efast, response: Response, values: Floats | None
) -> _Curves | list[IndexRow]:
    """Or blank rows, if the response can have no indices."""
    maker = RowMaker(response, "efast")
    if values is None:
        return maker.blanks(_INDICES, design.names, NOT_STORED)
    # A spectrum needs every point of its curve, and each parameter has one curve.
    curves = values.reshape(-1, design.curve)
    ranges = np.ptp(curves, axis=1)
    broken = np.isnan(ranges)
    usable, note = usability(ensemble, response, int(broken.sum()), len(broken), "search curves")
    if not usable or not (ranges > 0).any():
        return maker.blanks(_INDICES, design.names, joined(_CONSTANT if usable else "", note))
    with contained():
        # An offset would cost the spectrum digits, and a tiny scale would underflow in it.
        centred = (values - np.nanmean(values)) / np.nanmax(ranges)
        found = analyze(design.problem(), centred, HARMONICS, num_resamples=2, seed=1)
    defined = np.where(ranges > 0, [found[index] for index in _INDICES], np.nan)
    return _Curves(response, curves, tuple(np.flatnonzero(~broken).tolist()), defined)


def _rows(
    ensemble: Ensemble, design: Efast, curves: _Curves, accuracy: Accuracy
) -> Iterator[IndexRow]:
    response, inert = curves.response, ensemble.plan.inert_groups(curves.response)
    maker, reach = RowMaker(response, "efast", design.curve), missing_variance(ensemble, response)
    for (order, i), value in np.ndenumerate(curves.found):
        index, name = _INDICES[order], design.names[i]
        if np.isnan(value):
            why = INERT if name in inert else _CONSTANT
            yield maker.row(index, name, NO_ESTIMATE, why if i in curves.whole else _BROKEN)
            continue
        low, high, floor = (float(array[order, i]) for array in accuracy)
        if name in inert:
            # All of it is noise.
            floor = max(floor, value)
            estimate = Estimate(value, min(value, 0.0), max(value, 0.0))
            note = joined(INERT, noise_note(value, floor))
        else:
            estimate = Estimate(value, low, high)
            (_, low, high, _), biased = allowing_for_drops(ensemble, response, estimate, reach)
            low = 0.0 if value <= floor else max(low, 0.0)
            estimate = Estimate(value, min(low, value), max(min(high, 1.0), value))
            note = joined(noise_note(value, floor), biased)
        if floor > _HIGH_FLOOR:
            ensemble.doubts.warn(
                f"The eFAST indices of {response} say little: a parameter with no effect can get "
                f"more than {_HIGH_FLOOR}, as the noise floor in `note` shows. "
                'Use method = "sobol", analyse the logarithm of a skewed output, or raise n.'
            )
        yield maker.row(index, name, estimate, note)


def indices(ensemble: Ensemble) -> list[IndexRow]:
    design, rows = ensemble.design, []
    assert isinstance(design, Efast)
    laws = [factor.distribution for factor in design.factors]
    basis = CurveBasis(laws, design.unit().reshape(len(laws), len(laws), design.curve))
    fitter = lru_cache(maxsize=1)(partial(CurveFitter, basis))
    results = (_analysed(ensemble, design, *x) for x in ensemble.by_response(ensemble.all_rows()))
    # Responses that lack the same curves are fitted together, in one pass over the basis.
    for whole, alike in groupby(results, lambda x: x.whole if isinstance(x, _Curves) else ()):
        while batch := list(islice(alike, max(_VALUES_IN_BATCH // design.size, 1))):
            rows += [row for x in batch if isinstance(x, list) for row in x]
            if usable := [x for x in batch if isinstance(x, _Curves)]:
                values, found = [x.values for x in usable], [x.found for x in usable]
                judged = accuracies(fitter(whole), np.array(values), np.array(found))
                for curves, accuracy in zip(usable, judged, strict=True):
                    rows += _rows(ensemble, design, curves, accuracy)
    return rows
