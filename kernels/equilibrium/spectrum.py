"""What the eigenvalues at a state say, with their rounding taken out."""

from typing import NamedTuple

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.probes.eigenvalue import rightmost_eigenvalue
from kernels.symbolic.calculus import Matrix, magnitudes
from kernels.symbolic.expr import ZERO, Expr, apply, largest
from kernels.symbolic.linear import diagonal_blocks
from kernels.symbolic.numeric import Floats, Point

# A real part below the first share of its block's rates is 0. Below the second, only its sign is
# known.
_ZERO, _LOST = 1e-13, 1e-11
# Empty states are this full, so that a kink or a quotient is seen from inside.
_INSIDE = 1e-150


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


def _needed(block: Matrix) -> list[Expr]:
    """The scale; then up to 2 by 2 the abscissa and the frequency, and else the entries."""
    if len(block) > 2:
        return [_scale(block), *(x for row in block for x in row)]
    frequency = ZERO
    if len(block) == 2:
        (a, b), (c, d) = block
        frequency = apply("sqrt", largest([-b * c - (a - d) * (a - d) / 4, ZERO]))
    return [_scale(block), rightmost_eigenvalue(block), frequency]


def _by_lapack(entries: Floats, size: int) -> tuple[Floats, Floats]:
    """The abscissa and the damping."""
    abscissa, damping = np.full((2, entries.shape[1]), np.nan)
    finite = np.isfinite(entries).all(axis=0)
    # Exact zeros let LAPACK split the matrix where states are empty.
    matrices = np.where(np.abs(entries) < 1e50 * _INSIDE, 0, entries)[:, finite]
    values = np.linalg.eigvals(matrices.T.reshape(-1, size, size))
    abscissa[finite] = values.real.max(axis=1)
    damping[finite] = np.fmin.reduce(np.abs(values.real / values.imag), axis=1)
    return abscissa, damping


class Spectrum:
    def __init__(self, jacobian: Matrix, states: tuple[Expr, ...]) -> None:
        self.states, self._blocks = states, []
        roots: list[Expr] = []
        for block in diagonal_blocks(jacobian):
            start = len(roots)
            roots += _needed(block)
            self._blocks.append((len(block), slice(start, len(roots))))
        self.algebra = Algebra(roots)

    def __call__(self, inputs: Point, state: Floats) -> Stability:
        count = state.shape[1]
        inside = dict(zip(self.states, np.where(state == 0, _INSIDE, state), strict=True))
        table = self.algebra({**inputs, **inside}, count)[:, :count]
        abscissa, lost, damping, pace = np.full((4, count), [[-np.inf], [0], [1], [0]])
        for size, rows in self._blocks:
            scale, rest = table[rows][0], table[rows][1:]
            own, ratio = (
                _by_lapack(rest, size) if size > 2 else (rest[0], np.abs(rest[0] / rest[1]))
            )
            own = np.where(np.abs(own) <= _ZERO * scale + 1e50 * _INSIDE, 0.0, own)
            lost = np.where(own > abscissa, (own != 0) & (np.abs(own) < _LOST * scale), lost)
            abscissa, damping = np.maximum(abscissa, own), np.fmin(damping, ratio)
            pace = np.fmax(pace, scale)
        return Stability(abscissa, lost, damping, pace)
