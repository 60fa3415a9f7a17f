"""What the eigenvalues at a state say, with their rounding taken out."""

from typing import NamedTuple

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Matrix, magnitudes
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    apply,
    equal,
    is_kind,
    largest,
    named,
    substitute,
    symbols,
    where,
)
from kernels.symbolic.linear import diagonal_blocks
from kernels.symbolic.numeric import Floats, Point

# A real part below the first share of its block's rates is 0. Below the second, only its sign is
# known.
_ZERO, _LOST = 1e-13, 1e-11
# Empty states are this full, so that a kink or a quotient is seen from inside. What that adds to
# the Jacobian stays below the second number.
_INSIDE, _NOTHING = 1e-150, 1e-100


class Stability(NamedTuple):
    abscissa: Floats
    # 1 where the abscissa is too small beside the other eigenvalues to have digits.
    lost: Floats
    # The least |real part/imaginary part| of an eigenvalue, up to 1; and the fastest rate.
    damping: Floats
    pace: Floats


def _scale(block: Matrix) -> Expr:
    """The size of the fastest rates, before they cancel, whatever units the states have."""
    products = (abs(block[a][b] * block[b][a]) for a in range(len(block)) for b in range(a))
    diagonal = magnitudes(row[i] for i, row in enumerate(block))
    return largest(dict.fromkeys([*diagonal, apply("sqrt", largest([ZERO, *products]))]))


def _in_closed_form(block: Matrix) -> tuple[Expr, Expr]:
    """The abscissa and the damping."""
    abscissa = rightmost_eigenvalue(block)
    if len(block) == 1:
        return abscissa, ONE
    (a, b), (c, d) = block
    square = -b * c - (a - d) * (a - d) / 4
    return abscissa, where(square > 0, abs(abscissa) / apply("sqrt", square), 1)


def _by_lapack(entries: Floats, size: int) -> tuple[Floats, Floats]:
    abscissa, damping = np.full((2, entries.shape[1]), np.nan)
    finite = np.isfinite(entries).all(axis=0)
    # Exact zeros let LAPACK split the matrix where states are empty.
    matrices = np.where(np.abs(entries) < _NOTHING, 0, entries)[:, finite]
    values = np.linalg.eigvals(matrices.T.reshape(-1, size, size))
    abscissa[finite] = values.real.max(axis=1)
    damping[finite] = np.fmin.reduce(np.abs(values.real / values.imag), axis=1, initial=1)
    return abscissa, damping


class Spectrum:
    def __init__(self, jacobian: Matrix, states: tuple[Expr, ...]) -> None:
        self.states, inside = states, {x: where(equal(x, 0), _INSIDE, x) for x in states}
        # For each block past 2 by 2: its size, its entries, and the symbols for what LAPACK finds.
        self._large: list[tuple[int, Algebra, tuple[Expr, Expr]]] = []
        used = symbols(x for row in jacobian for x in row)
        self.inputs = [leaf for leaf in used if is_kind(leaf, "input")]
        parts, scales, damping = [], [], ONE
        for i, block in enumerate(diagonal_blocks(jacobian)):
            if len(block) > 2:
                own, ratio = named("block", f"abscissa {i}"), named("block", f"damping {i}")
                entries = Algebra(substitute((x for row in block for x in row), inside))
                self._large.append((len(block), entries, (own, ratio)))
            else:
                own, ratio = _in_closed_form(block)
            scales.append(_scale(block))
            parts.append(where(abs(own) <= _ZERO * scales[-1] + _NOTHING, 0, own))
            damping = apply("minimum", damping, ratio)
        abscissa = largest(parts)
        noise = largest(where(equal(x, abscissa), s, 0) for x, s in zip(parts, scales, strict=True))
        lost = (abs(abscissa) > 0) & (abs(abscissa) < _LOST * noise)
        self.algebra = Algebra(substitute([abscissa, lost, damping, largest(scales)], inside))

    def __call__(self, inputs: Point, state: Floats) -> Stability:
        columns, count = {**inputs, **dict(zip(self.states, state, strict=True))}, state.shape[1]
        for size, entries, leaves in self._large:
            found = _by_lapack(entries(columns, count)[:, :count], size)
            columns.update(zip(leaves, found, strict=True))
        return Stability(*self.algebra(columns, count)[:, :count])
