"""A few of a study's sets, from which RK4's step is chosen."""

import numpy as np

from kernels.outputs.accuracy import Pilot
from kernels.solver import Solver
from kernels.symbolic.numeric import Floats
from sweep.plan.plan import Plan


def pilot_of(plan: Plan, draws: Floats) -> Pilot:
    """These draws, under every scenario."""
    named, count = dict(zip(plan.design.names, draws, strict=True)), draws.shape[1]
    by_scenario = [scenario.apply(plan.model, named) for scenario in plan.scenarios]
    defaults = {leaf.value.name: value for leaf, value in plan.model.point.items()}
    varied = {}
    for name in dict.fromkeys(name for inputs in by_scenario for name in inputs):
        pieces = [inputs.get(name, defaults[name]) for inputs in by_scenario]
        varied[name] = np.concatenate([np.broadcast_to(piece, count) for piece in pieces])
    return Pilot(plan.model, plan.outputs, plan.evaluator, varied, count * len(by_scenario))


def solver_with_step(plan: Plan) -> Solver:
    if plan.solver.method != "rk4" or plan.solver.dt:
        return plan.solver
    return pilot_of(plan, plan.design.pilot()).with_step(plan.solver)
