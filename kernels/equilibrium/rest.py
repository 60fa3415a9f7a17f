"""equilibrium(x) and spectral_abscissa(), and their slopes by the implicit function theorem."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.equilibrium.conservation import Reduction, reduce_by_totals
from kernels.equilibrium.search import Search, Verdict
from kernels.errors import InputError
from kernels.probes.batch import Batch
from kernels.probes.eigenvalue import Eigenvalue
from kernels.probes.pipeline import Stage
from kernels.probes.probe import Probe, slopes
from kernels.solver import Solver
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import TIME, ZERO, Expr, named, require, substitute, symbol, symbols
from kernels.symbolic.numeric import Values
from kernels.symbolic.system import System, states_in

# What a `Rest` can stand for besides a state.
_ABSCISSA, _ISOLATED = named("rest", "abscissa"), named("rest", "isolated")
_FAILURES = {
    Verdict.UNSTABLE: "the run stays on an unstable equilibrium (is an initial state 0?)",
    Verdict.DIVERGES: "no equilibrium is reached: the solution grows without bound or is undefined",
    Verdict.CYCLES: "no equilibrium is reached: the solution keeps oscillating",
    Verdict.SLOW: "no equilibrium is reached within max_steps",
}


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
        if self.state is _ISOLATED:
            return ZERO
        whole, reduced = self.reduction.whole, self.reduction.reduced
        if self.state is _ABSCISSA:
            (change,) = slopes(self.at_rest([self.reduction.abscissa]), parameter)
            return change
        if parameter not in symbols(self.causes):
            return ZERO
        value = self.reduction.states[whole.states.index(self.state)]
        seeds = {
            x: symbol(replace(self, state=x, parameter=parameter))
            for x in states_in([value])
            if parameter in symbols(reduced.behind([x]).rates)
        }
        (change,) = self.at_rest(along([value], seeds | {parameter: parameter}))
        reason = "the equilibrium is not isolated (use elasticity(final(x)) with a long t_end)"
        return require(self.isolated, change, reason)


class _ValueStage:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.search = Search(reduction)
        self.initial = Algebra(reduction.whole.initial)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [*self.search.kernels(solver), self.initial.kernel]

    def run(self, batch: Batch) -> None:
        found = self.search(batch)
        keys = (*self.reduction.whole.states, _ABSCISSA, _ISOLATED)
        leaves = [symbol(Rest(self.reduction, key)) for key in keys]
        values = (*found.state, found.abscissa, (found.verdict == Verdict.ISOLATED).astype(float))
        batch.columns.update(zip(leaves, values, strict=True))
        for verdict, reason in _FAILURES.items():
            batch.withdraw(leaves, found.verdict == verdict, reason)
        batch.unsolved |= found.verdict == Verdict.SLOW
        if (found.state < 0).any():
            initial = self.initial(batch.columns, batch.count)[:, : batch.count]
            negative = (found.state.min(axis=0) < 0) & (initial.min(axis=0) >= 0)
            batch.withdraw(leaves, negative, "the equilibrium that is reached has a negative state")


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
        usable = batch.columns[self.probes[0].isolated] == 1
        changes = np.full((count, size, len(self.parameters)), np.nan)
        changes[usable] = np.linalg.solve(rows[usable, :, :size], rows[usable, :, size:])
        for probe in self.probes:
            assert probe.parameter
            place = self.states.index(probe.state), self.parameters.index(probe.parameter)
            batch.columns[symbol(probe)] = changes[:, place[0], place[1]]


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
    if TIME in symbols([value]):
        raise InputError("t has no value at an equilibrium", "remove t from equilibrium()")
    return Rest(reduction_for(system, values, states_in([value])), ZERO).at_rest([value])[0]


def spectral_abscissa(system: System, values: Values) -> Expr:
    return symbol(Rest(reduction_for(system, values), _ABSCISSA))
