"""Exact derivatives of expression graphs, and the size of their rounding error."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from kernels.symbolic.expr import (
    CONDITIONS,
    ONE,
    ZERO,
    Expr,
    apply,
    equal,
    require,
    walk,
    where,
)

Matrix = list[list[Expr]]


def _scaled(change: Expr, slope: Expr) -> Expr:
    """change*slope for a slope that may be infinite, as that of sqrt(x) is at 0."""
    return where(equal(change, 0), 0, change * slope)


def _chain_rule(node: Expr, changes: list[Expr]) -> Expr:
    a, b, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub" | "neg":
            return apply(node.op, *changes)
        case "mul":
            return 2 * a * da if a is b else da * b + a * db
        case "div":
            return (da - node * db) / b
        case "power":
            by_exponent = where(equal(node, 0), 0, node * apply("log", a)) * db
            return _scaled(da, b * apply("power", a, b - 1)) + by_exponent
        case "sqrt":
            return _scaled(da, 0.5 / node)
        case "exp":
            return node * da
        case "log":
            return da / a
        case "log10":
            return da / (a * math.log(10))
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tan":
            return (1 + node * node) * da
        case "atan":
            return da / (1 + a * a)
        case "tanh":
            decay = apply("exp", -2 * abs(a))  # 1 - tanh^2 would cancel to 0 in the tails
            return 4 * decay / ((1 + decay) * (1 + decay)) * da
        # On a kink the first operand wins, except over a constant: max(0, I) at I = 0 follows I.
        case "abs":
            return where(a < 0, -da, da)
        case "minimum" | "maximum":
            if a.op == "number":
                a, b, da, db = b, a, db, da
            return where(a <= b if node.op == "minimum" else a >= b, da, db)
        case "where":
            return where(a, changes[1], db)
        case "require":
            return db if db is ZERO else require(a, db, node.value)
    if node.op in (*CONDITIONS, "floor", "ceil"):
        return ZERO
    raise NotImplementedError(node.op)


def _propagate(nodes: list[Expr], seed: Callable[[Expr], Expr]) -> dict[Expr, Expr]:
    change: dict[Expr, Expr] = {}
    for node in nodes:
        if node.op == "symbol":
            change[node] = seed(node)
        elif all(change[x] is ZERO for x in node.args):
            change[node] = ZERO
        else:
            change[node] = _chain_rule(node, [change[x] for x in node.args])
    return change


def differentiate(roots: Iterable[Expr], seed: Callable[[Expr], Expr]) -> list[Expr]:
    """The directional derivatives of `roots`, when each symbol changes at the rate `seed(it)`."""
    roots = list(roots)
    change = _propagate(walk(roots), seed)
    return [change[root] for root in roots]


def along(roots: Iterable[Expr], rates: Mapping[Expr, Expr]) -> list[Expr]:
    return differentiate(roots, lambda leaf: rates.get(leaf, ZERO))


def derivative(root: Expr, variable: Expr) -> Expr:
    return along([root], {variable: ONE})[0]


def jacobian(roots: Sequence[Expr], variables: Sequence[Expr]) -> Matrix:
    nodes = walk(roots)
    columns = [
        _propagate(nodes, lambda leaf, v=v: ONE if leaf is v else ZERO)  # type: ignore[misc]
        for v in variables
    ]
    return [[column[root] for column in columns] for root in roots]


def magnitudes(roots: Iterable[Expr]) -> list[Expr]:
    """Each root with no term allowed to cancel another: its rounding error is eps times this."""
    roots = list(roots)
    size: dict[Expr, Expr] = {}
    for node in walk(roots):
        parts = [size[x] for x in node.args]
        exact = all(part is abs(x) for part, x in zip(parts, node.args, strict=True))
        if node.op in ("add", "sub"):
            size[node] = parts[0] + parts[1]
        elif node.op == "neg":
            size[node] = parts[0]
        elif node.op == "mul" and not exact:
            size[node] = parts[0] * parts[1]
        elif node.op == "div" and parts[0] is not abs(node.args[0]):
            size[node] = parts[0] / abs(node.args[1])
        elif node.op == "where":
            size[node] = where(node.args[0], parts[1], parts[2])
        else:
            size[node] = abs(node)
    return [size[root] for root in roots]
