"""Passes that move work out of the time loop."""

from collections import Counter
from collections.abc import Iterable

from kernels.symbolic.expr import ONE, Expr, dependents, named, rebuild, substitute, walk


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
        # A constant is already computed elsewhere.
        return node.op != "symbol" or getattr(node.value, "kind", "") != "constant"
