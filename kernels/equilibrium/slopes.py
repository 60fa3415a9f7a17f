"""How an equilibrium moves with its parameters, by the implicit function theorem."""

from collections.abc import Sequence

import numpy as np

from kernels.equilibrium.conservation import laws_of, states_scale
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Floats, Point, evaluate
from kernels.symbolic.system import System


def along_own_totals(
    system: System, parameters: Sequence[Expr], sets: Point, rows: Floats
) -> Floats:
    """p*dx/dp as (set, state, parameter), for sets whose values conserve a total.

    `rows` holds (J | -p*df/dp) for each set. It is NaN for a parameter that changes the totals.
    """
    size, count = len(system.states), len(rows)

    def for_each_set(roots: Sequence[Expr]) -> Floats:
        return np.broadcast_to(evaluate(roots, sets).reshape(size, -1), (size, count))

    scale = states_scale(for_each_set(system.initial))
    found, laws = np.full((count, size, len(parameters)), np.nan), laws_of(system, sets, scale)
    for j, parameter in enumerate(parameters):
        start = for_each_set(along(system.initial, {parameter: parameter}))
        after = laws_of(system, {**sets, parameter: 1.01 * sets[parameter]}, scale)
        for i, (own, other) in enumerate(zip(laws, after, strict=True)):
            basis, moved = (np.linalg.qr(x.T)[0] for x in (own, other))
            if not len(own) or not np.allclose(basis @ basis.T, moved @ moved.T, atol=1e-9):
                continue
            jacobian, pull = rows[i, :, :size], rows[i, :, size + j]
            # The totals fix what the singular Jacobian leaves open.
            stiffness = np.abs(jacobian).max() * basis @ basis.T
            found[i, :, j] = np.linalg.solve(jacobian - stiffness, pull - stiffness @ start[:, i])
    return found
