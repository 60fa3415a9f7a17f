"""Where in a step something turns positive."""

from collections.abc import Callable
from dataclasses import dataclass

from kernels.simd.flow import Variables, leave_if, loop
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.values import Lanes, Mask, spread

# A time is located to this fraction of its step.
_PRECISION = 1e-12
_SECANT_STEPS, _ALL_STEPS = 16, 64


@dataclass
class _Bracket(Variables):
    """Fractions of a step on either side of a root, with the values there."""

    low: Lanes
    high: Lanes
    below: Lanes
    above: Lanes
    # The end that moved last: 1 for high, -1 for low.
    side: Lanes
    active: Mask


def rise(
    value_at: Callable[[Lanes], Lanes], end: Lanes, first: Lanes, last: Lanes, chosen: Mask
) -> Lanes:
    """Just past the root between the fractions 0 and `end`, by the Illinois rule.

    The values there are `first` and `last`. Lanes that are not chosen get `end`.
    """
    at = _Bracket(spread(0.0), end, first, last, spread(0.0), chosen)
    for trial in loop(0, _ALL_STEPS):
        at.active &= at.high - at.low > 2 * _PRECISION
        leave_if(~some(at.active))
        share = select(trial < _SECANT_STEPS, at.below / (at.below - at.above), 0.5)
        x = at.low + (at.high - at.low) * share
        x = smaller(larger(x, at.low + _PRECISION), at.high - _PRECISION)
        value = value_at(x)
        over, under = at.active & (value > 0.0), at.active & ~(value > 0.0)
        at.below = select(under, value, select(at.side > 0.0, 0.5 * at.below, at.below))
        at.above = select(over, value, select(at.side < 0.0, 0.5 * at.above, at.above))
        at.low, at.high = select(under, x, at.low), select(over, x, at.high)
        at.side = select(over, 1.0, -1.0)
    return at.high
