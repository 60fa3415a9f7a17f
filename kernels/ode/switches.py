"""Switches: the jumps and corners that depend on time and parameters alone.

Between two switches every such condition is constant. It is therefore evaluated at MODE_TIME, the
middle of the current segment, and a step that ends on a switch never sees the far side.
"""

from collections.abc import Iterable

from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    JUMPS,
    KINKS,
    NAN,
    ONE,
    T_END,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    named,
    rebuild,
    substitute,
    walk,
    where,
)

MODE_TIME = named("mode")
NEXT_MODE_TIME = named("mode", "next")
# Switches are located to this fraction of their time, and merged within `MERGED` of each other.
RESOLUTION = 2.0**-51
MERGED = 256 * RESOLUTION
# The fraction of t_end below which the resolution stops shrinking.
EARLIEST = 1e-6


def freeze(roots: Iterable[Expr]) -> list[Expr]:
    """The roots with each switch turned into a function of MODE_TIME."""
    roots = list(roots)
    clocked = dependents(roots, "time") - dependents(roots, "state")
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[x] for x in node.args]
        new[node] = rebuild(node, args)
        if node in clocked and node.op in JUMPS:
            (new[node],) = substitute([new[node]], {TIME: MODE_TIME})
        elif node in clocked and node.op in KINKS:
            a, b = (args[0], -args[0]) if node.op == "abs" else args
            (below,) = substitute([a < (ZERO if node.op == "abs" else b)], {TIME: MODE_TIME})
            new[node] = where(below, a, b) if node.op == "minimum" else where(below, b, a)
    return [new[root] for root in roots]


def switches_in(frozen: Iterable[Expr]) -> list[Expr]:
    frozen = list(frozen)
    clocked = dependents(frozen, "mode") - dependents(frozen, "state", "time")
    return [node for node in walk(frozen) if node in clocked and node.op in JUMPS]


def switch_shift(switches: list[Expr], seeds: dict[Expr, Expr]) -> Expr:
    """How far the switch at TIME moves along `seeds`; NaN if several coincide and move apart."""
    shift, found = ZERO, ZERO
    window = 4 * MERGED * apply("maximum", TIME, EARLIEST * T_END)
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
