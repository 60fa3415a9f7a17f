"""Bounds on an expression of time over an interval of time."""

import math
from collections.abc import Iterable
from functools import reduce

from kernels.symbolic.expr import ONE, Expr, apply, equal, largest, rebuild, walk, where

Interval = tuple[Expr, Expr]

_RISING = ("exp", "atan", "tanh", "floor", "ceil", "add", "minimum", "maximum", "both", "either")


def _hull(*values: Expr) -> Interval:
    values = tuple(dict.fromkeys(values))
    return reduce(lambda a, b: apply("minimum", a, b), values), largest(values)


def _passes(x: Interval, phase: float, period: float) -> Expr:
    low, high = (apply("floor", (end - phase) / period) for end in x)
    return low < high


def _unless(unbounded: Expr, x: Interval) -> Interval:
    return where(unbounded, -1e300, x[0]), where(unbounded, 1e300, x[1])


def _straddles(x: Interval) -> Expr:
    return (x[0] <= 0) & (x[1] >= 0) & (x[0] < x[1])


def _bound(node: Expr, args: list[Interval]) -> Interval:
    op, a, b = node.op, args[0], args[-1]
    if op in _RISING:
        return apply(op, *(x[0] for x in args)), apply(op, *(x[1] for x in args))
    match op:
        case "sqrt" | "log" | "log10":
            return apply(op, apply("maximum", a[0], 0)), apply(op, apply("maximum", a[1], 0))
        case "neg" | "negate":
            return apply(op, a[1]), apply(op, a[0])
        case "sub":
            return a[0] - b[1], a[1] - b[0]
        case "less" | "at_most":
            return apply(op, a[1], b[0]), apply(op, a[0], b[1])
        case "equal":
            return equal(a[0], b[1]) & equal(a[1], b[0]), (a[0] <= b[1]) & (b[0] <= a[1])
        case "mul" | "div" | "power":
            low, high = _hull(*(apply(op, x, y) for x in a for y in b))
            if op == "div":
                return _unless(_straddles(b), (low, high))
            if op == "power":
                crosses = _straddles(a)
                low = where(crosses, apply("minimum", low, 0), low)
                return _unless(crosses & (b[0] < 0), (low, high))
            return low, high
        case "abs":
            low, high = _hull(abs(a[0]), abs(a[1]))
            return where(_straddles(a), 0, low), high
        case "sin" | "cos":
            crest = math.pi / 2 if op == "sin" else 0.0
            low, high = _hull(apply(op, a[0]), apply(op, a[1]))
            low = where(_passes(a, crest + math.pi, math.tau), -1, low)
            return low, where(_passes(a, crest, math.tau), ONE, high)
        case "tan":
            return _unless(_passes(a, math.pi / 2, math.pi), (apply(op, a[0]), apply(op, a[1])))
        case "where":
            yes, no = args[1], args[2]
            low, high = _hull(yes[0], no[0])[0], _hull(yes[1], no[1])[1]
            low = where(a[0], yes[0], where(a[1], low, no[0]))
            return low, where(a[0], yes[1], where(a[1], high, no[1]))
    raise NotImplementedError(op)


def bounds(roots: Iterable[Expr], variable: Expr, interval: Interval) -> list[Interval]:
    """For each root, a low and a high value between which it stays over the interval."""
    roots = list(roots)
    found = {variable: interval}
    for node in walk(roots):
        args = [found[x] for x in node.args]
        if all(low is high for low, high in args):
            value = rebuild(node, (low for low, _ in args))
            found.setdefault(node, (value, value))
        else:
            found[node] = _bound(node, args)
    return [found[root] for root in roots]
