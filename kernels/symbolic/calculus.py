"""Exact derivatives of expression graphs, and the size of their rounding error."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from kernels.symbolic.expr import (
    CONDITIONS,
    NAN,
    ONE,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    require,
    substitute,
    walk,
    where,
)

Matrix = list[list[Expr]]
# For each row, the entries that are not ZERO by their columns.
Sparse = list[dict[int, Expr]]


def _scaled(change: Expr, slope: Expr) -> Expr:
    """change*slope for a slope that may be infinite, as that of sqrt(x) is at 0."""
    return where(equal(change, 0), 0, change * slope)


def _may_be_infinite(node: Expr, depth: int = 3) -> bool:
    """As exp(x) is in a logistic curve, and (K/x)^n in a Hill term that starts from x = 0."""
    if node.op == "exp" or (node.op == "power" and node.args[1].op == "neg"):
        return True
    if node.op == "div":
        above, below = (bool(dependents([x], "state", "time")) for x in node.args)
        if below and not above:
            return True
    return depth > 0 and any(_may_be_infinite(x, depth - 1) for x in node.args)


def _chain_rule(
    node: Expr, changes: list[Expr], value: Callable[[Expr], Expr] = lambda node: node
) -> Expr:
    first, last, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    a, b, result = value(first), value(last), value(node)
    match node.op:
        case "add" | "sub" | "neg" | "finite":
            return apply(node.op, *changes)
        case "flushed":
            return da
        case "mul":
            return 2 * a * da if first is last else da * b + a * db
        case "div":
            change = (da - result * db) / b
            # A quotient is flat where its denominator overflows.
            return where(abs(b) > 1e290, 0, change) if _may_be_infinite(last) else change
        case "power":
            by_exponent = where(equal(result, 0), 0, result * apply("log", a)) * db
            return _scaled(da, b * apply("power", a, b - 1)) + by_exponent
        case "sqrt":
            return _scaled(da, 0.5 / result)
        case "exp":
            return result * da
        case "log":
            return da / a
        case "log10":
            return da / (a * math.log(10))
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tan":
            return (1 + result * result) * da
        case "atan":
            return da / (1 + a * a)
        case "tanh":
            decay = apply("exp", -2 * abs(a))  # 1 - tanh^2 would cancel to 0 in the tails
            return 4 * decay / ((1 + decay) * (1 + decay)) * da
        # On a kink the first operand wins, except over a constant: max(0, I) at I = 0 follows I.
        case "abs":
            return where(a < 0, -da, da)
        case "minimum" | "maximum":
            if first.op == "number":
                a, b, da, db = b, a, db, da
            return where(a <= b if node.op == "minimum" else a >= b, da, db)
        case "where":
            return where(a, changes[1], db)
        case "require":
            return db if db is ZERO else require(a, db, node.value)
        case "radius":
            return apply("radius_slope", *map(value, node.args), *changes)
        case "radius_slope":
            return NAN
    if node.op in (*CONDITIONS, "floor", "ceil", "place", "entry"):
        return ZERO
    raise NotImplementedError(node.op)


def differentiate(roots: Iterable[Expr], seed: Callable[[Expr], Expr]) -> list[Expr]:
    """The directional derivatives of `roots`, when each symbol changes at the rate `seed(it)`."""
    roots = list(roots)
    change: dict[Expr, Expr] = {}
    for node in walk(roots):
        if node.op == "symbol":
            change[node] = seed(node)
        elif all(change[x] is ZERO for x in node.args):
            change[node] = ZERO
        else:
            change[node] = _chain_rule(node, [change[x] for x in node.args])
    return [change[root] for root in roots]


def along(roots: Iterable[Expr], rates: Mapping[Expr, Expr]) -> list[Expr]:
    return differentiate(roots, lambda leaf: rates.get(leaf, ZERO))


def derivative(root: Expr, variable: Expr) -> Expr:
    return along([root], {variable: ONE})[0]


def sparse_jacobian(
    roots: Sequence[Expr], variables: Sequence[Expr], at: Mapping[Expr, Expr] = {}
) -> Sparse:
    """The derivatives that are not ZERO, with the symbols in `at` replaced.

    Replacing them on the way keeps the matrix sparse: S*I/N at I = 0 never meets N's terms.
    """
    columns = {variable: j for j, variable in enumerate(variables)}
    nodes = walk(roots)
    value = dict(zip(nodes, substitute(nodes, at), strict=True))
    rows: dict[Expr, dict[int, Expr]] = {}
    for node in nodes:
        parts = [rows[x] for x in node.args]
        if not any(parts):
            rows[node] = {columns[node]: ONE} if node in columns else {}
            continue
        if node.op == "mul":
            other_factors = (value[x] for x in node.args[::-1])
            parts = [{} if x is ZERO else p for p, x in zip(parts, other_factors, strict=True)]
        elif node.op == "div" and value[node] is ZERO:
            parts[1] = {}
        # What only the first term of a sum depends on passes through unchanged.
        is_sum = node.op in ("add", "sub")
        row = dict(parts[0]) if is_sum else {}
        for j in parts[1] if is_sum else dict.fromkeys(j for part in parts for j in part):
            changes = [part.get(j, ZERO) for part in parts]
            row[j] = _chain_rule(node, changes, value.__getitem__)
            if row[j] is ZERO:
                del row[j]
        rows[node] = row
    return [dict(sorted(rows[root].items())) for root in roots]


def jacobian(roots: Sequence[Expr], variables: Sequence[Expr]) -> Matrix:
    columns = range(len(variables))
    return [[row.get(j, ZERO) for j in columns] for row in sparse_jacobian(roots, variables)]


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
