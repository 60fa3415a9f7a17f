"""Who moves where, read from the terms of the equations, be they given as flows or not."""

from collections.abc import Collection, Sequence
from functools import cached_property

from kernels.epidemic.absence import without
from kernels.symbolic.expr import Expr, dependents, walk
from kernels.symbolic.linear import reachable, reversed_needs
from kernels.symbolic.numeric import Values, anywhere, vanishes
from kernels.symbolic.system import System, states_in

# The factors of a product, in a fixed order.
Term = tuple[Expr, ...]
Polynomial = dict[Term, float]

_MOST_TERMS = 20_000


def _term(*factors: Expr) -> Term:
    return tuple(sorted(factors, key=id))


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    found: Polynomial = {}
    for first, x in a.items():
        for second, y in b.items():
            term = _term(*first, *second)
            found[term] = found.get(term, 0) + x * y
    return found


def _is_response(terms: Polynomial, moving: Collection[Expr]) -> bool:
    """Whether a sum is one function of the states, as the risk 1 - exp(-b*I) is."""
    factors = [x for term in terms for x in term if x in moving]
    has_constant = any(all(x not in moving for x in term) for term in terms)
    return has_constant and bool(factors) and all(x.args for x in factors)


def _multiplied_out(roots: Sequence[Expr]) -> list[Polynomial]:
    """A function's value, or the reciprocal of a denominator, counts as one factor."""
    sums: dict[Expr, Polynomial] = {}
    moving = dependents(roots, "state")
    for node in walk(roots):
        parts = [sums[x] for x in node.args]
        if node.op == "number":
            sums[node] = {(): node.value}
        elif node.op in ("add", "sub", "neg"):
            sums[node] = found = {} if node.op == "neg" else dict(parts[0])
            for term, x in parts[-1].items():
                found[term] = found.get(term, 0) + (x if node.op == "add" else -x)
        elif node.op == "mul" and len(parts[0]) * len(parts[1]) <= _MOST_TERMS:
            for i, factor in enumerate(node.args):
                if _is_response(parts[i], moving):
                    parts[i] = {(factor,): 1}
            sums[node] = _product(*parts)
        elif node.op == "div":
            over = 1 / node.args[1]
            if node.args[1] in moving:
                moving.add(over)
            sums[node] = _product(parts[0], {(): over.value} if not over.args else {(over,): 1})
        else:
            sums[node] = {(node,): 1}
    return [{term: x for term, x in sums[root].items() if abs(x) > 0} for root in roots]


class Moves:
    def __init__(self, system: System) -> None:
        self.system = system
        self._terms = dict(zip(system.states, _multiplied_out(system.rates), strict=True))
        factors = {x for terms in self._terms.values() for term in terms for x in term}
        self._states = {x: [] if x.op == "div" else states_in([x]) for x in factors}

    def _drivers(self, term: Term) -> set[Expr]:
        """The states in a term's numerator."""
        return {state for factor in term for state in self._states[factor]}

    def _is_contact(self, state: Expr, term: Term) -> bool:
        """Whether by this term the state loses members who meet another state's."""
        terms, drivers = self._terms[state], self._drivers(term)
        if terms[term] > 0 or state not in drivers or len(drivers) < 2:
            return False
        for i, factor in enumerate(term):
            rest = term[:i] + term[i + 1 :]
            if not self._states[factor] and terms.get(rest, 0) > 0:
                return False  # the -p of a gain that has the factor 1 - p
            if factor in drivers and factor is not state and _term(*rest, state) in terms:
                return False  # crowding, to which the state's own members add as well
        return True

    @cached_property
    def susceptible(self) -> set[Expr]:
        return {x for x, terms in self._terms.items() if any(self._is_contact(x, t) for t in terms)}

    @cached_property
    def sources(self) -> dict[Expr, list[Expr]]:
        """For each state, those that lose what it gains."""
        losers: dict[Term, list[Expr]] = {}
        lost: Polynomial = {}
        for state, terms in self._terms.items():
            for term, x in terms.items():
                if x < 0:
                    losers.setdefault(term, []).append(state)
                    lost[term] = lost.get(term, 0) - x
        found: dict[Expr, list[Expr]] = {state: [] for state in self._terms}
        # A tally of cases counts people who are in another state as well, so it comes last.
        for state in sorted(self._terms, key=self.system.tallies.__contains__):
            for term, x in self._terms[state].items():
                if x > 0 and lost.get(term, 0) > 1e-9 * x:
                    lost[term] -= x
                    found[state] += losers[term]
        return found

    def filled_by_infection(
        self, infected: Collection[Expr], present: Collection[Expr], values: Values
    ) -> set[Expr]:
        """The states, such as the recovered, that would be empty had there been no disease."""
        feeds: dict[Expr, list[Expr]] = {state: [] for state in self._terms}
        for state, terms in self._terms.items():
            if state not in self.susceptible and state not in present:
                for drivers in (self._drivers(term) for term, x in terms.items() if x > 0):
                    for driver in () if state in drivers else drivers:
                        feeds[driver].append(state)
        rate = dict(zip(self.system.states, self.system.rates, strict=True))
        users = reversed_needs(self.system.needs)
        empty = reachable(feeds, infected)
        doubtful = set(empty)
        while left := [x for x in rate if x in doubtful and x in empty and x not in infected]:
            inflows = without(empty, (rate[x] for x in left))
            stays_empty = vanishes(inflows, anywhere(inflows, values))
            filled = {x for x, flag in zip(left, stays_empty, strict=True) if not flag}
            empty -= filled
            doubtful = {user for x in filled for user in users[x]}
        return empty.difference(infected)
