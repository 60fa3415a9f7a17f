"""Conditions on lanes. They are 0 or 1, and a NaN passes through them instead of being false."""

import math

from kernels.simd.lanes import larger, select, smaller
from kernels.simd.routines import inlined
from kernels.simd.values import Lanes
from kernels.symbolic.expr import SUNK


@inlined
def less(a: Lanes, b: Lanes) -> Lanes:
    return select(a < b, 1.0, select(a >= b, 0.0, math.nan))


@inlined
def at_most(a: Lanes, b: Lanes) -> Lanes:
    return select(a <= b, 1.0, select(a > b, 0.0, math.nan))


@inlined
def equal(a: Lanes, b: Lanes) -> Lanes:
    return select(a == b, 1.0, select((a < b) | (a > b), 0.0, math.nan))


@inlined
def both(a: Lanes, b: Lanes) -> Lanes:
    return select((a == 0.0) | (b == 0.0), 0.0, a * b)


@inlined
def either(a: Lanes, b: Lanes) -> Lanes:
    return select((a == 1.0) | (b == 1.0), 1.0, a + b)


@inlined
def negate(a: Lanes) -> Lanes:
    return 1.0 - a


@inlined
def where(condition: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    return select(condition > 0.0, yes, select(condition == 0.0, no, math.nan))


@inlined
def require(condition: Lanes, value: Lanes) -> Lanes:
    return select(condition > 0.0, value, math.nan)


@inlined
def minimum(a: Lanes, b: Lanes) -> Lanes:
    return select(a != a, a, smaller(a, b))


@inlined
def maximum(a: Lanes, b: Lanes) -> Lanes:
    return select(a != a, a, larger(a, b))


@inlined
def finite(a: Lanes) -> Lanes:
    return select(abs(a) < math.inf, a, 0.0)


@inlined
def flushed(a: Lanes) -> Lanes:
    return select(abs(a) < SUNK, 0.0, a)
