"""Derivatives at the disease-free state, taken from the side on which there is infection."""

from collections.abc import Mapping, Sequence

from kernels.symbolic.calculus import Sparse, along, magnitudes, sparse_jacobian
from kernels.symbolic.expr import (
    COMPARISONS,
    KINKS,
    ONE,
    ZERO,
    Expr,
    apply,
    equal,
    every,
    number,
    rebuild,
    substitute,
    total,
    walk,
    where,
)
from kernels.symbolic.linear import entries_of
from kernels.symbolic.numeric import Values, cancelled

# Far below any population, and far enough above the least double to be raised to a power.
_TRACE = 1e-60


def _on_one_side(rates: Sequence[Expr], direction: Mapping[Expr, Expr]) -> list[Expr]:
    """The rates with each kink and condition decided as it is just after 0 in this direction."""
    origin = dict.fromkeys(direction, ZERO)

    def decided(op: str, *operands: Expr) -> Expr:
        a, b, da, db = substitute([*operands, *along(operands, direction)], origin)
        return where(equal(a, b), apply(op, da, db), apply(op, a, b))

    new: dict[Expr, Expr] = {}
    moving = set(direction)
    for node in walk(rates):
        args = [new[x] for x in node.args]
        if not moving.isdisjoint(node.args):
            moving.add(node)
        if node not in moving or node.op not in (*COMPARISONS, *KINKS):
            new[node] = rebuild(node, args)
        elif node.op in COMPARISONS:
            new[node] = decided(node.op, *args)
        elif node.op == "abs":
            new[node] = where(decided("less", args[0], ZERO), -args[0], args[0])
        else:
            chosen = args if node.op == "minimum" else args[::-1]
            new[node] = where(decided("at_most", *args), *chosen)
    return [new[rate] for rate in rates]


def _dividing_by_zero(rates: Sequence[Expr], infected: Sequence[Expr]) -> list[int]:
    """The rates with a term such as min(1, capacity/I), which has only a limit at I = 0."""
    nodes = walk(rates)
    at_zero = dict(zip(nodes, substitute(nodes, dict.fromkeys(infected, ZERO)), strict=True))
    found: set[Expr] = set()
    for node in nodes:
        if (node.op == "div" and at_zero[node.args[1]] is ZERO) or not found.isdisjoint(node.args):
            found.add(node)
    return [i for i, rate in enumerate(rates) if rate in found]


def _approached(
    rates: Sequence[Expr], direction: Mapping[Expr, Expr], state: Mapping[Expr, Expr]
) -> Sparse:
    infected = list(direction)
    rows = sparse_jacobian(_on_one_side(rates, direction), infected, state)
    singular = _dividing_by_zero(rates, infected)
    nearly = {**state, **{x: _TRACE * weight for x, weight in direction.items()}}
    limits = sparse_jacobian([rates[i] for i in singular], infected, nearly)
    for i, row in zip(singular, limits, strict=True):
        rows[i] = row
    return rows


def linearised(
    rates: Sequence[Expr], infected: Sequence[Expr], state: Mapping[Expr, Expr]
) -> tuple[Sparse, Expr]:
    """The Jacobian by the infected states, and the condition that it is the same for any mix."""
    weights = [ONE, *(number(2 + i) for i in range(len(infected) - 1))]
    first, second = (
        _approached(rates, dict(zip(infected, mix, strict=True)), state)
        for mix in (weights, weights[::-1])
    )
    changes = []
    for row, other in zip(first, second, strict=True):
        if row != other:
            pairs = [(row.get(j, ZERO), other.get(j, ZERO)) for j in row | other]
            size = total(magnitudes(row.values()))
            changes += [abs(x - y) <= 1e-9 * size for x, y in pairs if x is not y]
    return first, every(changes)


def without_cancelled(matrix: Sparse, values: Values) -> Sparse:
    entries = iter(cancelled(entries_of(matrix), values))
    return [{j: x for j in row if (x := next(entries)) is not ZERO} for row in matrix]
