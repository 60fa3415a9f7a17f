"""critical(p): the value of a parameter at which R0 is 1."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.bifurcation.drivers import crossing
from kernels.bifurcation.drivers.crossing import Best, Search
from kernels.compile.effort import spend
from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into, operations
from kernels.compile.target import lanes_for
from kernels.epidemic.floquet import FloquetStage
from kernels.epidemic.periodic import PeriodicRadius
from kernels.errors import InputError
from kernels.probes.batch import Batch, subset
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage, substitute_within
from kernels.probes.pipeline import Pipeline
from kernels.probes.probe import Probe, probes_in, slopes
from kernels.solver import Solver
from kernels.symbolic.calculus import derivative
from kernels.symbolic.expr import ZERO, Expr, is_kind, symbol, symbols
from kernels.symbolic.numeric import Floats, Indices

_MOST_COMPILED = 3000
_USUAL_TRIALS = 35
# Of the difference that stands in for a derivative. It sets only how fast the search closes in.
_NUDGE = 1e-5
STAYS = "R0 does not cross 1 at any value of {p} of this sign, but stays "
_REASONS = {
    crossing.NONE: STAYS + "below it",
    crossing.STAYS_ABOVE: STAYS + "above it",
    crossing.JUMPS: "R0 jumps across 1 as {p} changes, and is 1 at no value",
    crossing.FLAT: "R0 is flat in {p} where it is 1, so the crossing is degenerate",
    crossing.UNDEFINED: "R0 has no value at the set's own {p}",
    crossing.LOST: "R0 turns too often as {p} changes for a crossing to be found",
}


@dataclass(frozen=True)
class Critical(Probe):
    r0: Expr
    parameter: Expr
    # If set, the probe is instead a number with the sign of R0's derivative there.
    is_trend: bool = False

    @property
    def trend(self) -> Expr:
        return symbol(replace(self, is_trend=True))

    def operands(self) -> list[Expr]:
        # R0's own probes are evaluated anew at each trial.
        return []

    @property
    def causes(self) -> list[Expr]:
        return [self.r0]

    def family(self) -> Hashable:
        return self.r0, self.parameter

    def slope(self, parameter: Expr) -> Expr:
        if self.is_trend or parameter is self.parameter:
            return ZERO
        if any(isinstance(probe, PeriodicRadius) for probe in probes_in([self.r0])):
            problem = "the critical value of a periodic model has no elasticities"
            raise InputError(problem, "use a sampled design, and its indices")
        (by_other,), (by_own,) = (slopes([self.r0], x) for x in (parameter, self.parameter))
        if by_other is ZERO:
            return ZERO
        change = -self.parameter * by_other / by_own
        return substitute_within([change], {self.parameter: symbol(self)})[0]


class _Compiled:
    def __init__(self, r0: Expr, parameter: Expr) -> None:
        roots = [r0, derivative(r0, parameter)]
        self._inputs = [parameter, *(x for x in symbols(roots) if x is not parameter)]
        self._operations = operations(roots) + 100
        source = Source(lanes_for(self._operations // 16))
        source.define(INPUTS=len(self._inputs))
        source.locate("c", self._inputs)
        source.places[parameter] = "p"
        source.function("r0(p, c, out)", into("out", roots))
        self._kernel = source.kernel(crossing.__name__, len(self._inputs) + 40)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return [self._kernel]

    def __call__(self, batch: Batch) -> Best:
        spend(lambda: _USUAL_TRIALS * self._operations * batch.count)
        table = table_of([batch.columns[x] for x in self._inputs], batch.count)
        return Best(*self._kernel(table, batch.count, crossing.ROWS)[:, : batch.count])


class _ByStages:
    """For an R0 that needs an eigenvalue or a period solved. Each trial is a batch of its own."""

    def __init__(self, r0: Expr, parameter: Expr) -> None:
        stages = {Eigenvalue: EigenvalueStage, PeriodicRadius: FloquetStage}
        self._parameter, self._pipeline = parameter, Pipeline({"R0": r0}, stages)  # type: ignore[arg-type]

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self._pipeline.kernels(solver)

    def _excess(
        self, batch: Batch, sets: Indices, sign: Floats, size: Floats
    ) -> tuple[Floats, Floats]:
        nudge = _NUDGE * np.where(size > 0, size, 1e-6)
        columns = subset(batch.columns, np.tile(sets, 2))
        columns[self._parameter] = np.concatenate([sign * size, sign * (size + nudge)])
        found = self._pipeline.solve(Batch(2 * len(sets), batch.solver, columns))["R0"]
        r0, nudged = np.split(found, 2)
        return crossing.excess_of(r0, (nudged - r0) / nudge)

    def __call__(self, batch: Batch) -> Best:
        own = np.broadcast_to(batch.columns[self._parameter], batch.count)
        sign, start = np.where(own < 0, -1.0, 1.0), np.abs(own)
        at_start = self._excess(batch, np.arange(batch.count), sign, start)
        best = Best(*(np.full(batch.count, x) for x in (np.nan, np.nan, crossing.NONE)))
        for direction in np.array([-1.0, 1.0]):
            limit = crossing.limit_of(np.where, best, start)
            table = np.array(crossing.begun(np.where, start, direction, *at_start))
            for _ in range(crossing.MOST_TRIALS):
                if not len(sets := np.flatnonzero(Search(*table).outcome == crossing.OPEN)):
                    break
                state = Search(*table[:, sets])
                excess = self._excess(batch, sets, sign[sets], state.trial)
                bounds = start[sets], direction, limit[sets]
                table[:, sets] = crossing.advanced(np.where, state, *bounds, *excess)
            best = crossing.better(np.where, best, Search(*table), start)
        outcome = crossing.with_side(np.where, best.outcome, at_start[0])
        return Best(sign * best.value, sign * best.slope, outcome)


class CriticalStage:
    def __init__(self, probes: Sequence[Critical]) -> None:
        self._probe = probe = replace(probes[0], is_trend=False)
        is_plain = all(is_kind(x, "input") for x in symbols([probe.r0]))
        is_small = is_plain and operations([probe.r0]) <= _MOST_COMPILED
        self._search = (_Compiled if is_small else _ByStages)(probe.r0, probe.parameter)

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self._search.kernels(solver)

    def run(self, batch: Batch) -> None:
        best, leaves = self._search(batch), [symbol(self._probe), self._probe.trend]
        batch.columns.update(zip(leaves, (best.value, best.slope), strict=True))
        for outcome, reason in _REASONS.items():
            name = self._probe.parameter.value.name
            batch.withdraw(leaves, best.outcome == outcome, reason.format(p=name))
