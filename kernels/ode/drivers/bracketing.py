"""Where in a step something turns positive, and whether it can do so only once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from kernels.simd.flow import Variables, leave_if, loop
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.values import Lanes, Mask, Number, spread

# A time is located to this fraction of its step.
_PRECISION = 1e-12
_SECANT_STEPS, _ALL_STEPS = 16, 64
# Slopes that change a value by less than this share say nothing of its shape.
_FLAT = 1e-12


class Stretch(NamedTuple):
    """A quantity over a length of time: its value and its slope at each end."""

    length: Lanes
    v0: Lanes
    s0: Lanes
    v1: Lanes
    s1: Lanes

    @property
    def reach(self) -> Lanes:
        """It stays below this."""
        return larger(self.v0, self.v1) + self.length * larger(abs(self.s0), abs(self.s1))

    @property
    def turns_down(self) -> Mask:
        return (self.s0 > 0.0) & (self.s1 <= 0.0)

    @property
    def is_wavy(self) -> Mask:
        """Whether the cubic through both ends comes near to turning twice, or bends both ways."""
        first, last, change = self.length * self.s0, self.length * self.s1, self.v1 - self.v0
        steep, rising = abs(first) + abs(last), first + last > 0.0
        dips = select(rising, change, -change) < 0.4 * steep - 0.3 * smaller(abs(first), abs(last))
        bulges = abs(0.5 * (first + last) - change) > 0.15 * steep
        turns = abs(first + last) < steep
        return ((dips & ~turns) | (bulges & turns)) & (steep > _FLAT * abs(self.v0))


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
    value_at: Callable[[Lanes], Lanes], end: Lanes, first: Lanes, last: Lanes, chosen: Mask,
    start: Number = 0.0,
) -> Lanes:  # fmt: skip
    """Just past the root between the fractions `start` and `end`, by the Illinois rule.

    The values there are `first` and `last`. Lanes that are not chosen get `end`.
    """
    at = _Bracket(spread(start), end, first, last, spread(0.0), chosen)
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
