"""The spectral radius of a matrix with no negative entry, as an operation on lanes.

Squaring the shifted matrix again and again leaves the projector on its Perron vector. Unlike power
iteration this needs no spectral gap, and a group that has run out of susceptibles does no harm.
"""

import math

from kernels.simd.blocks import Matrix, copy, matrix
from kernels.simd.flow import Variable, leave_if, loop
from kernels.simd.lanes import larger, select, some, sqrt
from kernels.simd.routines import called
from kernels.simd.values import Index, Lanes, Number, all_lanes, spread

_MOST_SQUARINGS = 50


def _stored(entries: tuple[Number, ...]) -> Matrix:
    found = matrix(*[math.isqrt(len(entries))] * 2)
    for i, value in enumerate(entries):
        found.flat[i] = value
    return found


def _trace(a: Matrix) -> Lanes:
    total = Variable(spread(0.0))
    for i in loop(0, len(a)):
        total.value += a[i][i]
    return total.value


def _row_by_column(a: Matrix, i: Index, b: Matrix, j: Index) -> Lanes:
    total = Variable(spread(0.0))
    for k in loop(0, len(a)):
        total.value += a[i][k] * b[k][j]
    return total.value


@called
def _trace_of_product(a: Matrix, b: Matrix) -> Lanes:
    total = Variable(spread(0.0))
    for i in loop(0, len(a)):
        total.value += _row_by_column(a, i, b, i)
    return total.value


@called
def _projected(k: Matrix, change: Matrix) -> Lanes:
    """The trace of `change` times the projector of k."""
    size = len(k)
    power, square, greatest = matrix(size, size), matrix(size, size), Variable(spread(1e-100))
    copy(power.flat, k.flat)
    for i in loop(0, size * size):
        greatest.value = larger(k.flat[i], greatest.value)
    shift = sqrt(abs(_trace_of_product(k, k))) / size + 1e-6 * greatest.value
    for i in loop(0, size):
        power[i][i] += shift
    active = Variable(all_lanes(True))
    for _ in loop(0, _MOST_SQUARINGS):
        scale = 1.0 / _trace(power)
        for i in loop(0, size):
            for j in loop(0, size):
                square[i][j] = _row_by_column(power, i, power, j) * scale * scale
        for i in loop(0, size * size):
            power.flat[i] = select(active.value, square.flat[i], power.flat[i])
        # The other eigenvalues were this small, and have just been squared.
        active.value &= abs(1.0 - _trace(square)) > 1e-8
        leave_if(~some(active.value))
    return _trace_of_product(change, power) / _trace(power)


def radius(*entries: Number) -> Lanes:
    k = _stored(entries)
    return _projected(k, k)


def radius_slope(*both: Number) -> Lanes:
    half = len(both) // 2
    return _projected(_stored(both[:half]), _stored(both[half:]))
