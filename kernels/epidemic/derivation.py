"""The disease-free value of each state that is not given."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from kernels.epidemic.absence import without
from kernels.epidemic.closed import losses, settled, starts_without_disease
from kernels.epidemic.moves import Moves
from kernels.epidemic.roots import Rates, are_linear, root, undecided
from kernels.errors import InputError
from kernels.symbolic.calculus import sparse_jacobian
from kernels.symbolic.expr import ONE, ZERO, Expr, equal, every, substitute, where
from kernels.symbolic.linear import blocks, components, part_of
from kernels.symbolic.numeric import Values, cancelled, evaluate
from kernels.symbolic.system import System, states_in


def needs_among(rates: Rates) -> dict[Expr, list[Expr]]:
    return {x: [y for y in states_in([rate]) if y in rates] for x, rate in rates.items()}


class Derivation:
    """`state` has every state. It is the only answer for the sets at which `unique` holds.

    Beside given states, one that cannot be derived is 0, which is checked like the given ones.
    """

    def __init__(
        self, system: System, infected: Collection[Expr], given: Mapping[Expr, Expr], values: Values
    ) -> None:
        self._values, self._moves = values, Moves(system)
        self._rates = dict(zip(system.states, without(infected, system.rates), strict=True))
        self._infected_rates = [self._rates[x] for x in infected]
        self._given = {x for x, value in given.items() if value is not ZERO}
        self._empty = {*infected, *self._moves.filled_by_infection(infected, self._given, values)}
        self.state = dict.fromkeys(self._empty | system.tallies, ZERO) | dict(given)
        self.unique = ONE
        unknown = [x for x in system.states if x not in self.state]
        self._borrow_equations(unknown)
        left = self._rates_of(unknown)
        for group in components(needs_among(left)):
            if not self._solve_closed({x: left[x] for x in group}):
                self._solve(group)

    def _rates_of(self, states: Sequence[Expr]) -> dict[Expr, Expr]:
        rates = substitute((self._rates[x] for x in states), self.state)
        return dict(zip(states, rates, strict=True))

    def _borrow_equations(self, unknown: Sequence[Expr]) -> None:
        """Predators are steady at any number once their prey is given: its equation fixes them."""
        given = self._rates_of([x for x in self._rates if x in self._given])
        for state, rate in given.items():
            others = [x for x in states_in([rate]) if x in unknown]
            if len(others) == 1:
                own, borrowed = cancelled([*self._rates_of(others).values(), rate], self._values)
                if own is ZERO and borrowed is not ZERO:
                    self._rates[others[0]] = self._rates[state]

    @cached_property
    def _starts(self) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
        return starts_without_disease(self._moves, self._empty, self._given)

    def _solve_closed(self, rates: Rates) -> bool:
        """False unless the states, at the model's values, hold a total that never changes."""
        states, origin, values = list(rates), dict.fromkeys(rates, ZERO), self._values
        if not are_linear(list(rates.values()), states, values):
            return False
        jacobian = sparse_jacobian(list(rates.values()), states, origin)
        parts = (part_of(jacobian, group) for group in blocks(dict(enumerate(jacobian))))
        if all(evaluate(losses(part, values), values).any() for part in parts):
            return False
        loss, inflow = losses(jacobian, values), substitute(rates.values(), origin)
        if (evaluate(loss, values) < 0).any():
            return False
        first, second = (
            settled(jacobian, loss, inflow, [start[x] for x in states]) for start in self._starts
        )
        agree = every(
            abs(x - y) <= 1e-9 * abs(x) for x, y in zip(first, second, strict=True) if x is not y
        )
        if evaluate([agree], values)[0] == 0:
            sharing = [x for x, value in self._starts[0].items() if value is not self._starts[1][x]]
            raise undecided(sharing, "depends on which of them the first cases came from")
        # A population that imported cases would empty has no disease-free state.
        imports = substitute(self._infected_rates, self._starts[0] | self.state)
        self.unique &= agree & every(equal(x, 0) for x in imports)
        self.state.update(zip(states, first, strict=True))
        return True

    def _solve(self, states: Sequence[Expr]) -> None:
        # A state that has become 0 removes terms, so the blocks are found anew.
        rates = self._rates_of(states)
        groups = blocks(needs_among(rates))
        if len(groups) > 1:
            for group in groups:
                self._solve(group)
            return
        try:
            state, unique = root(rates, self._values)
        except InputError:
            if not self._given:
                raise
            state, unique = dict.fromkeys(rates, ZERO), ONE
        if self._given and not evaluate(list(state.values()), self._values).any():
            # Left out as 0, and rightly so here: 0 stays for the sets that derive nothing else.
            state, unique = {x: where(unique, value, 0) for x, value in state.items()}, ONE
        self.state |= state
        self.unique &= unique
