"""Newton's method on lanes, with a measure of how linear the way to the root was."""

import math
from typing import Any

from kernels.simd.blocks import block, copy, matrix
from kernels.simd.dense import back_substitute, factorise
from kernels.simd.lanes import Block, Lanes, Mask, called, larger, select, some, spread

_ITERATIONS = 9
_CONVERGED = 1e-11
# Farther than this from the start, relative to each state, a root is of no use.
_FARTHEST = 1.5


def newton(module: Any) -> Any:
    LANES, STATES, DOUBLE = module.LANES, module.STATES, 2 * module.STATES
    rates, term_sizes, jacobian = module.rates, module.term_sizes, module.jacobian

    @called
    def newton_step(x: Block, scale: Block, c: Block, step: Block) -> Mask:
        """The step in units of `scale`, so that a tiny state gets no rounding from a large one.

        Says where the rates are already no larger than their own rounding.
        """
        lu, u, noise = matrix(LANES, STATES, DOUBLE), block(LANES, 0), block(LANES, STATES)
        zero = spread(0.0, LANES)
        rates(x, c, u, step)
        term_sizes(x, c, u, noise)
        jacobian(zero, zero, x, c, lu)
        quiet = zero == 0.0
        for i in range(STATES):
            quiet = quiet & (abs(step[i]) <= 1e-15 * noise[i])
            inverse = 1.0 / scale[i]
            step[i] = -step[i] * inverse
            for j in range(STATES):
                lu[i][j] = lu[i][j] * scale[j] * inverse
        factorise(lu)
        back_substitute(lu, step)
        return quiet

    @called
    def find_root(y: Block, highest: Block, c: Block, x: Block) -> tuple[Lanes, Lanes]:
        """Set x to the root near y. Gives its relative distance (inf if there is none), and the
        fraction of the way by which the first step missed it.
        """
        scale, step, opening = block(LANES, STATES), block(LANES, STATES), block(LANES, STATES)
        for i in range(STATES):
            scale[i] = larger(abs(y[i]), 1e-250)
        copy(x, y)
        zero = spread(0.0, LANES)
        active, found = zero == 0.0, zero > 0.0
        for iteration in range(_ITERATIONS):
            quiet = newton_step(x, scale, c, step)
            if iteration == 0:
                copy(opening, step)
            small = near = active
            for i in range(STATES):
                change = step[i] * scale[i]
                new = x[i] + change
                # A dying state only ever shrinks; if 0 is not its root, the next step undoes this.
                vanished = (abs(new) <= 1e-2 * abs(x[i])) | (abs(new) <= 1e-14 * scale[i])
                small = small & (abs(change) <= _CONVERGED * abs(x[i]) + 1e-14 * scale[i])
                near = near & (abs(new - y[i]) <= _FARTHEST * scale[i])
                x[i] = select(active & ~quiet, select(vanished, 0.0, new), x[i])
            found = found | small | (active & quiet)
            active = near & ~found
            if not some(active):
                break
        length = miss = distance = zero
        for i in range(STATES):
            way = x[i] - y[i]
            length = larger(abs(way) / scale[i], length)
            miss = larger(abs(way / scale[i] - opening[i]), miss)
            distance = larger(
                abs(way) / select(x[i] == 0.0, highest[i] + 1e-300, abs(x[i])), distance
            )
        return select(found, distance, math.inf), miss / (length + 1e-4)

    return find_root
