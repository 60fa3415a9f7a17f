"""The values of each parameter at which R0 crosses 1, with the others held."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kernels.probes.batch import Batch
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage, evaluate_uncompiled
from kernels.probes.pipeline import Pipeline
from kernels.probes.probe import inputs_behind
from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Columns, Floats, Values
from kernels.symbolic.system import input_symbol

# The search spans this many powers of ten on each side of the model's value.
DECADES = 9
# A step in R0 that stays this large as its bracket closes is a jump, and R0 is never 1 there.
_JUMP = 1e-3
# A parameter, and some of its values.
_Grid = tuple[str, Floats]


def _brackets(
    r0: Callable[[Columns, int], Floats], values: Values, grids: list[_Grid], widest: float = np.inf
) -> list[list[_Grid]]:
    """For each grid, the neighbours between which R0 crosses 1, by a step below `widest`."""
    names = np.repeat([name for name, _ in grids], len(grids[0][1]))
    points = np.concatenate([grid for _, grid in grids])
    moved = {
        input_symbol(name): np.where(names == name, points, values[input_symbol(name)])
        for name in dict(grids)
    }
    with np.errstate(all="ignore"):
        found = r0({**values, **moved}, len(points)).reshape(len(grids), -1)
        crossed = np.diff(found > 1) & (np.abs(np.diff(found)) < widest)
    return [
        [(name, grid[i : i + 2]) for i in np.flatnonzero(row)]
        for (name, grid), row in zip(grids, crossed, strict=True)
    ]


def _crossings(
    r0: Callable[[Columns, int], Floats],
    values: Values,
    names: Sequence[str],
    per_decade: int,
    rounds: int,
) -> dict[str, list[float]]:
    """`per_decade` is also the number of pieces into which each round cuts a bracket."""
    multiples = np.append(0.0, np.logspace(-DECADES, DECADES, 2 * DECADES * per_decade + 1))
    grids = [(name, multiples * (values[input_symbol(name)] or 1.0)) for name in names]
    found = [x for own in _brackets(r0, values, grids) for x in own] if grids else []
    for left in range(rounds)[::-1]:
        if grids := [(name, np.linspace(a, b, per_decade + 1)) for name, (a, b) in found]:
            found = [
                own[0] for own in _brackets(r0, values, grids, np.inf if left else _JUMP) if own
            ]
    return {name: [float(ends.mean()) for own, ends in found if own == name] for name in names}


def thresholds(r0: Expr, values: Values, parameters: Iterable[str]) -> dict[str, list[float]]:
    """For each parameter that R0 depends on, the crossings that keep the parameter's sign."""
    pipeline, causes = Pipeline({"R0": r0}, {Eigenvalue: EigenvalueStage}), inputs_behind(r0)

    def solve(columns: Columns, count: int) -> Floats:
        return pipeline.solve(Batch(count, Solver(), columns))["R0"]

    return {x: _crossings(solve, values, [x], 40, 10)[x] for x in parameters if x in causes}


def uncompiled_thresholds(
    r0: Expr, values: Values, names: Sequence[str], per_decade: int
) -> dict[str, list[float]]:
    """The same for a few parameters, to eight digits."""
    rounds = int(np.ceil(8 / np.log10(per_decade)))
    return _crossings(
        lambda columns, _: evaluate_uncompiled([r0], columns)[0], values, names, per_decade, rounds
    )
