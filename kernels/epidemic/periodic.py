"""The equations behind the R0 of a periodic model (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

R0 is the number by which new infections must be divided for a small infection neither to grow nor
to shrink over one period of the disease-free solution. Time is scaled so that a period lasts 1.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kernels.compile.hoisting import Hoisted
from kernels.errors import InputError
from kernels.probes.probe import Probe
from kernels.symbolic.calculus import Sparse, sparse_jacobian
from kernels.symbolic.expr import (
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    named,
    substitute,
    symbol,
    symbols,
    total,
)
from kernels.symbolic.numeric import Flags, Point, evaluate
from kernels.symbolic.system import Event, Schedule, System

# 1 over the trial value of R0.
WEIGHT = named("input", "weight of new infections")
# The logarithm of the infection's growth, and the squares of what enters it unprompted.
GROWTH, IMPORTS = named("state", "log growth"), named("state", "imported infection")
# Where in a period the integration starts: no pulse is likely to fall there.
_PHASE = 5**0.5 - 2
_PHASES, _LAPS = 128, (0, 1, 2, 3, 1024)


def start_of(state: Expr) -> Expr:
    return named("input", f"start of {state.value.name}")


def _times(row: Mapping[int, Expr], states: Sequence[Expr]) -> Expr:
    return total(x * states[j] for j, x in row.items())


@dataclass(frozen=True, eq=False)
class Periodic:
    # With its inputs resolved; and F and V, in terms of the uninfected states and of time.
    model: System
    infected: tuple[Expr, ...]
    f: Sparse
    v: Sparse
    period: Expr
    # Each uninfected state before it settles.
    start: Mapping[Expr, Expr]

    def _event(self, event: Event) -> Event:
        """Linearised, and on a schedule within the scaled period."""
        zero, places = dict.fromkeys(self.infected, ZERO), event.targets
        trigger, *values = substitute([event.trigger, *event.values], zero)
        rows = sparse_jacobian(event.values, self.infected, zero)
        imports = total(x * x for target, x in zip(places, values, strict=True) if target in zero)
        values = [
            _times(row, self.infected) if target in zero else value
            for target, row, value in zip(places, rows, values, strict=True)
        ]
        schedule = event.schedule
        if schedule and schedule.every:
            every = schedule.every / self.period
            times = [time / self.period - _PHASE for time in schedule.times]
            schedule = Schedule(tuple(x - every * apply("floor", x / every) for x in times), every)
        changes = {"targets": (*places, IMPORTS), "values": (*values, IMPORTS + imports)}
        return replace(event, trigger=trigger, schedule=schedule, **changes)  # type: ignore[arg-type]

    @cached_property
    def system(self) -> System:
        """The infected states keep their sum, and GROWTH takes up what they would have grown."""
        model, z = self.model, self.infected
        free = substitute(model.rates, dict.fromkeys(z, ZERO))
        rates = dict(zip(model.states, free, strict=True))
        imports = total(rates[x] * rates[x] for x in z)
        linear = [WEIGHT * _times(f, z) - _times(v, z) for f, v in zip(self.f, self.v, strict=True)]
        growth = total(linear) / (total(z) + 1e-200)
        rates |= {x: rate - growth * x for x, rate in zip(z, linear, strict=True)}
        rates |= {GROWTH: growth, IMPORTS: imports}
        whole = System(
            tuple(rates),
            (*map(start_of, model.states), ZERO, ZERO),
            tuple(self.period * rate for rate in rates.values()),
            tuple(map(self._event, model.events)),
            model.held,
        )
        return whole.rewritten(lambda x: substitute(x, {TIME: self.period * (TIME + _PHASE)}))

    @cached_property
    def _forcing(self) -> list[Expr]:
        """The largest parts that depend on time and on no state."""
        parts = Hoisted("forcing")
        events = (x for event in self.model.events for x in (event.trigger, *event.values))
        parts.extract([*self.model.rates, *events], "state")
        forced = dependents(parts.symbols, "time")
        return [x for x in parts.symbols if x in forced]

    def repeats(self, point: Point) -> Flags:
        """For each set, whether the model has the period."""
        used = {x: point[x] for x in symbols([*self._forcing, self.period]) if x in point}
        (period,) = evaluate([self.period], used)
        laps = np.add.outer(_LAPS, _PHASE + (np.arange(_PHASES) + _PHASE) / _PHASES)
        found = np.atleast_1d(period > 0)
        for term in self._forcing:
            (values,) = evaluate([term], {**used, TIME: laps[..., None] * period})
            change = np.abs(values - values[0]).max(axis=(0, 1))
            found = found & (change <= 1e-7 * np.abs(values).max(axis=(0, 1)))
        for event in self.model.events:
            if event.schedule and event.schedule.every:
                ratio = self.period / event.schedule.every
                (count,) = evaluate([ratio], {x: point[x] for x in symbols([ratio])})
                found = found & (np.abs(count - np.rint(count)) <= 1e-9 * count)
        return np.asarray(found)

    def check(self, values: Point) -> None:
        for event in self.model.events:
            if event.schedule and (event.schedule.until or not event.schedule.every):
                raise InputError(
                    f"the event {event.name} does not go on repeating, so there is no periodic R0",
                    "give it `every` and no `until`, or ask for Rt at a time, as in at(Rt, 0)",
                )
        if not self.repeats(values).all():
            raise InputError(
                f"the model does not repeat with the period {evaluate([self.period], values)[0]:g}",
                "make period a whole multiple of that of each forcing, input (`repeat`) and event "
                "(`every`), or ask for Rt at a time, as in at(Rt, 0)",
            )


@dataclass(frozen=True)
class PeriodicRadius(Probe):
    problem: Periodic
    # If set, the probe is instead p*dR0/dp for this parameter.
    parameter: Expr | None = None

    def operands(self) -> list[Expr]:
        return []

    @property
    def causes(self) -> list[Expr]:
        problem = self.problem
        return [*problem.model.rates, problem.period, *problem.start.values()] + [
            x for event in problem.model.events for x in event.expressions
        ]

    def family(self) -> Hashable:
        return self.problem

    def slope(self, parameter: Expr) -> Expr:
        if self.parameter:
            problem = "a periodic R0 has no second derivatives here"
            raise InputError(problem, "remove one elasticity()")
        if parameter not in symbols(self.causes):
            return ZERO
        return symbol(replace(self, parameter=parameter))
