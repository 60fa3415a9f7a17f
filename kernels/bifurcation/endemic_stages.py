"""The kernels that compute the coefficient a and the fold, for each set."""

from collections.abc import Iterable, Sequence
from types import ModuleType

import numpy as np

from kernels.bifurcation.drivers import centre, fold
from kernels.bifurcation.endemic import Coefficient, Fold, OfBifurcation
from kernels.compile.effort import spend
from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into, operations
from kernels.compile.target import lanes_for
from kernels.probes.batch import Batch
from kernels.solver import Solver
from kernels.symbolic.calculus import along, magnitudes, sparse_jacobian
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    named,
    symbol,
    symbols,
)
from kernels.symbolic.numeric import Floats, evaluate

# A coefficient below this share of its terms has no sign.
_DEGENERATE = 1e-10
_NEWTON_STEPS = 250


class _Stage:
    _DRIVER: ModuleType

    def __init__(self, probes: Sequence[OfBifurcation]) -> None:
        self._bifurcation = bifurcation = probes[0].bifurcation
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
        if self._DRIVER is fold:
            moving = into("out", rates) + into("by_p", along(rates, {p: ONE}))
            source.function("rates(x, p, c, out, by_p)", moving)
        self._kernel = source.kernel(self._DRIVER.__name__, len(self._inputs) + 8 * (size + 4) ** 2)
        self._operations = operations(x for _, x in entries) + size**3 + 10 * size**2

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self._kernel]

    def _solve(self, batch: Batch, rows: int) -> Floats:
        table = table_of([batch.columns[x] for x in self._inputs], batch.count)
        return self._kernel(table, batch.count, rows)[:, : batch.count]


def _pass_on(batch: Batch, leaves: list[Expr], source: Expr) -> None:
    """The reasons of the probe that these stand on."""
    for sets, reason in batch.reasons.get(source, ()):
        batch.withdraw(leaves, sets, reason)


class CoefficientStage(_Stage):
    _DRIVER = centre

    def run(self, batch: Batch) -> None:
        spend(lambda: 2 * self._operations * batch.count)
        coefficient, size, is_simple = self._solve(batch, centre.ROWS)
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


class FoldStage(_Stage):
    _DRIVER = fold

    def run(self, batch: Batch) -> None:
        spend(lambda: _NEWTON_STEPS * self._operations * batch.count)
        bifurcation, reduction = self._bifurcation, self._bifurcation.reduction
        out = self._solve(batch, fold.STATES + 2 * len(reduction.reduced.states))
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
