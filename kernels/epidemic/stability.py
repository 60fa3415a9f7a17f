"""Whether a steady state is stable. A neutral direction, as along a conserved total, is allowed."""

from collections.abc import Mapping

import numpy as np

from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Sparse, magnitudes, sparse_jacobian
from kernels.symbolic.expr import ZERO, Expr, every, total
from kernels.symbolic.linear import blocks, dense, part_of, pivots_of
from kernels.symbolic.numeric import Values, evaluate

# Growth below this share of a state's own rates is rounding.
_NEUTRAL = 1e-9


def _is_cooperative(block: Sparse, values: Values) -> bool:
    """Whether no state holds another back, over a wide range of the parameters."""
    random = np.random.default_rng(0)
    point = {x: (value or 0.37) * 10 ** random.uniform(-2, 0, 64) for x, value in values.items()}
    across = [x for i, row in enumerate(block) for j, x in row.items() if i != j]
    return not any((evaluate(across, sets) < 0).any() for sets in (values, point))


def _does_not_grow(block: Sparse, values: Values) -> Expr:
    diagonal = [row.get(i, ZERO) for i, row in enumerate(block)]
    margins = [_NEUTRAL * size for size in magnitudes(diagonal)]
    if len(block) == 1:
        return diagonal[0] <= margins[0]
    if len(block) == 2 or not _is_cooperative(block, values):
        return rightmost_eigenvalue(dense(block)) <= total(margins)
    # It is stable exactly if its negative is an M-matrix, which the pivots tell.
    shifted = [
        {j: -abs(x) for j, x in row.items()} | {i: margins[i] + 1e-100 - diagonal[i]}
        for i, row in enumerate(block)
    ]
    return every(pivot > 0 for pivot in pivots_of(shifted))


def stable_groups(
    rates: Mapping[Expr, Expr], state: Mapping[Expr, Expr], values: Values
) -> dict[tuple[Expr, ...], Expr]:
    """For each group of states that act on each other, the condition that it is stable."""
    states = list(rates)
    jacobian = sparse_jacobian(list(rates.values()), states, state)
    return {
        tuple(states[i] for i in group): _does_not_grow(part_of(jacobian, group), values)
        for group in blocks(dict(enumerate(jacobian)))
    }
