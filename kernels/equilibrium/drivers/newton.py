"""Newton's method on lanes, with a measure of how linear the way to the root was."""

import math
from typing import Protocol

from kernels.ode.drivers.interface import StepCode
from kernels.simd.blocks import Block, Matrix, block, copy, matrix
from kernels.simd.dense import back_substitute, factorise, span
from kernels.simd.flow import Variable, each, leave_if, loop, when
from kernels.simd.lanes import larger, select, some
from kernels.simd.routines import called
from kernels.simd.values import Lanes, Mask, all_lanes, spread

# The share of its terms below which a rate is 0.
ROUNDING = 1e-15
_ITERATIONS = 9
_CONVERGED = 1e-11
# Farther than this from the start, relative to each state, a root is of no use.
_FARTHEST = 1.5


class NewtonCode(StepCode, Protocol):
    def jacobian(self, t: Lanes, mode: Lanes, y: Block, c: Block, out: Matrix) -> None:
        """Set the first STATES columns."""


def _is_at_rest(f: Block, noise: Block) -> Mask:
    """Where the rates are no larger than their own rounding."""
    quiet = Variable(all_lanes(True))
    for i in each(len(f)):
        quiet.value &= abs(f[i]) <= ROUNDING * noise[i]
    return quiet.value


def _newton_step(code: NewtonCode, x: Block, scale: Block, c: Block, step: Block) -> Mask:
    """The step in units of `scale`, so that a tiny state gets no rounding from a large one.

    Says where x is at rest already.
    """
    size, zero = code.STATES, spread(0.0)
    lu, u, noise = matrix(size, 2 * size), block(0), block(size)
    code.rates(x, c, u, step)
    code.term_sizes(x, c, u, noise)
    code.jacobian(zero, zero, x, c, lu)
    quiet = _is_at_rest(step, noise)
    for i in span(size, 0, size):
        inverse = 1.0 / scale[i]
        step[i] = -step[i] * inverse
        for j in each(size):
            lu[i][j] = lu[i][j] * scale[j] * inverse
    factorise(lu)
    back_substitute(lu, step)
    return quiet


@called
def find_root(
    code: NewtonCode, y: Block, highest: Block, c: Block, x: Block
) -> tuple[Lanes, Lanes]:
    """Set x to the root near y. Gives its relative distance (inf if there is none), and the
    fraction of the way by which the first step missed it.
    """
    size = code.STATES
    scale, step, opening = block(size), block(size), block(size)
    for i in each(size):
        scale[i] = larger(abs(y[i]), 1e-250)
    copy(x, y)
    active, found = Variable(all_lanes(True)), Variable(all_lanes(False))
    for iteration in loop(0, _ITERATIONS):
        quiet = _newton_step(code, x, scale, c, step)
        with when(iteration == 0):
            copy(opening, step)
        small, near = Variable(active.value), Variable(active.value)
        for i in each(size):
            change = step[i] * scale[i]
            new = x[i] + change
            # A dying state only ever shrinks; if 0 is not its root, the next step undoes this.
            vanished = (abs(new) <= 1e-2 * abs(x[i])) | (abs(new) <= 1e-14 * scale[i])
            small.value &= abs(change) <= _CONVERGED * abs(x[i]) + 1e-14 * scale[i]
            near.value &= abs(new - y[i]) <= _FARTHEST * scale[i]
            x[i] = select(active.value & ~quiet, select(vanished, 0.0, new), x[i])
        found.value |= small.value | (active.value & quiet)
        active.value = near.value & ~found.value
        leave_if(~some(active.value))
    length, miss, distance = (Variable(spread(0.0)) for _ in range(3))
    for i in each(size):
        way = x[i] - y[i]
        length.value = larger(abs(way) / scale[i], length.value)
        miss.value = larger(abs(way / scale[i] - opening[i]), miss.value)
        unit = select(x[i] == 0.0, highest[i] + 1e-300, abs(x[i]))
        distance.value = larger(abs(way) / unit, distance.value)
    return select(found.value, distance.value, math.inf), miss.value / (length.value + 1e-4)
