"""Switches: the jumps and corners that depend on time and parameters alone.

Between two switches every such condition is constant. It is therefore evaluated at MODE_TIME, the
middle of the current segment, and a step that ends on a switch never sees the far side.
"""

import math
from collections.abc import Container, Iterable

from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    JUMPS,
    KINKS,
    NAN,
    ONE,
    SPAN,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    is_finite,
    named,
    number,
    rebuild,
    substitute,
    walk,
    where,
)
from kernels.symbolic.system import Schedule

MODE_TIME = named("mode")
NEXT_MODE_TIME = named("mode", "next")
# Switches are located to this fraction of their time, and merged within `MERGED` of each other.
RESOLUTION = 2.0**-51
MERGED = 256 * RESOLUTION
# The fraction of t_end below which the resolution stops shrinking.
EARLIEST = 1e-6


def closeness(origin: float) -> Expr:
    """Two times this near to TIME are one."""
    return MERGED * (apply("maximum", TIME, EARLIEST * SPAN) + abs(origin))


def freeze(roots: Iterable[Expr], jumps: Container[str] = JUMPS) -> list[Expr]:
    """The roots with each switch, and each piece of an input, a function of MODE_TIME."""
    roots = list(roots)
    clocked = dependents(roots, "time") - dependents(roots, "state", "data")
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[x] for x in node.args]
        new[node] = rebuild(node, args)
        if node.op == "place" or (node in clocked and node.op in jumps):
            (new[node],) = substitute([new[node]], {TIME: MODE_TIME})
        elif node in clocked and node.op in KINKS:
            a, b = (args[0], -args[0]) if node.op == "abs" else args
            (below,) = substitute([a < (ZERO if node.op == "abs" else b)], {TIME: MODE_TIME})
            new[node] = where(below, a, b) if node.op == "minimum" else where(below, b, a)
    return [new[root] for root in roots]


def with_instants(trigger: Expr) -> Expr:
    """With == written out where <= may hold for an instant only, as in t - floor(t) <= 0."""
    nodes = walk([trigger])
    clocked = dependents(nodes, "time") - dependents(nodes, "state")
    bounds = {x.args: x for x in nodes if x.op == "at_most" and x in clocked}
    changes = {
        node: (a < b) | equal(a, b)
        for (a, b), node in bounds.items()
        if (b, a) in bounds or any(x.op in ("floor", "ceil") for x in walk([node]))
    }
    return substitute([trigger], changes)[0]


def switches_in(frozen: Iterable[Expr]) -> list[Expr]:
    frozen = list(frozen)
    clocked = dependents(frozen, "mode") - dependents(frozen, "state", "time", "data", "gate")
    return [node for node in walk(frozen) if node in clocked and node.op in JUMPS]


def corners_in(frozen: Iterable[Expr]) -> list[Expr]:
    """For each input that is looked up, the time of its first corner after MODE_TIME."""
    found = []
    for piece in (node for node in walk(frozen) if node.op == "place"):
        times, x = piece.args
        (speed,) = along([x], {MODE_TIME: ONE})
        found.append(MODE_TIME + (apply("entry", times, piece) - x) / speed)
    return found


def next_time(schedule: Schedule, origin: float) -> Expr:
    """The first time on it after MODE_TIME; inf if there is none."""
    found, every = number(math.inf), schedule.every
    for time in schedule.times:
        if every:
            time += every * apply("maximum", apply("floor", (MODE_TIME - time) / every) + 1, 0)
            time = where(time > MODE_TIME, time, time + every)
        found = where((time > MODE_TIME) & (time < found), time, found)
    if until := schedule.until:
        (slack,) = substitute([closeness(origin)], {TIME: until})
        found = where(found <= until + slack, found, math.inf)
    return where(is_finite(found), found, math.inf)


def switch_shift(switches: list[Expr], seeds: dict[Expr, Expr], origin: float) -> Expr:
    """How far the switch at TIME moves along `seeds`; NaN if several coincide and move apart."""
    shift, found = ZERO, ZERO
    window = 4 * closeness(origin)
    for switch in switches:
        # Switches inside this one keep the value that they had before.
        kept = {inner: inner for inner in switches_in(switch.args)}
        a, *b = substitute(switch.args, {**kept, MODE_TIME: TIME})
        gap = a - (b[0] if b else apply("floor", a + 0.5))
        speed, drift = along([gap], {TIME: ONE})[0], along([gap], seeds)[0]
        if speed is ZERO:
            continue
        flipped = ~equal(switch, substitute([switch], {MODE_TIME: NEXT_MODE_TIME})[0])
        here = flipped & (abs(gap) < window * abs(speed))
        own = -drift / speed
        clash = found & (abs(own - shift) > 1e-9 * (abs(own) + abs(shift)))
        shift, found = where(here, where(clash, NAN, own), shift), found | here
    return shift
