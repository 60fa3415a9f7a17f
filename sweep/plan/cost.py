"""The sizes of a study's chunks, from what its rows cost.

The cost is counted, not timed, so that a study is cut alike in every run.
"""

from kernels.solver import Solver
from sweep.plan.chunks import Cuts, power_of_two_below
from sweep.plan.designs import Sobol
from sweep.plan.plan import Plan

_COUNTED_SETS = 8
# About as few as keep a kernel's lanes busy.
_FEWEST_ROWS = 48
# Seconds to store and add up one value. What a chunk takes whatever its size, from its solve to
# its analysis: for each scenario, and for each response.
_PER_VALUE = 60e-9
_PER_SCENARIO, _PER_RESPONSE, _PER_SOBOL_RESPONSE = 8e-3, 8e-5, 16e-5
# A chunk's rows are to take this many times that. Rounding down makes it as little as half.
_WORTHWHILE = 6


def row_seconds(plan: Plan, solver: Solver) -> float:
    """On one core, under every scenario."""
    design, model = plan.design, plan.model
    pilot = design.pilot()
    # The even sets of a sampled design's pilot are corners, which are not typical.
    step = 2 * max(1, pilot.shape[1] // (2 * _COUNTED_SETS))
    draws = pilot[:, min(1, pilot.shape[1] - 1) :: step].copy()
    named = dict(zip(design.names, draws, strict=True))
    solving = sum(
        plan.evaluator.counted_seconds(model.point, x.apply(model, named), draws.shape[1], solver)
        for x in plan.scenarios
    )
    return solving + _PER_VALUE * (len(design.names) * len(plan.scenarios) + len(plan.responses))


def cuts_at(plan: Plan, seconds: float) -> Cuts:
    """Where a row takes so long."""
    per_response = _PER_SOBOL_RESPONSE if isinstance(plan.design, Sobol) else _PER_RESPONSE
    fixed = _PER_SCENARIO * len(plan.scenarios) + per_response * len(plan.responses)
    block, overhead = plan.design.block, fixed / seconds
    least = power_of_two_below(int(max(_FEWEST_ROWS, _WORTHWHILE * overhead)) // block)
    return Cuts(least, overhead / block)


def cuts_for(plan: Plan, solver: Solver) -> Cuts | None:
    """None for a design that is too small to cut, and cannot grow."""
    if plan.design.size <= _FEWEST_ROWS and not isinstance(plan.design, Sobol):
        return None
    return cuts_at(plan, row_seconds(plan, solver))
