"""What an output reads off a trajectory."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from kernels.errors import InputError
from kernels.probes.probe import Probe, probes_in, slopes
from kernels.symbolic.expr import (
    CONDITIONS,
    JUMPS,
    KINKS,
    T_END,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    every,
    require,
    symbol,
    walk,
)
from kernels.symbolic.system import System


def _on_states(roots: Sequence[Expr], ops: Sequence[str]) -> list[Expr]:
    moving = dependents(roots, "state")
    return [node for node in walk(roots) if node.op in ops and node in moving]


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
        system = self.system.behind([self.value])
        return [self.value, self.time, *system.rates, *system.initial]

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
        if self.kind in ("peak", "peak_time") and _on_states([self.value], KINKS):
            raise InputError(
                "a peak of abs, min or max of states may lie on a corner, where the forward "
                "sensitivity equations do not give its elasticity",
                "take the peaks first, as in max(peak(I1), peak(I2))",
            )
        slope = symbol(replace(self, parameter=parameter))
        unswitched = every(map(self._never_changes, self._state_switches()))
        reason = "a condition on a state switches during the run, so the elasticity is not computed"
        return require(unswitched, slope, reason)

    def _state_switches(self) -> list[Expr]:
        """The forward sensitivity equations miss the jump that one of these causes."""
        followed = list(self.system.behind([self.value]).rates)
        if self.kind in ("integral", "peak", "peak_time", "first_time"):
            followed.append(self.value)
        return _on_states(followed, JUMPS)

    def _never_changes(self, switch: Expr) -> Expr:
        inner = (
            switch.args[0] if switch.op in ("floor", "ceil") else switch.args[0] - switch.args[1]
        )
        high = symbol(Reading(self.system, "peak", inner))
        low = -symbol(Reading(self.system, "peak", -inner))
        if switch.op in ("floor", "ceil"):
            return equal(apply(switch.op, high), apply(switch.op, low))
        # Leaving the boundary at once, as I > 0 does from I = 0, switches nothing later.
        return (high <= 0) | (low >= 0)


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
    if condition.op not in CONDITIONS:
        raise InputError(
            "first_time() needs a condition", "write, for example, first_time(I > 100)"
        )
    return symbol(Reading(system, "first_time", _margin(condition)))


def read_at(system: System, value: Expr, time: Expr) -> Expr:
    inside = (time >= 0) & (time <= T_END)
    reading = symbol(Reading(system, "at", value, time))
    return require(inside, reading, "the time given to at() is outside 0 to t_end")
