"""equilibrium(x) and spectral_abscissa(), and their slopes by the implicit function theorem."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.equilibrium.conservation import Reduction, reduce_by_totals
from kernels.equilibrium.search import Found, Search
from kernels.equilibrium.slopes import along_own_totals
from kernels.equilibrium.verdicts import Verdict
from kernels.errors import InputError
from kernels.probes.batch import Batch, subset
from kernels.probes.eigenvalue import Eigenvalue
from kernels.probes.pipeline import Stage
from kernels.probes.probe import Probe, slopes
from kernels.solver import Solver
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    ZERO,
    Expr,
    dependents,
    named,
    require,
    substitute,
    symbol,
    symbols,
)
from kernels.symbolic.numeric import Values
from kernels.symbolic.system import System, states_in

# What a `Rest` can stand for besides a state.
_ABSCISSA, _ISOLATED, _OWN_TOTAL = (named("rest", x) for x in ("abscissa", "isolated", "own total"))
_FAILURES = {
    Verdict.UNSTABLE: (
        "the run stays on an unstable equilibrium (start it a little off that, or use final(x))"
    ),
    Verdict.DIVERGES: "no equilibrium is reached: {state} grows without bound (use final(x))",
    Verdict.STUCK: (
        "no equilibrium is reached: the solver can take no further step, though the rates are not "
        "0 (final(x) with a long t_end says where)"
    ),
    Verdict.CYCLES: "no equilibrium is reached: {state} keeps oscillating (use peak(x))",
    Verdict.SLOW: (
        "no equilibrium is reached within max_steps: {state} still changes (raise max_steps, or "
        "use final(x))"
    ),
}
_NOT_ISOLATED = "the equilibrium is not isolated (use elasticity(final(x)) with a long t_end)"


@dataclass(frozen=True)
class Rest(Probe):
    """One state at the equilibrium."""

    reduction: Reduction
    state: Expr
    # If set, the probe is instead p*d(state)/dp for this parameter, and the state is a free one.
    parameter: Expr | None = None

    def at_rest(self, roots: Iterable[Expr]) -> list[Expr]:
        roots = list(roots)
        changes = {x: symbol(Rest(self.reduction, x)) for x in self.reduction.whole.states}
        for leaf in symbols(roots):
            # A numeric eigenvalue holds the states inside its matrix.
            if isinstance(leaf.value, Eigenvalue):
                matrix = tuple(tuple(substitute(row, changes)) for row in leaf.value.matrix)
                changes[leaf] = symbol(replace(leaf.value, matrix=matrix))
        return substitute(roots, changes)

    @property
    def isolated(self) -> Expr:
        return symbol(Rest(self.reduction, _ISOLATED))

    @property
    def own_total(self) -> Expr:
        return symbol(Rest(self.reduction, _OWN_TOTAL))

    def operands(self) -> list[Expr]:
        return [self.isolated, *self.at_rest(self.reduction.whole.states)] if self.parameter else []

    @property
    def causes(self) -> list[Expr]:
        system = self.reduction.whole
        if self.state in system.states:
            system = system.behind([self.state])
        return [*system.rates, *system.initial]

    def family(self) -> Hashable:
        return self.reduction, self.parameter is None

    def slope(self, parameter: Expr) -> Expr:
        if self.parameter:
            raise InputError(
                "an equilibrium has no second derivatives here", "remove one elasticity()"
            )
        if self.state in (_ISOLATED, _OWN_TOTAL):
            return ZERO
        whole, reduced = self.reduction.whole, self.reduction.reduced
        if self.state is _ABSCISSA:
            (change,) = slopes(self.at_rest([self.reduction.abscissa]), parameter)
            reason = "a total is conserved at these values only, so the abscissa has no derivative"
            return change if change is ZERO else require(~self.own_total, change, reason)
        if parameter not in symbols(self.causes):
            return ZERO
        value = self.reduction.states[whole.states.index(self.state)]
        seeds = {}
        for x in states_in([value]):
            part = reduced.behind([x])
            if parameter in symbols(part.rates + part.initial):
                seeds[x] = symbol(replace(self, state=x, parameter=parameter))
        (change,) = self.at_rest(along([value], seeds | {parameter: parameter}))
        return require(self.isolated, change, _NOT_ISOLATED)


class _ValueStage:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.search = Search(reduction)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.search.kernels()

    def _withdraw(self, batch: Batch, leaves: list[Expr], found: Found) -> None:
        names = [state.value.name for state in self.reduction.whole.states]
        for verdict, reason in _FAILURES.items():
            failed = found.verdict == verdict
            for i in np.unique(found.culprit[failed]):
                batch.withdraw(leaves, failed & (found.culprit == i), reason.format(state=names[i]))
        batch.unsolved |= found.verdict == Verdict.SLOW
        if (found.state < 0).any():
            compartments = found.initial.min(axis=0) >= 0
            for name, negative in zip(names, found.state < 0, strict=True):
                reason = f"the equilibrium that is reached has a negative state, {name}"
                batch.withdraw(leaves, negative & compartments, reason)

    def run(self, batch: Batch) -> None:
        found = self.search(batch.columns, batch.count, batch.solver.max_steps)
        keys = (_ABSCISSA, _ISOLATED, _OWN_TOTAL, *self.reduction.whole.states)
        leaves = [symbol(Rest(self.reduction, key)) for key in keys]
        flags = np.array([found.verdict == Verdict.ISOLATED, found.own_total], float)
        batch.columns.update(zip(leaves, (found.abscissa, *flags, *found.state), strict=True))
        self._withdraw(batch, leaves, found)
        reason = "the rightmost eigenvalue is lost in the rounding of rates 1e11 times as fast"
        batch.withdraw(leaves[:1], found.lost, reason)


class _SlopeStage:
    def __init__(self, probes: Sequence[Rest]) -> None:
        self.probes = probes
        reduction = probes[0].reduction
        self.states = reduction.reduced.states
        self.parameters = list(dict.fromkeys(p.parameter for p in probes if p.parameter))
        columns = [along(reduction.reduced.rates, {p: p}) for p in self.parameters]
        rows = [
            [*row, *(-column[i] for column in columns)] for i, row in enumerate(reduction.jacobian)
        ]
        self.entries = Algebra(probes[0].at_rest(x for row in rows for x in row))

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self.entries.kernel]

    def run(self, batch: Batch) -> None:
        size, count = len(self.states), batch.count
        rows = self.entries(batch.columns, count)[:, :count].T.reshape(count, size, -1)
        isolated = batch.columns[self.probes[0].isolated] == 1
        own_total = batch.columns[self.probes[0].own_total] == 1
        changes = np.full((count, size, len(self.parameters)), np.nan)
        usable = isolated & ~own_total
        changes[usable] = np.linalg.solve(rows[usable, :, :size], rows[usable, :, size:])
        if len(sets := np.flatnonzero(isolated & own_total)):
            system = self.probes[0].reduction.reduced
            leaves = symbols([*system.rates, *system.initial, *self.parameters])
            inputs = subset({x: batch.columns[x] for x in leaves if x not in self.states}, sets)
            changes[sets] = along_own_totals(system, self.parameters, inputs, rows[sets])
        for probe in self.probes:
            assert probe.parameter
            place = self.states.index(probe.state), self.parameters.index(probe.parameter)
            column = batch.columns[symbol(probe)] = changes[:, place[0], place[1]]
            reason = f"a total is conserved only at this value of {probe.parameter.value.name}"
            batch.withdraw([symbol(probe)], own_total & np.isnan(column), reason)


def rest_stage(probes: Sequence[Rest]) -> Stage:
    return _SlopeStage(probes) if probes[0].parameter else _ValueStage(probes[0].reduction)


def reduction_for(system: System, values: Values, wanted: Iterable[Expr] = ()) -> Reduction:
    """Tallies, such as cumulative cases, never come to rest, and are left out unless wanted."""
    if not system.states:
        raise InputError("a model with no states has no equilibrium", "remove this output")
    kept = set(system.states) - system.tallies | set(wanted)
    system = system.only(kept) if kept else system
    if not system.is_autonomous:
        raise InputError(
            "the equations depend on t, so they have no equilibrium of their own",
            "use final(x) with a long t_end",
        )
    return reduce_by_totals(system, values)


def equilibrium(system: System, values: Values, value: Expr) -> Expr:
    if dependents([value], "time"):
        raise InputError("t has no value at an equilibrium", "remove t from equilibrium()")
    return Rest(reduction_for(system, values, states_in([value])), ZERO).at_rest([value])[0]


def spectral_abscissa(system: System, values: Values) -> Expr:
    return symbol(Rest(reduction_for(system, values), _ABSCISSA))
