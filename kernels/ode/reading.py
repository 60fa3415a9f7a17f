"""What an output reads off a trajectory."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

from kernels.errors import InputError
from kernels.probes.probe import Probe, probes_in, slopes
from kernels.symbolic.expr import (
    CONDITIONS,
    JUMPS,
    SPAN,
    ZERO,
    Expr,
    apply,
    require,
    symbol,
    walk,
)
from kernels.symbolic.system import System

WATCHED = ("peak", "peak_time", "first_time")


@dataclass(frozen=True)
class Reading(Probe):
    """`kind` is final, integral, at, series, peak, peak_time or first_time.

    For first_time, `value` is a margin that is positive where the condition holds.
    """

    system: System
    kind: str
    value: Expr
    time: Expr = ZERO
    count: int = 0
    # If set, the probe is instead p*d(reading)/dp for this parameter.
    parameter: Expr | None = None

    @property
    def length(self) -> int:
        return self.count

    @cached_property
    def causes(self) -> list[Expr]:
        return [self.value, self.time, *self.system.behind([self.value]).expressions]

    def operands(self) -> list[Expr]:
        inner = [symbol(probe) for probe in probes_in([self.value, self.time])]
        return inner + slopes(inner, self.parameter) if self.parameter else inner

    def family(self) -> Hashable:
        return self.system, self.parameter is None

    def slope(self, parameter: Expr) -> Expr:
        if self.parameter:
            problem = "a trajectory has no second derivatives here"
            raise InputError(problem, "remove one elasticity()")
        # A parameter may act through a condition alone, as t0 does in t > t0.
        switches = [x for node in walk(self.causes) if node.op in JUMPS for x in node.args]
        if all(x is ZERO for x in slopes(self.causes + switches, parameter)):
            return ZERO
        return symbol(replace(self, parameter=parameter))


def _margin(condition: Expr, wanted: bool = True) -> Expr:
    """Positive exactly where the condition is as wanted, and continuous where it can be."""
    if condition.op == "negate":
        return _margin(condition.args[0], not wanted)
    if condition.op in ("both", "either"):
        margins = (_margin(x, wanted) for x in condition.args)
        return apply("minimum" if (condition.op == "both") == wanted else "maximum", *margins)
    if condition.op not in CONDITIONS:
        return condition - 0.5 if wanted else 0.5 - condition
    low, high = condition.args if wanted else condition.args[::-1]
    if condition.op == "equal":
        if wanted:
            problem = "first_time() cannot wait for ==, which may hold for an instant only"
            raise InputError(problem, "use >= or <=")
        return abs(high - low)
    strict = (condition.op == "less") == wanted
    return high - low if strict else high - low + 1e-300


def first_time(system: System, condition: Expr) -> Expr:
    return symbol(Reading(system, "first_time", _margin(condition)))


def read_at(system: System, value: Expr, time: Expr) -> Expr:
    inside = (time >= 0) & (time <= SPAN)
    reading = symbol(Reading(system, "at", value, time))
    start = "t_start" if system.origin else "0"
    return require(inside, reading, f"the time given to at() is outside {start} to t_end")
