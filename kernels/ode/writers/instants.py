"""The code for the instants at which something happens: switches, gates and events."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from kernels.compile.source import into
from kernels.ode.gates import Gate
from kernels.ode.problem import Problem, Watch
from kernels.ode.rounding import rounding_sizes
from kernels.ode.switches import next_time
from kernels.ode.writers.system_source import SystemSource
from kernels.symbolic.expr import SUNK, ZERO, Expr, apply, number, substitute, symbols, where
from kernels.symbolic.system import Event

_ROUNDING = 2e-15


def _noises(margins: Iterable[Expr]) -> list[Expr]:
    return [_ROUNDING * apply("finite", size) + SUNK for size in rounding_sizes(margins)]


def _clamping(gate: Gate, events: Sequence[Event]) -> int:
    for index, event in enumerate(events, 1):
        changes = dict(zip(event.targets, event.values, strict=True))
        if changes.get(gate.high) is gate.low and gate.side in symbols([event.trigger]):
            return index
    return 0


def _idle_sides(problem: Problem) -> Iterator[int]:
    system, gates = problem.system, [x.gate for x in problem.surfaces]
    reads = [*system.rates, *(x.value for x in problem.records), *(x.margin for x in gates)]
    reads += [x.key for x in problem.records if isinstance(x, Watch)]
    read = set(symbols([*reads, *(x for event in system.events for x in event.values)]))
    triggers = {x.trigger: symbols([x.trigger]) for x in system.events}
    for gate in gates:
        own = [trigger for trigger, used in triggers.items() if gate.side in used]
        idle = (s for s in (-1, 1) if set(substitute(own, {gate.side: number(s)})) == {ZERO})
        yield 0 if gate.side in read else next(idle, 0)


def _write_gates(source: SystemSource, problem: Problem) -> None:
    surfaces, states = problem.surfaces, problem.system.states
    source.define(
        SLIDES=tuple(x.slides for x in surfaces),
        LEVELLED=tuple(states.index(x.gate.high) if x.is_level else -1 for x in surfaces),
        CLAMPED_BY=tuple(_clamping(x.gate, problem.system.events) for x in surfaces),
        IDLE_SIDES=tuple(_idle_sides(problem)),
    )
    if not surfaces:
        return
    used = set(symbols(x.watched for x in surfaces))
    source.define(GATED=tuple(i for i, x in enumerate(states) if x in used))
    watched = source.hoist(x.watched for x in surfaces)
    found = into("g", watched) + into("s", source.speeds(watched)) + into("noise", _noises(watched))
    source.function("margins(t, mode, y, f, c, g, s, noise)", found)
    margins = source.hoist(x.gate.margin for x in surfaces)
    rows = (
        margins,
        _noises(margins),
        source.hoist(x.below for x in surfaces),
        source.hoist(x.above for x in surfaces),
        source.hoist(x.tangled for x in surfaces),
        source.hoist(x.gate.low if x.is_level else ZERO for x in surfaces),
    )
    cells = [cell for i, row in enumerate(rows) for cell in into(f"out[{i}]", row)]
    source.function("surfaces(t, mode, y, c, out)", cells)
    source.function("gate_shifts(t, mode, y, c, out)", source.hoisted("out", problem.gate_shifts))


def _write_events(source: SystemSource, problem: Problem) -> None:
    system, events = problem.system, problem.system.events
    source.define(
        TIMED=tuple(bool(x.schedule) for x in events),
        AT_START=tuple(x.at_start for x in events),
        PERSISTENT=tuple(x.persistent for x in events),
        PACED=tuple(not (x.schedule or x.may_accumulate) for x in events),
        EARLY=tuple(x.early for x in events),
        TARGETS=tuple(system.states.index(x) for event in events for x in event.targets),
        TARGET_STARTS=tuple(accumulate((len(x.targets) for x in events), initial=0)),
    )
    if not events:
        return
    triggers = source.hoisted("out", (x.trigger for x in events), any_mode=True)
    source.function("triggers(t, mode, y, c, out)", triggers)
    values = source.hoisted("out", (x for event in events for x in event.values), any_mode=True)
    source.function("new_values(t, mode, shift, y, c, out)", values)
    times = [
        next_time(x.schedule, system.origin) if x.schedule else number(math.inf) for x in events
    ]
    found = source.hoisted("times", times, any_mode=True)
    found += source.hoisted("shifts", problem.event_shifts, any_mode=True)
    source.function("next_times(mode, c, times, shifts)", found)


def write_instants(source: SystemSource, problem: Problem) -> int:
    """Gives a bound on the lanes that their driver holds."""
    system, corners = problem.system, problem.corners
    source.define(
        SEARCHED=bool(problem.switches),
        SWITCHED=bool(problem.switches or corners or problem.surfaces or system.events),
        ORIGIN=abs(system.origin),
    )
    earliest = number(math.inf)
    for corner in corners:
        earliest = where(corner < earliest, corner, earliest)
    source.function("next_corner(mode, c, out)", source.hoisted("out", [earliest], any_mode=True))
    shift = source.hoisted("out", [problem.switch_shift], any_mode=True)
    source.function("switch_shift(t, mode, next_mode, y, c, out)", shift)
    _write_gates(source, problem)
    _write_events(source, problem)
    return 100 * len(problem.surfaces) + sum(20 + 5 * len(x.targets) for x in system.events)
