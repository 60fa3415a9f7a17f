"""The forward sensitivity equations, with what they gain at switches and events.

Where something happens at a time that moves by SHIFT, each sensitivity is first carried along with
that time, by adding the rate times SHIFT. It then passes through the event's formulas, and is
carried back with the new rates.
"""

from collections.abc import Sequence
from dataclasses import replace

from kernels.ode.onsets import lost_at_onsets
from kernels.ode.problem import (
    EDGE,
    MOVING,
    SHIFT,
    Final,
    Problem,
    Record,
    Sample,
    Watch,
    value_problem,
)
from kernels.ode.reading import Reading
from kernels.ode.roots import with_finite_slopes
from kernels.ode.switches import next_time, switch_shift
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    ONE,
    SPAN,
    TIME,
    ZERO,
    Expr,
    apply,
    equal,
    is_kind,
    named,
    symbols,
    where,
)
from kernels.symbolic.system import Event


class _Direction:
    def __init__(self, base: Problem, readings: Sequence[Reading]) -> None:
        system = base.system
        used = [*base.model.expressions, *(x for r in readings for x in (r.value, r.time))]
        constants = [x for x in symbols(used) if not is_kind(x, *MOVING, "data") and x is not SPAN]
        self.seeds = {
            x: named("seed", x.value.name if is_kind(x, "input") else f"probe {i}")
            for i, x in enumerate(constants)
        }
        self.tangents = {x: named("state", f"d {x.value.name}") for x in system.states}
        self.flow = dict(zip(system.states, system.rates, strict=True)) | {TIME: ONE}
        self.origin = system.origin

    def changes(self, values: Sequence[Expr]) -> list[Expr]:
        return along(values, self.seeds | self.tangents)

    def speed(self, value: Expr) -> Expr:
        return along([value], self.flow)[0]

    def moved(self, value: Expr, shift: Expr) -> Expr:
        return self.changes([value])[0] + where(equal(shift, 0), 0, self.speed(value) * shift)

    def root_shift(self, value: Expr) -> Expr:
        """How far the time moves at which the value passes 0."""
        return apply("div", -self.changes([value])[0], self.speed(value))

    def record(self, record: Record) -> Record:
        if isinstance(record, Final):
            return Final(self.changes([record.value])[0])
        if isinstance(record, Sample):
            return replace(record, value=self.moved(record.value, self.changes([record.start])[0]))
        if record.value is record.key:
            # The key is flat at an inner peak, so the peak's own movement adds nothing.
            return Watch(record.key, self.moved(record.key, SHIFT), first=False)
        root = record.key if record.first else self.speed(record.key)
        return Watch(record.key, where(EDGE, SHIFT, self.root_shift(root)), record.first)

    def event(self, event: Event) -> Event:
        changes = along(event.values, self.seeds | self.tangents | {TIME: SHIFT})
        targets = (*event.targets, *(self.tangents[x] for x in event.targets))
        return replace(event, targets=targets, values=(*event.values, *changes))

    def event_shift(self, event: Event) -> Expr:
        return self.changes([next_time(event.schedule, self.origin)])[0] if event.schedule else ZERO


def slope_problem(readings: Sequence[Reading]) -> tuple[Problem, dict[Expr, Expr]]:
    """The sensitivities along one direction, and the seed of each constant.

    The direction is a run-time input, so the code is no larger for many parameters than for one.
    """
    base = value_problem(readings)
    system, direction = base.system, _Direction(base, readings)
    initial = dict(zip(direction.tangents.values(), direction.changes(system.initial), strict=True))
    lost = lost_at_onsets(system.rates, direction.seeds)
    slopes = with_finite_slopes(direction.changes(system.rates))
    whole = system.extended(initial, [slope + lost for slope in slopes])
    problem = replace(
        base,
        system=replace(whole, events=tuple(map(direction.event, system.events))),
        records=tuple(map(direction.record, base.records)),
        tangents=len(initial),
        switch_shift=switch_shift(base.switches, direction.seeds, system.origin),
        gate_shifts=tuple(direction.root_shift(x.gate.margin) for x in base.surfaces),
        event_shifts=tuple(map(direction.event_shift, system.events)),
    )
    return problem, direction.seeds
