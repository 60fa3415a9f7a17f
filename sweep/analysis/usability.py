"""Whether a response can have indices: it must vary, and few enough of its runs may fail."""

from typing import NamedTuple

import numpy as np

from sweep.analysis.ensemble import Ensemble
from sweep.plan.responses import Response

# The range, relative to the value, that rounding alone gives a formula and an integration.
_ROUNDING, _ACCUMULATED_ROUNDING = 2e-14, 1e-12
# An error of this fraction of an output's spread could move an index by about 0.01.
MOVES_AN_INDEX = 0.005


class Usability(NamedTuple):
    usable: bool
    note: str


def _size(ensemble: Ensemble, response: Response) -> float:
    """What the response's rounding and solver errors are relative to."""
    plan, means = ensemble.plan, ensemble.totals.moments.mean
    sizes = [abs(means[response.number])]
    if response.difference:
        # The baseline comes first, and each scenario and difference has as many responses.
        each = len(plan.responses) // (2 * len(plan.scenarios) - 1)
        sizes.append(abs(means[response.number % each]))
    if response.output in plan.outputs.elasticities:
        sizes.append(1.0)
    return float(max(sizes))


def constancy(ensemble: Ensemble, response: Response) -> str:
    """Why the response has no indices, if it does not vary; else empty."""
    plan, moments, audit = ensemble.plan, ensemble.totals.moments, ensemble.totals.audit
    i, size = response.number, _size(ensemble, response)
    if not moments.count[i]:
        return ""
    rounding = _ACCUMULATED_ROUNDING if response.output in plan.outputs.timed else _ROUNDING
    if moments.high[i] - moments.low[i] <= rounding * size:
        return "constant"
    if audit:
        error, spread = audit.total_error[i] / np.sqrt(moments.count[i]), moments.spread[i]
        if error > MOVES_AN_INDEX * spread and spread <= 10 * plan.solver.tolerance * size:
            return "constant to within the solver's accuracy"
    return ""


def usability(
    ensemble: Ensemble, response: Response, dropped: int, total: int, unit: str
) -> Usability:
    """With `dropped` of the `total` units lost to failed runs."""
    limit = ensemble.plan.analysis.max_failed
    note = f"{dropped:,} of {total:,} {unit} dropped for failed runs" if dropped else ""
    if dropped > limit * total or dropped == total:
        if response.time != 0:
            ensemble.doubts.distrust(
                f"The indices of {response} are withheld: "
                f"failed runs spoil more than {limit:.0%} of the {unit}, "
                "and the rest is a biased sample. "
                "Narrow the ranges, mend the cause given in `status`, "
                "or raise [analysis] max_failed."
            )
        return Usability(False, f"withheld: {note}")
    if why := constancy(ensemble, response):
        return Usability(False, why)
    return Usability(True, note)
