"""Roots, logarithms and quotients of states, which misbehave at 0 and below."""

import math
from collections.abc import Iterable

from kernels.symbolic.expr import Expr, apply, dependents, equal, rebuild, walk, where
from kernels.symbolic.series import Series
from kernels.symbolic.system import states_in


def _roots_in(expressions: list[Expr], *kinds: str) -> list[Expr]:
    moving = dependents(expressions, *kinds)
    return [x for x in walk(expressions) if x.op in ("sqrt", "power") and x.args[0] in moving]


def states_under_roots(rates: Iterable[Expr]) -> set[Expr]:
    return set(states_in(root.args[0] for root in _roots_in(list(rates), "state")))


def saturating_denominators(rates: Iterable[Expr]) -> list[Expr]:
    """Those like K + x: a constant, and states with constant weights."""
    rates = list(rates)
    moving, found = dependents(rates, "state"), []
    for x in dict.fromkeys(node.args[1] for node in walk(rates) if node.op == "div"):
        if x.op == "add" and x in moving and not dependents([x], "time"):
            series = Series([x])
            if series.is_straight and any(
                node.op == "add" and not moving.issuperset(node.args) for node in series.nodes
            ):
                found.append(x)
    return found


def with_lenient_roots(rates: Iterable[Expr]) -> list[Expr]:
    """With a negative base taken as 0, unless the power is whole.

    The inner stages of a step dip below 0 where the solution starts from it, however short the
    step. The states that a step ends on are held to the strict rates.
    """
    rates = list(rates)
    roots = set(_roots_in(rates, "state"))
    new: dict[Expr, Expr] = {}
    for node in walk(rates):
        args = [new[x] for x in node.args]
        if node in roots and node.op == "sqrt":
            args[0] = apply("maximum", args[0], 0)
        elif node in roots:
            is_whole = equal(apply("floor", args[1]), args[1])
            args[0] = apply("maximum", args[0], where(is_whole, -math.inf, 0))
        new[node] = rebuild(node, args)
    return [new[rate] for rate in rates]


def with_finite_slopes(slopes: Iterable[Expr]) -> list[Expr]:
    """With 0 for the infinite slope of a root at 0.

    An implicit step then loses order there, and its error estimate keeps it short.
    """
    slopes = list(slopes)
    steep = set(_roots_in(slopes, "state", "time"))
    for node in walk(slopes):
        if not steep.isdisjoint(node.args):
            steep.add(node)
    return [apply("finite", slope) if slope in steep else slope for slope in slopes]


def without_noise(value: Expr, is_integrand: bool) -> Expr:
    """With 0 for an operand that has underflowed, where its digits would show in the value.

    An integrand's quotients are left alone, since they are evaluated at every stage.
    """
    places = {"log": 0, "log10": 0, "power": 0} | ({} if is_integrand else {"div": 1})
    moving, new = dependents([value], "state"), dict[Expr, Expr]()
    for node in walk([value]):
        args = [new[x] for x in node.args]
        if node.op in places and node.args[i := places[node.op]] in moving:
            args[i] = apply("flushed", args[i])
        new[node] = rebuild(node, args)
    return new[value]
