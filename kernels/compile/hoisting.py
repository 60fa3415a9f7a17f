"""Passes that move work out of the time loop."""

from collections import Counter
from collections.abc import Iterable

from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    apply,
    dependents,
    is_kind,
    named,
    rebuild,
    substitute,
    walk,
)

_SUMS = ("add", "sub")
_LATENCY = {"number": 0, "symbol": 0, "neg": 0, "add": 1, "sub": 1, "mul": 1}


def regroup(roots: Iterable[Expr], *moving_kinds: str) -> list[Expr]:
    """Gather the fixed factors of each product, and divide once by a shared denominator.

    beta*S*I/N0 becomes (beta/N0)*(S*I), which changes nothing but the rounding.
    """
    roots = list(roots)
    nodes, moving = walk(roots), dependents(roots, *moving_kinds)
    divisions = Counter(node.args[1] for node in nodes if node.op == "div")
    parts: dict[Expr, tuple[Expr, Expr]] = {}

    def whole(node: Expr) -> Expr:
        return parts[node][0] * parts[node][1]

    for node in nodes:
        if node not in moving:
            parts[node] = node, ONE
        elif node.op in ("mul", "div"):
            (a, x), (b, y) = parts[node.args[0]], parts[node.args[1]]
            if node.op == "mul":
                parts[node] = a * b, x * y
            elif y is ONE or divisions[node.args[1]] > 1:
                parts[node] = a / b, x * (1 / y)
            else:
                parts[node] = ONE, a / b * x / y
        else:
            parts[node] = ONE, rebuild(node, map(whole, node.args))
    return [whole(root) for root in roots]


def slowest_last(roots: Iterable[Expr]) -> list[Expr]:
    """Reorder each unbracketed sum so that the term with the longest latency is added last."""
    roots = list(roots)
    nodes = walk(roots)
    uses = Counter([*roots, *(x for node in nodes for x in node.args)])
    inner = {
        n.args[0] for n in nodes if n.op in _SUMS and n.args[0].op in _SUMS and uses[n.args[0]] == 1
    }
    new: dict[Expr, Expr] = {}
    latency: dict[Expr, int] = {}
    for node in nodes:
        latency[node] = max((latency[x] for x in node.args), default=0) + _LATENCY.get(node.op, 4)
        if node in inner:
            continue
        if node.op not in _SUMS:
            new[node] = rebuild(node, (new[x] for x in node.args))
            continue
        terms, link = [(node.op, node.args[1])], node.args[0]
        while link in inner:
            terms, link = [*terms, (link.op, link.args[1])], link.args[0]
        new[node] = ZERO
        for op, term in sorted([("add", link), *terms[::-1]], key=lambda pair: latency[pair[1]]):
            new[node] = apply(op, new[node], new[term])
    return [new[root] for root in roots]


class Hoisted:
    """Subexpressions that are computed elsewhere, each behind a symbol of one kind."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.symbols: dict[Expr, Expr] = {}

    def extract(self, roots: Iterable[Expr], *staying_kinds: str) -> list[Expr]:
        """Replace each largest subexpression that holds no symbol of the staying kinds."""
        roots = list(roots)
        staying = dependents(roots, *staying_kinds)
        for node in [
            *(x for parent in walk(roots) if parent in staying for x in parent.args),
            *roots,
        ]:
            if node not in staying and node.op != "number" and self._wanted(node):
                self.symbols.setdefault(node, named(self.kind, str(len(self.symbols))))
        return substitute(roots, self.symbols)

    def _wanted(self, node: Expr) -> bool:
        # These are computed elsewhere already.
        return not is_kind(node, "constant", "segment")
