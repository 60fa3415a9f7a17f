"""Powers of time between -1 and 2, as in (t - t0)^0.1 or a falling Weibull hazard.

Much of their rise or area, or of their slope's, lies nearer to the onset than t can tell. Over its
first moments such a power is therefore replaced by a parabola that joins it smoothly.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from kernels.symbolic.calculus import along, derivative, magnitudes
from kernels.symbolic.expr import (
    NAN,
    SPAN,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    number,
    rebuild,
    total,
    walk,
    where,
)

# Those moments last this share of the onset's time and of the run.
_BRIEF = 1e-9
# Below this power, the slope by the onset's time is a difference of terms too large to follow.
_TOO_STEEP = -0.25


class _Onset(NamedTuple):
    base: Expr
    power: Expr

    @property
    def speed(self) -> Expr:
        return abs(derivative(self.base, TIME))

    @property
    def width(self) -> Expr:
        return _BRIEF * (magnitudes([self.base])[0] + self.speed * SPAN)

    @property
    def is_steep(self) -> Expr:
        return abs(self.power - 0.5) < 1.5

    @property
    def is_near(self) -> Expr:
        return (self.base < self.width) & (self.base > -1e-4 * self.width) & self.is_steep

    @property
    def parabola(self) -> Expr:
        power, x = self.power, self.base / self.width - 1
        # It has the power's area or, where that is next to nothing, starts from 0 as well.
        bend = where(power < 1, 3 / (1 + power) - 3 + 1.5 * power, power - 1)
        return apply("power", self.width, power) * (1 + x * (power + x * bend))


def _onsets(rates: list[Expr]) -> dict[Expr, _Onset]:
    clocked = dependents(rates, "time") - dependents(rates, "state", "gate")
    found = {
        x: _Onset(x.args[0], x.args[1] if x.op == "power" else number(0.5))
        for x in walk(rates)
        if x.op in ("sqrt", "power") and x in clocked and x.args[0] in clocked
    }
    return {x: onset for x, onset in found.items() if onset.is_steep is not ZERO}


def with_rounded_onsets(rates: Iterable[Expr]) -> list[Expr]:
    rates = list(rates)
    onsets, new = _onsets(rates), dict[Expr, Expr]()
    for node in walk(rates):
        new[node] = rebuild(node, (new[x] for x in node.args))
        if onset := onsets.get(node):
            new[node] = where(onset.is_near, onset.parabola, new[node])
    return [new[rate] for rate in rates]


def lost_at_onsets(rates: Iterable[Expr], seeds: Mapping[Expr, Expr]) -> Expr:
    """NaN at too steep an onset that the seeds move, and otherwise 0."""
    terms = []
    for onset in _onsets(list(rates)).values():
        (change,) = along([onset.base], seeds)
        # A change of scale, as of l in (t - t0)/l, shrinks with the base.
        moves = abs(change) * onset.speed > 1e3 * onset.width * abs(derivative(change, TIME))
        terms.append(where((onset.power < _TOO_STEEP) & onset.is_near & moves, NAN, 0))
    return total(terms)
