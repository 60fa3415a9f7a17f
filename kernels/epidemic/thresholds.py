"""The values of each parameter at which R0 crosses 1, with the others held."""

from collections.abc import Iterable

import numpy as np

from kernels.probes.batch import Batch
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage
from kernels.probes.pipeline import Pipeline
from kernels.probes.probe import inputs_behind
from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Floats, Values
from kernels.symbolic.system import input_symbol

# Multiples of the model's value that are searched.
_MULTIPLES = np.concatenate([[0.0], np.logspace(-9, 9, 18 * 40 + 1)])
_REFINEMENTS, _PIECES = 9, 64


def thresholds(r0: Expr, values: Values, parameters: Iterable[str]) -> dict[str, list[float]]:
    """For each parameter that R0 depends on, the crossings that keep the parameter's sign."""
    pipeline, causes = Pipeline({"R0": r0}, {Eigenvalue: EigenvalueStage}), inputs_behind(r0)

    def excess(name: str, grid: Floats) -> Floats:
        batch = Batch(len(grid), Solver(), {**values, input_symbol(name): grid})
        with np.errstate(all="ignore"):
            found = pipeline.solve(batch)["R0"]
        return np.where(np.isinf(found), np.nan, found - 1)

    def brackets(name: str, grid: Floats) -> list[Floats]:
        found = excess(name, grid)
        crossed = ((found[:-1] > 0) != (found[1:] > 0)) & ~np.isnan(found[:-1] + found[1:])
        return [grid[i : i + 2] for i in np.flatnonzero(crossed)]

    def crossings(name: str) -> list[float]:
        found = brackets(name, _MULTIPLES * (values[input_symbol(name)] or 1.0))
        for _ in range(_REFINEMENTS):
            found = [
                x for a, b in found for x in brackets(name, np.linspace(a, b, _PIECES + 1))[:1]
            ]
        return [float(ends.mean()) for ends in found]

    return {name: crossings(name) for name in parameters if name in causes}
