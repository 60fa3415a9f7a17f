"""Rt: the next-generation number at the current susceptibles and rates.

Each term is written as a rate for each infected, times the infected. Unlike a derivative at the
disease-free state, that rate keeps the current population, saturation and restrictions. So Rt is 1
wherever the infected states are all steady.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from kernels.epidemic.linearisation import linearised
from kernels.epidemic.next_generation import (
    gains_and_losses,
    infections_end,
    spectral_radius,
    split,
)
from kernels.symbolic.calculus import magnitudes
from kernels.symbolic.expr import (
    CONDITIONS,
    ONE,
    ZERO,
    Expr,
    apply,
    require,
    substitute,
    symbols,
    total,
    walk,
    where,
)
from kernels.symbolic.numeric import Values, anywhere, evaluate_nodes
from kernels.symbolic.system import System, states_in

# By the number of each infected state, what multiplies it.
_Rates = dict[int, Expr]


def _scaled(rates: _Rates, factor: Expr) -> _Rates:
    return {j: x * factor for j, x in rates.items()}


def _combined(op: str, a: _Rates, b: _Rates, *first: Expr) -> _Rates:
    return {j: apply(op, *first, a.get(j, ZERO), b.get(j, ZERO)) for j in a | b}


class _PerInfected:
    def __init__(self, terms: list[Expr], infected: Sequence[Expr], values: Values) -> None:
        self.infected, self.origin = infected, dict.fromkeys(infected, ZERO)
        self.places = {x: j for j, x in enumerate(infected)}
        found = evaluate_nodes(terms, anywhere(terms, values) | dict.fromkeys(infected, 0.0))
        self.vanishing = {node for node, value in found.items() if np.all(value == 0)}

    def _secant(self, node: Expr) -> _Rates:
        """A function such as 1 - exp(-b*I), shared out by its slopes at 0."""
        slopes = linearised([node], self.infected, self.origin)[0][0]
        used = [self.places[x] for x in states_in([node]) if x in self.places]
        slopes = {j: apply("finite", slopes.get(j, ZERO)) for j in used}
        is_linear = apply("finite", total(map(abs, slopes.values())) > 0)
        weights = {j: where(is_linear, slope, ONE) for j, slope in slopes.items()}
        # Below this the function is lost in its rounding, and is taken as its tangent.
        least = 1e-8 * substitute(magnitudes([node]), self.origin)[0] + 1e-200
        weighted = total(weight * self.infected[j] for j, weight in weights.items())
        return _scaled(weights, (node + is_linear * least) / (weighted + least))

    def _product(self, node: Expr, parts: list[_Rates], own: int) -> _Rates:
        (a, b), gone = node.args, [x in self.vanishing for x in node.args]
        # Where the infected meet each other, the term is a rate for those of the row's own state.
        if gone[1] and (not gone[0] or set(parts[1]) == {own}):
            return _scaled(parts[1], a)
        if gone[0]:
            return _scaled(parts[0], b)
        rest = substitute([a], self.origin)[0] if parts[1] else ZERO
        return _combined("add", _scaled(parts[0], b), _scaled(parts[1], rest))

    def __call__(self, term: Expr, own: int) -> _Rates:
        found: dict[Expr, _Rates] = {}
        for node in walk([term]):
            parts, vanishes = [found[x] for x in node.args], node in self.vanishing
            if node.op in ("add", "sub") and (not vanishes or node.args[0] in self.vanishing):
                found[node] = _combined(node.op, parts[0], parts[1])
            elif node.op == "neg":
                found[node] = _scaled(parts[0], -ONE)
            elif node.op == "mul":
                found[node] = self._product(node, parts, own)
            elif node.op == "div":
                found[node] = {j: x / node.args[1] for j, x in parts[0].items()}
            elif node.op == "where":
                found[node] = _combined("where", parts[1], parts[2], node.args[0])
            elif node in self.places:
                found[node] = {self.places[node]: ONE}
            else:
                is_response = vanishes and node.op not in (
                    *CONDITIONS,
                    "floor",
                    "ceil",
                    "number",
                    "symbol",
                )
                found[node] = self._secant(node) if is_response else {}
        return {j: x for j, x in sorted(found[term].items()) if x is not ZERO}


def effective_number(
    system: System,
    infected: Sequence[Expr],
    new_infections: Mapping[Expr, Expr],
    unlisted: Collection[Expr],
    values: Values,
) -> Expr:
    terms = gains_and_losses(system, infected, new_infections)
    values = {leaf: values.get(leaf, 1.0) for leaf in symbols(terms)}
    per_infected = _PerInfected(terms, infected, values)
    rows = [per_infected(term, i % len(infected)) for i, term in enumerate(terms)]
    f, v = split(rows, infected, unlisted, values)
    radius = spectral_radius(f, v, values, in_kernel=True)
    return require(infections_end(v), radius, "infections never end, so Rt is not finite")
