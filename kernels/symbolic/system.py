"""A system of differential equations, as the solvers see it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from kernels.symbolic.expr import TIME, Expr, is_kind, named, symbols
from kernels.symbolic.linear import reachable


def input_symbol(name: str) -> Expr:
    """A parameter, or the number that sets a state's initial value."""
    return named("input", name)


def state_symbol(name: str) -> Expr:
    return named("state", name)


def states_in(roots: Iterable[Expr]) -> list[Expr]:
    return [leaf for leaf in symbols(roots) if is_kind(leaf, "state")]


@dataclass(frozen=True)
class System:
    states: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    rates: tuple[Expr, ...]

    @cached_property
    def needs(self) -> dict[Expr, list[Expr]]:
        return {x: states_in([rate]) for x, rate in zip(self.states, self.rates, strict=True)}

    @cached_property
    def tallies(self) -> set[Expr]:
        """States that no rate depends on, such as cumulative cases."""
        return set(self.states).difference(*self.needs.values())

    @property
    def is_autonomous(self) -> bool:
        return TIME not in symbols(self.rates)

    def only(self, kept: set[Expr]) -> "System":
        rows = [i for i, state in enumerate(self.states) if state in kept]
        return System(*(tuple(p[i] for i in rows) for p in (self.states, self.initial, self.rates)))

    def behind(self, roots: Iterable[Expr]) -> "System":
        """The part of the system that can affect these expressions."""
        return self.only(reachable(self.needs, states_in(roots)))
