"""Outputs for any number of sets, in batches, with a status for each set."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kernels.bifurcation.critical import Critical, CriticalStage
from kernels.bifurcation.endemic import Coefficient, Fold
from kernels.bifurcation.endemic_stages import CoefficientStage, FoldStage
from kernels.compile.background import result_of, start
from kernels.compile.effort import SECONDS_PER_OPERATION, counting
from kernels.compile.target import WIDEST
from kernels.epidemic.floquet import FloquetStage
from kernels.epidemic.periodic import PeriodicRadius
from kernels.equilibrium.rest import Rest, rest_stage
from kernels.ode.reading import Reading
from kernels.ode.slopes import SlopeStage
from kernels.ode.stages import ValueStage
from kernels.outputs.pacing import Pace, in_batches
from kernels.outputs.reasons import Codes, Phrases, explain
from kernels.probes.batch import Batch
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage
from kernels.probes.pipeline import Pipeline, Stages
from kernels.solver import Solver
from kernels.symbolic.expr import SPAN, Expr, walk
from kernels.symbolic.numeric import Columns, Flags, Floats
from kernels.symbolic.system import input_symbol

_STAGES: Stages = {
    Reading: lambda family: (SlopeStage if family[0].parameter else ValueStage)(family),
    Rest: rest_stage,
    Eigenvalue: EigenvalueStage,
    PeriodicRadius: FloquetStage,
    Critical: CriticalStage,
    Coefficient: CoefficientStage,
    Fold: FoldStage,
}
# Sets per call of a kernel: enough to hide Python's overhead, few enough to stay in cache.
_BATCH = 8192
_BATCH_VALUES = 2**21
# Each fixed parameter is a row of a kernel's table too. Tables of more numbers than this leave the
# cache, which is worth avoiding while a batch still has so many sets.
_CACHED_VALUES, _AMPLE_BATCH = 2**19, 256
# What it costs to carry a number through a batch's tables.
_OPERATIONS_PER_VALUE = 60


@dataclass
class Evaluation:
    """Arrays over the sets. A series has the shape (set, time)."""

    values: dict[str, Floats]
    # Indexes into `statuses`, of which the first is "ok" and the rest are in order of appearance.
    status: Codes
    # The solver gave up, as opposed to an output that has no value.
    unsolved: Flags
    # How hard each set was for the solver, for ranking only.
    strain: Floats
    statuses: list[str] = field(default_factory=list)
    # Per state, the number of sets in which it went clearly below zero.
    negative: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class _Remarks:
    """What a batch has to say. Its sets' codes index its own statuses."""

    part: slice
    statuses: list[str]
    negative: dict[str, Flags]


def _merge(remarks: list[_Remarks], result: Evaluation) -> None:
    """In the order of the sets, so that nothing that is stored shows where batches were cut."""
    merged = Phrases(ok=0)
    for batch in sorted(remarks, key=lambda batch: batch.part.start):
        if len(batch.statuses) > 1:
            codes, renumbered = result.status[batch.part], np.zeros(len(batch.statuses), np.int32)
            for code in codes[np.sort(np.unique(codes, return_index=True)[1])]:
                renumbered[code] = merged[batch.statuses[code]]
            result.status[batch.part] = renumbered[codes]
        for _, state in sorted((sets.argmax(), state) for state, sets in batch.negative.items()):
            sets = int(batch.negative[state].sum())
            result.negative[state] = result.negative.get(state, 0) + sets
    result.statuses = list(merged)


class Evaluator(Pipeline):
    """Remembers only how long its sets take, so threads may share it."""

    def __init__(self, outputs: Mapping[str, Expr]) -> None:
        super().__init__(outputs, _STAGES)
        self._width = max(self.width, 1)
        self._paces: dict[Solver, Pace] = {}

    def _pace(self, solver: Solver) -> Pace:
        if (pace := self._paces.get(solver)) is None:
            heaviest = max(self.kernels(solver), key=lambda x: x.stack_bytes, default=None)
            pace = self._paces[solver] = Pace(heaviest.lanes if heaviest else WIDEST)
        return pace

    def _largest_batch(self, inputs: int, share: int) -> int:
        cached = max(_AMPLE_BATCH, _CACHED_VALUES // (self._width + inputs))
        size = min(_BATCH, _BATCH_VALUES // self._width, cached, share)
        return WIDEST * max(1, -(-size // WIDEST))

    def counted_seconds(
        self,
        defaults: Mapping[Expr, float],
        varied: Mapping[str, Floats],
        count: int,
        solver: Solver,
    ) -> float:
        """What one of these few sets takes in a large batch, from the work and not the clock."""
        columns: Columns = {**defaults, SPAN: solver.span or np.nan}
        columns |= {input_symbol(name): column for name, column in varied.items()}

        def solve() -> float:
            with counting() as spent, np.errstate(all="ignore"):
                self.solve(Batch(count, solver, columns))
            return sum(spent)

        operands = walk(x for probe in self._probes for x in probe.operands())
        algebra = sum(max(length, 1) * len(walk(x.roots)) for length, _, x in self.groups)
        moved = _OPERATIONS_PER_VALUE * self._width
        return SECONDS_PER_OPERATION * (
            result_of(start(solve)) / count + len(operands) + algebra + moved
        )

    def __call__(
        self,
        defaults: Mapping[Expr, float],
        varied: Mapping[str, Floats],
        count: int,
        solver: Solver,
        threads: int = 1,
    ) -> Evaluation:
        result = Evaluation(
            {name: np.empty((count, n) if n else count) for name, n in self.lengths.items()},
            np.zeros(count, np.int32),
            np.zeros(count, bool),
            np.zeros(count),
        )
        inputs = {input_symbol(name): column for name, column in varied.items()}
        remarks: list[_Remarks] = []

        def fill(part: slice) -> None:
            columns: Columns = {**defaults, SPAN: solver.span or np.nan}
            columns |= {leaf: column[part] for leaf, column in inputs.items()}
            batch = Batch(part.stop - part.start, solver, columns)
            with np.errstate(all="ignore"):
                values, statuses = self.solve(batch), Phrases(ok=0)
                result.status[part] = explain(self.outputs, values, batch, statuses)
            for name, value in values.items():
                clean = np.where(np.isinf(value), np.nan, value) if len(statuses) > 1 else value
                result.values[name][part] = clean.T
            result.unsolved[part], result.strain[part] = batch.unsolved, batch.strain
            if len(statuses) > 1 or batch.negative:
                remarks.append(_Remarks(part, list(statuses), batch.negative))

        if count:
            largest = self._largest_batch(len(defaults), -(-count // threads))
            in_batches(fill, count, largest, self._pace(solver), threads)
        _merge(remarks, result)
        return result
