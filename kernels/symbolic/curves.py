"""Functions of time through given points: steps, straight lines, or monotone cubics."""

from collections.abc import Sequence

import numpy as np

from kernels.symbolic.expr import ZERO, Expr, apply, column, named, where
from kernels.symbolic.numeric import Floats, evaluate

KINDS = ("linear", "step", "smooth")
# An interval's length and the slope across it.
_Chord = tuple[Expr, Expr]


def _inner_slope(left: _Chord, right: _Chord) -> Expr:
    """The weighted harmonic mean of Fritsch and Butland (1984); 0 at a top or a bottom."""
    (h0, d0), (h1, d1) = left, right
    w0, w1 = 2 * h1 + h0, h1 + 2 * h0
    return where(d0 * d1 > 0, (w0 + w1) * d0 * d1 / (w0 * d1 + w1 * d0), 0)


def _end_slope(own: _Chord, other: _Chord) -> Expr:
    """That of the parabola through three points, held to what keeps the piece monotone."""
    (h0, d0), (h1, d1) = own, other
    slope = ((2 * h0 + h1) * d0 - h0 * d1) / (h0 + h1)
    return where(slope * d0 > 0, where(abs(slope) > 3 * abs(d0), 3 * d0, slope), 0)


def _powers(kind: str, chord: _Chord, first: Expr, last: Expr) -> list[Expr]:
    """The coefficients of the time into a piece, of its square and of its cube."""
    h, d = chord
    if kind == "smooth":
        return [first, (3 * d - 2 * first - last) / h, (first + last - 2 * d) / (h * h)]
    return [d] if kind == "linear" else []


def _horner(value: Expr, powers: Sequence[Expr], x: Expr) -> Expr:
    rest = ZERO
    for coefficient in reversed(powers):
        rest = x * (coefficient + rest)
    return value + rest


def through_expressions(
    kind: str, times: Sequence[Expr], values: Sequence[Expr], closed: bool, t: Expr
) -> Expr:
    """The values hold beyond the ends. If `closed`, the last point is the first one again."""
    lengths = [b - a for a, b in zip(times, times[1:], strict=False)]
    chords = [(h, where(h > 0, (values[i + 1] - values[i]) / h, 0)) for i, h in enumerate(lengths)]
    slopes = [d for _, d in chords] * 2
    if len(chords) > 1:
        ends = [_end_slope(*chords[:2]), _end_slope(*chords[:-3:-1])]
        ends = [_inner_slope(chords[-1], chords[0])] * 2 if closed else ends
        slopes = [ends[0], *map(_inner_slope, chords, chords[1:]), ends[1]]
    found = values[-1]
    for i in reversed(range(len(chords))):
        piece = _horner(values[i], _powers(kind, chords[i], *slopes[i : i + 2]), t - times[i])
        found = where(t < times[i + 1], piece, found)
    return found if closed or kind == "step" else where(t < times[0], values[0], found)


def through_numbers(kind: str, times: Floats, values: Floats, closed: bool, t: Expr) -> Expr:
    """The same, with the points looked up, so that the expression's size is fixed."""
    h0, d0, h1, d1 = leaves = [named("chord", str(i)) for i in range(4)]

    def over(roots: list[Expr], *columns: Floats) -> Floats:
        return evaluate(roots, dict(zip(leaves, columns, strict=True)))

    h = np.diff(times)
    d = np.diff(values) / h
    slopes = np.resize(d, len(times))
    if len(h) > 1:
        (slopes,) = over([_inner_slope((h0, d0), (h1, d1))], np.roll(h, 1), np.roll(d, 1), h, d)
        slopes = np.append(slopes, slopes[0])
    if len(h) > 1 and not closed:
        own, other = [0, -1], [1, -2]
        slopes[own] = over([_end_slope((h0, d0), (h1, d1))], h[own], d[own], h[other], d[other])[0]
    powers = over(_powers(kind, (h0, d0), h1, d1), h, d, slopes[:-1], slopes[1:])
    piece = apply("place", column(np.append(times, np.inf)), t)

    def looked_up(numbers: Floats) -> Expr:
        return apply("entry", column(numbers), piece)

    start, value = (looked_up(np.append(x[0], x)) for x in (times, values))
    return _horner(value, [looked_up(np.pad(row, 1)) for row in powers], t - start)
