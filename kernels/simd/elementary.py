"""exp, log, powers and trigonometry on lanes, to a few ulp, with numpy's NaN and infinity.

libm would be called once per lane. Each is a polynomial on a reduced range.
"""

import math
from collections.abc import Callable

from kernels.simd.flow import Variable, when
from kernels.simd.lanes import (
    bits_add,
    bits_and,
    bits_left,
    bits_right,
    bits_xor,
    copysign,
    fma,
    larger,
    polynomial,
    rint,
    rounded_product,
    scalar_cos,
    scalar_sin,
    select,
    smaller,
    some,
)
from kernels.simd.routines import inlined
from kernels.simd.values import Lanes

# Constants as sums of doubles. The head of log(2) ends in zeros, so its multiples are exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_LOG10_E = (0.4342944819032518, 1.098319650216765e-17)
_PI = (math.pi, 1.2246467991473532e-16, -2.9947698097183397e-33)
_TWO_THIRDS = (2 / 3, 3.700743415417188e-17)

_EXP = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
# (sin(r)/r - 1)/r^2 in r^2 up to pi/2, by Chebyshev interpolation: two terms fewer than Taylor.
_SIN = (
    2.731436876937957e-15,
    -7.643969663988072e-13,
    1.6058977292642743e-10,
    -2.505210761669045e-08,
    2.7557319219160833e-06,
    -0.00019841269841254966,
    0.008333333333333316,
    -0.16666666666666666,
)
_ATAN = tuple((-1) ** (n // 2) / n for n in range(43, 2, -2))
_ATANH = tuple(2 / n for n in range(25, 4, -2))

# Adding 2^52 to a whole number leaves that number in the low bits.
_INTEGER = 2.0**52
_INTEGER_BITS = 0x4330000000000000
_ROUNDER = 1.5 * _INTEGER
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_CARRY_BITS = 0x3FF0000000000000 - _SQRT_HALF_BITS
_FRACTION_BITS = 2**52 - 1
_LARGEST_REDUCED = 1e9


def _two_to_the(n: Lanes) -> Lanes:
    return bits_left(n + (_INTEGER + 1023), 52)


def _reduced_exp(x: Lanes, tail: Lanes | float) -> tuple[Lanes, Lanes]:
    """n and f with exp(x + tail) = 2^n (1 + f)."""
    n = rint(x * (1 / math.log(2)))
    r = (x - n * _LN2[0]) + (tail - n * _LN2[1])
    return n, r + r * r * polynomial(r, _EXP)


def _exp(x: Lanes, tail: Lanes | float) -> Lanes:
    n, fraction = _reduced_exp(smaller(710.0, larger(-746.0, x)), tail)
    half = rint(0.5 * n)  # 2^n itself may be out of range where the result is not
    return (1.0 + fraction) * _two_to_the(half) * _two_to_the(n - half)


@inlined
def exp(x: Lanes) -> Lanes:
    return _exp(x, -0.0)


@inlined
def tanh(x: Lanes) -> Lanes:
    n, fraction = _reduced_exp(smaller(40.0, 2.0 * abs(x)), -0.0)
    scale = _two_to_the(n)
    expm1 = scale * fraction + (scale - 1.0)
    return copysign(expm1 / (expm1 + 2.0), x)


def _reduced_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """n and f with x = 2^n (1 + f), and 1 + f within a factor sqrt(2) of 1."""
    subnormal = x < 2.0**-1022
    bits = bits_add(select(subnormal, x * 2.0**54, x), _CARRY_BITS)
    n = bits_add(bits_right(bits, 52), _INTEGER_BITS) - (_INTEGER + 1023)
    mantissa = bits_add(bits_and(bits, _FRACTION_BITS), _SQRT_HALF_BITS)
    return n - select(subnormal, 54.0, 0.0), mantissa - 1.0


def _log_or_limit(x: Lanes, value: Lanes) -> Lanes:
    limit = select(x == 0.0, -math.inf, select(x > 0.0, x, math.nan))
    return select((x > 0.0) & (x < math.inf), value, limit)


@inlined
def log(x: Lanes) -> Lanes:
    n, f = _reduced_log(x)
    s = f / (2.0 + f)
    series = s * s * (_TWO_THIRDS[0] + s * s * polynomial(s * s, _ATANH))
    return _log_or_limit(x, n * _LN2[0] + (f - (s * (f - series) - n * _LN2[1])))


def _product(
    a: Lanes, a_tail: Lanes | float, b: Lanes | float, b_tail: Lanes | float
) -> tuple[Lanes, Lanes]:
    head = rounded_product(a, b)
    return head, fma(a, b, -head) + (a * b_tail + a_tail * b)


def _long_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """log(x) as a sum of two doubles, since a power multiplies its error by up to 700."""
    n, f = _reduced_log(x)
    inverse = 1.0 / (2.0 + f)
    s = rounded_product(f, inverse)
    s_tail = fma(-s, f, f - 2.0 * s) * inverse
    square, square_tail = _product(s, s_tail, s, s_tail)
    cube, cube_tail = _product(square, square_tail, s, s_tail)
    term, term_tail = _product(cube, cube_tail, _TWO_THIRDS[0], _TWO_THIRDS[1])
    rest = n * _LN2[1] + 2.0 * s_tail + term_tail + cube * square * polynomial(square, _ATANH)
    first = n * _LN2[0] + 2.0 * s
    second = first + term
    tail = rest + (n * _LN2[0] - first + 2.0 * s) + (first - second + term)
    head = second + tail
    return head, second - head + tail


@inlined
def log10(x: Lanes) -> Lanes:
    head, tail = _long_log(x)
    head, tail = _product(head, tail, _LOG10_E[0], _LOG10_E[1])
    return _log_or_limit(x, head + tail)


@inlined
def power(x: Lanes, y: Lanes) -> Lanes:
    head, tail = _long_log(abs(x))
    head, tail = _product(_log_or_limit(abs(x), head), tail, y, 0.0)
    size = _exp(head, select(abs(head) < 800.0, tail, 0.0))
    whole = rint(y) == y
    value = select(whole & (rint(0.5 * y) != 0.5 * y), copysign(size, x), size)
    value = select((x < 0.0) & (x > -math.inf) & ~whole, math.nan, value)
    return select((y == 0.0) | (x == 1.0) | ((x == -1.0) & (abs(y) == math.inf)), 1.0, value)


def _sin_beyond(x: Lanes, turns: Lanes, rounded: Lanes) -> Lanes:
    """sin(x - turns*pi), negated where the whole number in the low bits of `rounded` is odd."""
    r = fma(turns, -_PI[2], fma(turns, -_PI[1], fma(turns, -_PI[0], x)))
    r = bits_xor(r, bits_left(rounded, 63))
    return r + r * (r * r) * polynomial(r * r, _SIN)


def _unless_far(x: Lanes, value: Lanes, exact: Callable[[Lanes], Lanes]) -> Lanes:
    far, found = abs(x) > _LARGEST_REDUCED, Variable(value)
    with when(some(far), rare=True):
        found.value = select(far, exact(x), value)
    return found.value


@inlined
def sin(x: Lanes) -> Lanes:
    rounded = fma(x, 1 / math.pi, _ROUNDER)
    value = larger(-1.0, smaller(1.0, _sin_beyond(x, rounded - _ROUNDER, rounded)))
    return _unless_far(x, value, scalar_sin)


@inlined
def cos(x: Lanes) -> Lanes:
    rounded = fma(x, 1 / math.pi, 0.5) + _ROUNDER
    value = larger(-1.0, smaller(1.0, _sin_beyond(x, rounded - _ROUNDER - 0.5, rounded)))
    return _unless_far(x, value, scalar_cos)


@inlined
def tan(x: Lanes) -> Lanes:
    return sin(x) / cos(x)


@inlined
def atan(x: Lanes) -> Lanes:
    size = abs(x)
    far, middle = size > 2.4, size > 0.42
    top, bottom = select(middle, size - 1.0, size), select(middle, size + 1.0, 1.0)
    r = select(far, -1.0, top) / select(far, size, bottom)
    angle = select(far, math.pi / 2, select(middle, math.pi / 4, 0.0))
    return copysign(angle + (r + r * (r * r) * polynomial(r * r, _ATAN)), x)


def rough_power(x: Lanes, y: float) -> Lanes:
    """x^y within 10% for x >= 0 and |y| < 1/2, by reading a double's bits as its logarithm."""
    log2 = bits_add(bits_right(abs(x), 32), _INTEGER_BITS) - (_INTEGER + 1022.95 * 2**20)
    return bits_left(log2 * y + (_INTEGER + 1022.95 * 2**20), 32)
