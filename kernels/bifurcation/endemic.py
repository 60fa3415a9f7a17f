"""backward(p) and fold(p): the endemic branch that leaves the disease-free state where R0 is 1."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

from kernels.bifurcation.critical import Critical
from kernels.bifurcation.drivers import fold
from kernels.epidemic.epidemic import Epidemic
from kernels.equilibrium.conservation import Reduction, reduce_by_balance, reduce_by_totals
from kernels.errors import InputError
from kernels.probes.probe import Probe
from kernels.symbolic.calculus import along, magnitudes
from kernels.symbolic.expr import (
    ZERO,
    Expr,
    every,
    require,
    substitute,
    symbol,
    total,
    where,
)
from kernels.symbolic.system import System

MOST_STATES = 200


@dataclass(frozen=True)
class Bifurcation:
    critical: Critical
    # Its initial state is the disease-free one.
    reduction: Reduction
    infected: tuple[Expr, ...]
    # With totals that the model's own values conserve, as when births equal deaths: the bifurcation
    # that keeps them, and the rates of those totals.
    balanced: "Bifurcation | None" = None
    drifts: tuple[Expr, ...] = ()

    @classmethod
    def of(cls, epidemic: Epidemic, critical: Critical) -> "Bifurcation":
        if epidemic.period or not epidemic.is_steady or epidemic.system.events:
            problem = "a model with events or with time in its rates has no branch of equilibria"
            raise InputError(problem, "ask only for critical(), or take those out of the model")
        system = epidemic.system
        system = system.only(set(system.states) - system.tallies)
        if len(system.states) > MOST_STATES:
            problem = f"backward() and fold() are limited to {MOST_STATES} states"
            raise InputError(problem, "use fewer groups")
        free = tuple(epidemic.disease_free.state[x] for x in system.states)
        # Conserved totals are those of the state that R0 is derived at.
        system = System(system.states, free, system.rates)

        def reduced(reduction: Reduction) -> "Bifurcation":
            states = reduction.reduced.states
            return cls(critical, reduction, tuple(x for x in states if x in epidemic.infected))

        usual = reduced(reduce_by_totals(system, epidemic.point))
        fixed = {leaf: x for leaf, x in epidemic.point.items() if leaf is not critical.parameter}
        reduction, rates = reduce_by_balance(system, fixed, epidemic.point)
        if len(reduction.reduced.states) >= len(usual.reduction.reduced.states):
            return usual
        # A state with no symmetry, at which no two terms cancel by chance.
        size = total(map(abs, free))
        away = {x: size * (0.1 * math.sqrt(i + 2)) for i, x in enumerate(system.states)}
        drifts = substitute(rates, away | {critical.parameter: symbol(critical)})
        return replace(usual, balanced=reduced(reduction), drifts=tuple(drifts))


@dataclass(frozen=True)
class OfBifurcation(Probe):
    bifurcation: Bifurcation

    def operands(self) -> list[Expr]:
        return [symbol(self.bifurcation.critical), self.bifurcation.critical.trend]

    @property
    def causes(self) -> list[Expr]:
        system = self.bifurcation.reduction.whole
        return [*self.operands(), *system.rates, *system.initial]

    def family(self) -> Hashable:
        return self.bifurcation


@dataclass(frozen=True)
class Coefficient(OfBifurcation):
    """Castillo-Chavez and Song's a, of which only the sign is used."""

    def slope(self, parameter: Expr) -> Expr:
        return ZERO


@dataclass(frozen=True)
class Fold(OfBifurcation):
    # Of the kernel's output.
    row: int = fold.VALUE

    def operands(self) -> list[Expr]:
        return [*super().operands(), symbol(Coefficient(self.bifurcation))]

    def _rows(self, first: int) -> list[Expr]:
        count = len(self.bifurcation.reduction.reduced.states)
        return [symbol(replace(self, row=first + i)) for i in range(count)]

    def there(self, roots: Iterable[Expr]) -> list[Expr]:
        states = self.bifurcation.reduction.reduced.states
        changes = dict(zip(states, self._rows(fold.STATES), strict=True))
        return substitute(roots, changes | {self.bifurcation.critical.parameter: symbol(self)})

    def slope(self, parameter: Expr) -> Expr:
        if self.row != fold.VALUE:
            raise InputError("a fold has no second derivatives here", "remove one elasticity()")
        if parameter is self.bifurcation.critical.parameter:
            return ZERO
        rates = self.bifurcation.reduction.reduced.rates
        changes = self.there(along(rates, {parameter: parameter}))
        pairs = zip(self._rows(fold.STATES + len(rates)), changes, strict=True)
        slope = total(effect * change for effect, change in pairs if change is not ZERO)
        upsets = [
            x for x in along(self.bifurcation.drifts, {parameter: parameter}) if x is not ZERO
        ]
        reason = f"a total is conserved only at this value of {parameter.value.name}"
        return require(_all_vanish(upsets), slope, reason)


def _all_vanish(values: Sequence[Expr]) -> Expr:
    return every(abs(x) <= 1e-13 * size for x, size in zip(values, magnitudes(values), strict=True))


def _for_each_set(bifurcation: Bifurcation, probe: type[OfBifurcation]) -> Expr:
    usual = symbol(probe(bifurcation))
    if bifurcation.balanced is None:
        return usual
    kept = replace(bifurcation.balanced, drifts=bifurcation.drifts)
    return where(_all_vanish(bifurcation.drifts), symbol(probe(kept)), usual)


def backward(bifurcation: Bifurcation) -> Expr:
    return _for_each_set(bifurcation, Coefficient) > 0


def fold_value(bifurcation: Bifurcation) -> Expr:
    return _for_each_set(bifurcation, Fold)
