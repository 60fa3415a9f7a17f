"""The values of each parameter at which R0 crosses 1, with the others held."""

import numpy as np

from kernels.evaluation.evaluator import Evaluator
from kernels.evaluation.probe import inputs_behind
from kernels.model import Model
from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Floats

# Multiples of the model's value that are searched.
_MULTIPLES = np.concatenate([[0.0], np.logspace(-9, 9, 18 * 40 + 1)])
_REFINEMENTS, _PIECES = 9, 64


def thresholds(model: Model, r0: Expr) -> dict[str, list[float]]:
    """For each parameter that R0 depends on, the crossings that keep the parameter's sign."""
    evaluator, causes = Evaluator({"R0": r0}), inputs_behind(r0)

    def excess(name: str, values: Floats) -> Floats:
        return evaluator(model.point, {name: values}, len(values), Solver()).values["R0"] - 1

    def brackets(name: str, grid: Floats) -> list[Floats]:
        found = excess(name, grid)
        crossed = ((found[:-1] > 0) != (found[1:] > 0)) & ~np.isnan(found[:-1] + found[1:])
        return [grid[i : i + 2] for i in np.flatnonzero(crossed)]

    def crossings(name: str) -> list[float]:
        found = brackets(name, _MULTIPLES * (model.parameters[name].value or 1.0))
        for _ in range(_REFINEMENTS):
            found = [
                x for a, b in found for x in brackets(name, np.linspace(a, b, _PIECES + 1))[:1]
            ]
        return [float(ends.mean()) for ends in found]

    return {name: crossings(name) for name in model.parameters if name in causes}
