"""The spectral radius of a matrix with no negative entry, by power iteration on lanes."""

import math
from typing import Protocol

from kernels.simd.blocks import Block, Matrix, block, fill, matrix
from kernels.simd.flow import Variable, leave_if, loop, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.tables import Call
from kernels.simd.values import Lanes, spread

_ITERATIONS = 400
_AGREEMENT = 1e-13


class PerronCode(Protocol):
    SIZE: int


def _dot(a: Block, b: Block) -> Lanes:
    total = Variable(spread(0.0))
    for i in loop(0, len(a)):
        total.value += a[i] * b[i]
    return total.value


@called
def _iterate(k: Matrix, x: Block) -> Lanes:
    size = len(k)
    image, radius = block(size), Variable(spread(math.nan))
    fill(x, 1.0)
    for _ in loop(0, _ITERATIONS):
        # For any positive x the radius lies between the least and the greatest (Kx)/x.
        low, high = Variable(spread(math.inf)), Variable(spread(0.0))
        for i in loop(0, size):
            image[i] = _dot(k[i], x)
            growth = image[i] / x[i]
            low.value, high.value = smaller(growth, low.value), larger(growth, high.value)
        proved = (radius.value != radius.value) & (high.value - low.value <= _AGREEMENT * low.value)
        radius.value = select(proved, 0.5 * (low.value + high.value), radius.value)
        unproved = radius.value != radius.value
        leave_if(~some(unproved))
        for i in loop(0, size):
            # Keeping part of x damps the rotation of a cyclic matrix, and keeps x positive.
            x[i] = select(unproved, 0.8 * image[i] / high.value + 0.2 * x[i], x[i])
    return radius.value


def driver(code: PerronCode, call: Call) -> None:
    """Rows out: the radius, the right vector, and the left one scaled to a product of 1.

    The radius is NaN where the iteration has not proved it.
    """
    size, (with_vectors,) = code.SIZE, call.settings(1)
    k, radius, right, left = matrix(size, size), block(1), block(size), block(size)
    for first in call.tiles():
        call.table.load(k.flat, 0, first)
        radius[0] = _iterate(k, right)
        with when(some(with_vectors > 0.0)):
            for i in loop(0, size):
                for j in loop(0, i):
                    k[i][j], k[j][i] = k[j][i], k[i][j]
            radius[0] = select(_iterate(k, left) >= 0.0, radius[0], math.nan)
            product = _dot(left, right)
            for i in loop(0, size):
                left[i] = left[i] / product
            call.out.store(right, 1, first)
            call.out.store(left, 1 + size, first)
        call.out.store(radius, 0, first)
