"""The sizes of a study's chunks, from what its rows cost.

The cost is counted, not timed, so that a study is cut alike in every run.
"""

from dataclasses import replace

import numpy as np

from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from sweep.plan.chunks import Cuts, power_of_two_below
from sweep.plan.designs import Sobol
from sweep.plan.designs.design import CubeDesign
from sweep.plan.plan import Plan

# More sets are counted while that takes next to no time, since a few may be far dearer than most.
_COUNTED_SETS, _COUNTING_SECONDS = (8, 64, 256), 0.1
_REGIONS = 8
# No progress shows while sets are counted, so RK4 takes no more steps there.
_MOST_STEPS = 200_000
# About as few as keep a kernel's lanes busy.
_FEWEST_ROWS = 48
# Seconds to store and add up one value. What a chunk's task takes whatever its size:
# for each scenario, and for each response.
_PER_VALUE = 60e-9
_PER_SCENARIO, _PER_RESPONSE, _PER_SOBOL_RESPONSE = 4e-3, 8e-5, 16e-5
# A chunk's rows are to take this many times that. Rounding down makes it as little as half.
_WORTHWHILE = 10


def _solving_seconds(plan: Plan, solver: Solver, draws: Floats) -> float:
    named, model = dict(zip(plan.design.names, draws.copy(), strict=True)), plan.model
    coarser = 1.0
    if solver.dt and solver.span:
        coarser = max(1.0, solver.span / solver.dt / _MOST_STEPS)
        solver = replace(solver, dt=coarser * solver.dt)
    return coarser * sum(
        plan.evaluator.counted_seconds(model.point, x.apply(model, named), draws.shape[1], solver)
        for x in plan.scenarios
    )


def row_seconds(plan: Plan, solver: Solver) -> float:
    """On one core, under every scenario. Where like sets lie together, that of the dearest."""
    design, solving = plan.design, 0.0
    # The even sets of a sampled design's pilot are corners, which are not typical.
    pilot = design.pilot()[:, 1::2] if isinstance(design, CubeDesign) else design.pilot()
    for count in _COUNTED_SETS:
        if count * solving > _COUNTING_SECONDS:
            break
        draws = pilot[:, np.unique(np.linspace(0, pilot.shape[1] - 1, count).astype(int))]
        is_mixed = isinstance(design, CubeDesign) or count <= _REGIONS
        regions = np.array_split(draws, 1 if is_mixed else _REGIONS, axis=1)
        solving = max(_solving_seconds(plan, solver, region) for region in regions)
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
