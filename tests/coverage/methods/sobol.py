from dataclasses import replace
from functools import cache

import numpy as np

from tests.coverage.cases import NAMES
from tests.coverage.trial import Trial
from tests.coverage.variances import first_and_total, removed, sobol_indices

_TIMES = (0, 0.5, 1)


def _series(case):
    """From b at the start to the case's own output at the end."""
    end = f"where({case.formula}, 1, 0)" if case.name == "threshold" else case.formula
    return f"series((1 - x)*b + x*({end}), {len(_TIMES)})"


def _clock(case):
    model = {"states": {"x": 0}, "parameters": dict.fromkeys(NAMES, 1), "equations": {"x": "1"}}
    return {"model": model, "solver": {"t_end": 1}}


@cache
def _overall(case):
    moments = [
        replace(case, function=lambda a, b, c, t=t: (1 - t) * b + t * case.function(a, b, c))
        for t in _TIMES
    ]
    weights, shares = [removed(x)[0, 1, 2] for x in moments], list(map(first_and_total, moments))
    return {
        (f"{index}_overall", name): np.average([x[index, name] for x in shares], weights=weights)
        for index, name in shares[0]
    }


_DESIGN = {"method": "sobol", "n": 1024}
TRIALS = [
    Trial(f"sobol, {name}", _DESIGN | {"second_order": True}, {"estimator": name}, sobol_indices)
    for name in ("saltelli", "surrogate")
] + [
    Trial(f"sobol, {name}, overall", _DESIGN, {"estimator": name}, _overall, _series, more=_clock)
    for name in ("saltelli", "surrogate")
]
