"""The forward sensitivity equations, with what they gain at switches and events.

Where something happens at a time that moves by SHIFT, each sensitivity is first carried along with
that time, by adding the rate times SHIFT. It then passes through the event's formulas, and is
carried back with the new rates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from kernels.compile.hoisting import regroup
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
    substitute,
    symbols,
    total,
    where,
)
from kernels.symbolic.series import Series, with_quotients
from kernels.symbolic.system import Event


def constants_in(readings: Sequence[Reading], base: Problem) -> list[Expr]:
    """The inputs and earlier results along which a direction can lie."""
    used = [*base.model.expressions, *(x for r in readings for x in (r.value, r.time))]
    return [x for x in symbols(used) if not is_kind(x, *MOVING, "data") and x is not SPAN]


def seeds_of(constants: Sequence[Expr], direction: int = 0) -> dict[Expr, Expr]:
    names = (x.value.name if is_kind(x, "input") else f"probe {i}" for i, x in enumerate(constants))
    ending = f" {direction}" if direction else ""
    return {x: named("seed", name + ending) for x, name in zip(constants, names, strict=True)}


class _Direction:
    def __init__(self, base: Problem, seeds: Mapping[Expr, Expr], number: int) -> None:
        system, self.seeds = base.system, dict(seeds)
        prefix = f"d{number or ''}"
        self.tangents = {x: named("state", f"{prefix} {x.value.name}") for x in system.states}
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


def _through_gradients(rates: Sequence[Expr], directions: list[_Direction]) -> list[list[Expr]]:
    """Each direction's slopes, from gradients of the rates' nonlinear terms that all share."""
    terms = {x: named("term", str(i)) for i, x in enumerate(Series(rates).outermost)}
    gradients = {x: {leaf: along([x], {leaf: ONE})[0] for leaf in symbols([x])} for x in terms}
    linear, back, found = substitute(rates, terms), {leaf: x for x, leaf in terms.items()}, []
    for direction in directions:
        changes = direction.seeds | direction.tangents
        of_terms = {
            terms[x]: total(slope * changes.get(leaf, ZERO) for leaf, slope in gradient.items())
            for x, gradient in gradients.items()
        }
        found.append(substitute(along(linear, changes | of_terms), back))
    return found


def _slopes(rates: Sequence[Expr], directions: list[_Direction]) -> list[list[Expr]]:
    """For each direction, in the form with fewer products of things that move."""

    def products(form: list[list[Expr]]) -> int:
        whole = [*rates, *(slope for slopes in form for slope in slopes)]
        return len(Series(with_quotients(regroup(whole, "state", "time"))).pairs)

    direct = [direction.changes(rates) for direction in directions]
    if len(directions) == 1 or not Series(rates).exists:
        return direct
    return min(direct, _through_gradients(rates, directions), key=products)


def can_share_a_pass(base: Problem) -> bool:
    """Whether several directions can be followed at once. A time of change moves with only one."""
    return not (base.surfaces or base.system.events or base.switches or base.corners)


def slope_problem(base: Problem, seeds: Sequence[Mapping[Expr, Expr]]) -> Problem:
    """The sensitivities along some directions, each given by its constants' seeds.

    The seeds are run-time inputs, so one kernel serves any number of passes. The records are the
    base's for the first direction, then for the second, and so on.
    """
    system = whole = base.system
    directions = [_Direction(base, own, number) for number, own in enumerate(seeds)]
    for direction, slopes in zip(directions, _slopes(system.rates, directions), strict=True):
        initial = zip(direction.tangents.values(), direction.changes(system.initial), strict=True)
        lost = lost_at_onsets(system.rates, direction.seeds)
        whole = whole.extended(dict(initial), [x + lost for x in with_finite_slopes(slopes)])
    first = directions[0]
    return replace(
        base,
        system=replace(whole, events=tuple(map(first.event, system.events))),
        records=tuple(x.record(record) for x in directions for record in base.records),
        tangents=len(whole.states) - len(system.states),
        switch_shift=switch_shift(base.switches, first.seeds, system.origin),
        gate_shifts=tuple(first.root_shift(x.gate.margin) for x in base.surfaces),
        event_shifts=tuple(map(first.event_shift, system.events)),
    )
