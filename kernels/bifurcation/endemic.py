"""backward(p) and fold(p): the endemic branch that leaves the disease-free state where R0 is 1."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from kernels.bifurcation.critical import Critical
from kernels.bifurcation.drivers import centre, fold
from kernels.compile.effort import spend
from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into, operations
from kernels.compile.target import lanes_for
from kernels.epidemic.epidemic import Epidemic
from kernels.equilibrium.conservation import Reduction, reduce_by_totals
from kernels.errors import InputError
from kernels.probes.batch import Batch
from kernels.probes.probe import Probe
from kernels.solver import Solver
from kernels.symbolic.calculus import along, magnitudes, sparse_jacobian
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    named,
    substitute,
    symbol,
    symbols,
    total,
)
from kernels.symbolic.numeric import Floats, evaluate
from kernels.symbolic.system import System

MOST_STATES = 200
# A coefficient below this share of its terms has no sign.
_DEGENERATE = 1e-10
_NEWTON_STEPS = 250


@dataclass(frozen=True)
class Bifurcation:
    critical: Critical
    # Its initial state is the disease-free one.
    reduction: Reduction
    infected: tuple[Expr, ...]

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
        reduction = reduce_by_totals(System(system.states, free, system.rates), epidemic.point)
        infected = tuple(x for x in reduction.reduced.states if x in epidemic.infected)
        return cls(critical, reduction, infected)


@dataclass(frozen=True)
class _OfBifurcation(Probe):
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
class Coefficient(_OfBifurcation):
    """Castillo-Chavez and Song's a, of which only the sign is used."""

    def slope(self, parameter: Expr) -> Expr:
        return ZERO


@dataclass(frozen=True)
class Fold(_OfBifurcation):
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
        return total(effect * change for effect, change in pairs if change is not ZERO)


def backward(bifurcation: Bifurcation) -> Expr:
    return symbol(Coefficient(bifurcation)) > 0


def fold_value(bifurcation: Bifurcation) -> Expr:
    return symbol(Fold(bifurcation))


class _Kernel:
    def __init__(self, bifurcation: Bifurcation, driver: ModuleType) -> None:
        system, p = bifurcation.reduction.reduced, bifurcation.critical.parameter
        states, rates, size = system.states, system.rates, len(system.states)
        infected = [states.index(x) for x in bifurcation.infected]
        w = [named("direction", str(i)) for i in range(size)]
        direction = dict(zip(states, w, strict=True))
        bends = along(along([rates[i] for i in infected], direction), direction)
        jacobian = sparse_jacobian(rates, states)
        own = [symbol(bifurcation.critical), bifurcation.critical.trend]
        used = symbols([*rates, *system.initial])
        self._inputs = own + [x for x in used if x is not p and x not in states]
        source = Source(lanes_for(size))
        source.define(INPUTS=len(self._inputs), STATES=size, INFECTED=tuple(infected))
        for array, leaves in (("c", self._inputs), ("x", states), ("w", w)):
            source.locate(array, leaves)
        source.places[p] = "p"
        entries = [(f"out[{i}][{j}]", x) for i, row in enumerate(jacobian) for j, x in row.items()]
        drains = magnitudes(jacobian[i].get(i, ZERO) for i in infected)
        targets = [f"{array}[{i}]" for array in ("out", "sizes") for i in infected]
        source.function("disease_free(p, c, x)", into("x", system.initial))
        source.function("jacobian(x, p, c, out)", entries)
        source.function("drains(x, p, c, out)", into("out", drains))
        bending = list(zip(targets, [*bends, *magnitudes(bends)], strict=True))
        source.function("bends(x, w, p, c, out, sizes)", bending)
        if driver is fold:
            moving = into("out", rates) + into("by_p", along(rates, {p: ONE}))
            source.function("rates(x, p, c, out, by_p)", moving)
        self.kernel = source.kernel(driver.__name__, len(self._inputs) + 8 * (size + 4) ** 2)
        self.operations = operations(x for _, x in entries) + size**3 + 10 * size**2

    def __call__(self, batch: Batch, rows: int) -> Floats:
        table = table_of([batch.columns[x] for x in self._inputs], batch.count)
        return self.kernel(table, batch.count, rows)[:, : batch.count]


def _pass_on(batch: Batch, leaves: list[Expr], source: Expr) -> None:
    """The reasons of the probe that these stand on."""
    for sets, reason in batch.reasons.get(source, ()):
        batch.withdraw(leaves, sets, reason)


class CoefficientStage:
    def __init__(self, probes: Sequence[_OfBifurcation]) -> None:
        self._bifurcation = probes[0].bifurcation
        self._kernel = _Kernel(self._bifurcation, centre)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self._kernel.kernel]

    def run(self, batch: Batch) -> None:
        spend(lambda: 2 * self._kernel.operations * batch.count)
        coefficient, size, is_simple = self._kernel(batch, centre.ROWS)
        leaves, critical = (
            [symbol(Coefficient(self._bifurcation))],
            symbol(self._bifurcation.critical),
        )
        batch.columns[leaves[0]] = coefficient
        _pass_on(batch, leaves, critical)
        is_open = ~np.isnan(batch.columns[critical])
        for is_degenerate, why in (
            (~np.isfinite(size), "the rates have no second derivative there"),
            (is_simple == 0, "0 is no simple eigenvalue there, as in a model with no renewal"),
            (~(np.abs(coefficient) > _DEGENERATE * size), "the coefficient a is 0"),
        ):
            batch.withdraw(leaves, is_open & is_degenerate, f"the bifurcation is degenerate: {why}")
            is_open = is_open & ~is_degenerate


class FoldStage:
    def __init__(self, probes: Sequence[Fold]) -> None:
        self._bifurcation = probes[0].bifurcation
        self._kernel = _Kernel(self._bifurcation, fold)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self._kernel.kernel]

    def run(self, batch: Batch) -> None:
        spend(lambda: _NEWTON_STEPS * self._kernel.operations * batch.count)
        bifurcation, reduction = self._bifurcation, self._bifurcation.reduction
        out = self._kernel(batch, fold.STATES + 2 * len(reduction.reduced.states))
        leaves = [symbol(Fold(bifurcation, row)) for row in range(fold.VALUE, len(out))]
        batch.columns.update(zip(leaves, out[fold.VALUE :], strict=True))
        coefficient = symbol(Coefficient(bifurcation))
        _pass_on(batch, leaves, coefficient)
        is_open, outcome = ~np.isnan(batch.columns[coefficient]), out[fold.OUTCOME]
        # A state that a conserved total gives may have emptied on the way.
        states = Fold(bifurcation).there(reduction.states)
        whole = evaluate(states, {x: batch.columns[x] for x in symbols(states)})
        is_outside = (outcome == fold.FOUND) & (whole < -1e-9 * np.abs(whole).max(axis=0)).any(
            axis=0
        )
        name = bifurcation.critical.parameter.value.name
        reason = f"the endemic branch does not turn as {name} changes"
        batch.withdraw(leaves, is_open & ((outcome == fold.NONE) | is_outside), reason)
        reason = f"the endemic branch could not be followed as {name} changes"
        batch.withdraw(leaves, is_open & (outcome == fold.LOST), reason)
