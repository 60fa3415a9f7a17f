"""Draws solved under every scenario."""

from dataclasses import dataclass

import numpy as np

from kernels.outputs.evaluator import Evaluation
from kernels.solver import Solver
from kernels.symbolic.numeric import Flags, Floats, Indices
from sweep.plan.plan import Plan


@dataclass(frozen=True)
class Solution:
    solver: Solver
    # (varied name, run)
    draws: Floats
    # One for each scenario.
    evaluations: list[Evaluation]
    # Each output as an array (scenario, time, run).
    outputs: dict[str, Floats]

    @property
    def count(self) -> int:
        return int(self.draws.shape[1])

    @property
    def unsolved(self) -> Flags:
        """The runs that the solver gave up on, in any scenario."""
        return np.asarray(np.any([x.unsolved for x in self.evaluations], axis=0))

    def of_rows(self, rows: Indices) -> "Solution":
        """Their draws and outputs alone."""
        outputs = {name: values[..., rows] for name, values in self.outputs.items()}
        return Solution(self.solver, self.draws[:, rows], [], outputs)


def solve(plan: Plan, draws: Floats, solver: Solver) -> Solution:
    named, model = dict(zip(plan.design.names, draws, strict=True)), plan.model
    evaluations = [
        plan.evaluator(model.point, scenario.apply(model, named), draws.shape[1], solver)
        for scenario in plan.scenarios
    ]
    outputs = {}
    for name in evaluations[0].values:
        each = [np.atleast_2d(evaluation.values[name].T) for evaluation in evaluations]
        outputs[name] = np.stack(each) if len(each) > 1 else each[0][None]
    return Solution(solver, draws, evaluations, outputs)
