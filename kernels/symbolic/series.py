"""Taylor series in time of expressions of the states, one order after another.

Order k of a product is a[0]*b[k] + a[k]*b[0] plus its *history*, the sum of a[j]*b[k - j] over the
orders between. So each order is linear in what is new at that order.

A function f(u) follows from f' = slope*u', in which each order of u is *graded*: multiplied by its
number.

Roots and powers are not expanded, since states start and end at their singular point. Nor is an
exponential in a denominator, whose series overflows where the quotient is harmless.
"""

from collections.abc import Callable, Iterable, Mapping

from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    rebuild,
    walk,
)

Pair = tuple[Expr, Expr]
_WAVES = ("sin", "cos")
# Linear in what moves, unless both factors or the divisor do.
_LINEAR = ("add", "sub", "neg", "mul", "div", "vector", "times", "item")
# The slope of each function, from its operand and its value.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda u, f: f,
    "tanh": lambda u, f: 1 - f * f,
    "log": lambda u, f: 1 / u,
}


def with_quotients(roots: list[Expr]) -> list[Expr]:
    """x*(1/y) as x/y, which has one history and not two."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[x] for x in node.args]
        new[node] = rebuild(node, args)
        for x, inverse in (args, args[::-1]) if node.op == "mul" else ():
            if inverse.op == "div" and inverse.args[0] is ONE and x.op != "number":
                new[node] = x / inverse.args[1]
    return [new[root] for root in roots]


class Series:
    def __init__(self, rates: Iterable[Expr]) -> None:
        self.rates = list(rates)
        self.moving = dependents(self.rates, "state", "time")
        # Those that move, operands first, with nothing from inside a wave.
        needed = set(self.rates)
        for node in reversed(walk(self.rates)):
            if node in needed and node.op not in _WAVES:
                needed.update(node.args)
        self.nodes = [x for x in walk(self.rates) if x in needed and x in self.moving]
        self.clocks = [x for x in self.nodes if x is TIME or x.op in _WAVES]
        self.functions = {
            x: (apply("graded", x.args[0]), _SLOPES[x.op](x.args[0], x))
            for x in self.nodes
            if x.op in _SLOPES
        }
        helpers = [x for pair in self.functions.values() for x in pair]
        known, self.moving = self.moving, self.moving | dependents(helpers, "state", "time")
        self.nodes += [x for x in walk(helpers) if x in self.moving and x not in known]
        self.pairs = {node: pair for node in self.nodes if (pair := self._pair(node))}

    def _pair(self, node: Expr) -> Pair | None:
        """The two series whose history the node needs."""
        if node in self.functions:
            return self.functions[node]
        if node.op == "mul" and self.moving.issuperset(node.args):
            return node.args[0], node.args[1]
        return (node, node.args[1]) if node.op == "div" and node.args[1] in self.moving else None

    def _is_linear(self, node: Expr) -> bool:
        if node.op in ("where", "require"):
            return node.args[0] not in self.moving
        return node.op in _LINEAR and node not in self.pairs

    def _is_wave(self, node: Expr) -> bool:
        if node.op not in _WAVES or dependents(node.args, "state"):
            return False
        return Series(node.args).is_straight

    @property
    def is_straight(self) -> bool:
        """Whether all is linear in the states and in time."""
        return all(not x.args or self._is_linear(x) for x in self.nodes)

    @property
    def exists(self) -> bool:
        divisors = [x.args[1] for x in self.nodes if x.op == "div"]
        if any(x.op == "exp" and x in self.moving for x in walk(divisors)):
            return False
        return all(
            not x.args
            or x.op in ("finite", "graded")
            or x in self.pairs
            or self._is_linear(x)
            or self._is_wave(x)
            for x in self.nodes
        )

    @property
    def outermost(self) -> list[Expr]:
        """The nodes, other than states and time, of which the rates are linear functions."""
        reached = set(self.rates)
        for node in reversed(self.nodes):
            if node in reached and self._is_linear(node):
                reached.update(node.args)
        return [x for x in self.nodes if x in reached and x.args and not self._is_linear(x)]

    def clock_series(self, node: Expr, order: int) -> list[Expr]:
        """Of one of `clocks`, from order 0 to `order`."""
        found = [node, *along([node], {TIME: ONE})]
        speed = along(node.args, {TIME: ONE})[0] if node.args else ZERO
        for k in range(2, order + 1):
            found.append(found[k - 2] * (speed * speed * (-1 / (k * (k - 1)))))
        return found

    def _linear_change(self, node: Expr, changes: Mapping[Expr, Expr]) -> Expr:
        if all(changes.get(x, ZERO) is ZERO for x in node.args):
            return ZERO
        if node.op in ("mul", "div", "times", "item"):
            return rebuild(node, (changes.get(x, x) for x in node.args))
        args = [changes.get(x, ZERO) for x in node.args]
        if node.op in ("where", "require"):
            args[0] = node.args[0]
        return rebuild(node, args)

    def order(
        self,
        k: Expr,
        given: Mapping[Expr, Expr],
        value: Callable[[Expr], Expr],
        history: Callable[[Pair], Expr],
    ) -> dict[Expr, Expr]:
        """Order k of every node, from that order of the states and the clocks.

        `value` gives order 0 of an expression.
        """
        found = dict(given)
        for node in (x for x in self.nodes if x not in given):
            a, b = node.args[0], node.args[-1]
            if node.op == "finite":
                found[node] = apply("finite", found[a])
            elif node.op == "graded":
                found[node] = k * found[a]
            elif node in self.functions:
                _, slope = pair = self.functions[node]
                found[node] = history(pair) * (1 / k) + value(slope) * found[a]
            elif node not in self.pairs:
                found[node] = self._linear_change(node, found)
            elif a is b and node.op == "mul":
                found[node] = history((a, a)) + value(2 * a) * found[a]
            elif node.op == "mul":
                found[node] = history((a, b)) + value(a) * found[b] + value(b) * found[a]
            else:
                known = history((node, b)) + value(node) * found[b]
                found[node] = (found.get(a, ZERO) - known) * value(1 / b)
        return found

    def linear_response(self, changes: Mapping[Expr, Expr]) -> list[Expr]:
        """How the rates change with the states and with nodes such as the `outermost`."""
        found = dict(changes)
        for node in self.nodes:
            if node not in found:
                found[node] = self._linear_change(node, found) if self._is_linear(node) else ZERO
        return [found.get(rate, ZERO) for rate in self.rates]


def history_of(a: list[Expr], b: list[Expr]) -> Expr:
    """For the order after these two series' last. The latest orders are added last."""
    k, found = len(a), ZERO
    between = sorted(range(1, k), key=lambda j: max(j, k - j))
    if a is b:
        for j in (j for j in between if 2 * j < k):
            found += a[j] * a[k - j]
        return 2 * found + (a[k // 2] * a[k // 2] if k % 2 == 0 else ZERO)
    for j in between:
        found += a[j] * b[k - j]
    return found
