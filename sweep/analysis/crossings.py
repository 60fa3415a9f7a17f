"""Whether R0 falls or rises through 1 at the sets' critical values."""

from collections.abc import Mapping

import numpy as np

from kernels.bifurcation.critical import Critical
from kernels.probes.eigenvalue import Eigenvalue, evaluate_uncompiled
from kernels.probes.probe import probes_in
from kernels.symbolic.numeric import Floats
from kernels.symbolic.system import input_symbol
from sweep.analysis.ensemble import Ensemble
from sweep.plan.plan import Plan
from sweep.plan.scenarios import Scenario

# The chunks that are looked at, and the sets in each sample.
_CHUNKS, _TRIED = 4, 64


def trends(
    plan: Plan, critical: Critical, scenario: Scenario, draws: Mapping[str, Floats], values: Floats
) -> set[float]:
    """With -1 if R0 falls in some of these sets, and 1 if it rises. Empty for a periodic R0."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known) or not all(isinstance(x, Eigenvalue) for x in probes_in([critical.r0])):
        return set()
    sets = known[:: -(-len(known) // _TRIED)]
    inputs = scenario.apply(plan.model, {name: x[sets] for name, x in draws.items()})
    point = {**plan.model.point, **{input_symbol(name): x for name, x in inputs.items()}}
    point[critical.parameter] = values[sets] + 1e-6 * np.abs(values[sets])
    with np.errstate(all="ignore"):
        (r0,) = evaluate_uncompiled([critical.r0], point)
    return set(np.sign(r0 - 1).tolist()) & {-1.0, 1.0}


def check_crossings(ensemble: Ensemble) -> None:
    plan, chunks = ensemble.plan, range(len(ensemble.chunks))
    for output, column in plan.outputs.columns.items():
        if not isinstance(critical := column.value, Critical):
            continue
        found = set[float]()
        for index in chunks[:: -(-len(chunks) // _CHUNKS)]:
            stored = ensemble.read(index, [output, *plan.design.names])
            draws = {name: stored[name][0, 0] for name in plan.design.names}
            for scenario, (values,) in zip(plan.scenarios, stored[output], strict=True):
                found |= trends(plan, critical, scenario, draws, values)
        if len(found) > 1:
            name = critical.parameter.value.name
            ensemble.doubts.warn(
                f"{output} mixes two thresholds: R0 rises through 1 there in some sets, and falls "
                f"in others. Each set has the one nearest its own {name}, so summaries and indices "
                f"describe neither. Fix {name} near the one that you mean, with [set]."
            )
