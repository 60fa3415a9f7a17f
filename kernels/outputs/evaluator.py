"""Outputs for any number of sets, in batches, with a status for each set."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from kernels.epidemic.floquet import FloquetStage
from kernels.epidemic.periodic import PeriodicRadius
from kernels.equilibrium.rest import Rest, rest_stage
from kernels.ode.reading import Reading
from kernels.ode.stages import reading_stage
from kernels.outputs.reasons import Codes, Phrases, explain
from kernels.probes.batch import Batch
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage
from kernels.probes.pipeline import Pipeline, Stages
from kernels.solver import Solver
from kernels.symbolic.expr import SPAN, Expr
from kernels.symbolic.numeric import Columns, Flags, Floats
from kernels.symbolic.system import input_symbol

_STAGES: Stages = {
    Reading: reading_stage,
    Rest: rest_stage,
    Eigenvalue: EigenvalueStage,
    PeriodicRadius: FloquetStage,
}
# Sets per call of a kernel: enough to hide Python's overhead, few enough to stay in cache.
_BATCH = 8192
_BATCH_VALUES = 2**21


@dataclass
class Evaluation:
    """Arrays over the sets. A series has the shape (set, time)."""

    values: dict[str, Floats]
    # Indexes into `statuses`, of which the first is "ok".
    status: Codes
    # The solver gave up, as opposed to an output that has no value.
    unsolved: Flags
    # How hard each set was for the solver, for ranking only.
    strain: Floats
    statuses: list[str] = field(default_factory=list)
    # Per state, the number of sets in which it went clearly below zero.
    negative: dict[str, int] = field(default_factory=dict)


class Evaluator(Pipeline):
    """Holds no state between calls, so threads may share it."""

    def __init__(self, outputs: Mapping[str, Expr]) -> None:
        super().__init__(outputs, _STAGES)
        self._batch = max(32, min(_BATCH, _BATCH_VALUES // max(self.width, 1)))

    def __call__(
        self,
        defaults: Mapping[Expr, float],
        varied: Mapping[str, Floats],
        count: int,
        solver: Solver,
        threads: int = 1,
    ) -> Evaluation:
        shapes = {name: (count, n) if n else (count,) for name, n in self.lengths.items()}
        result = Evaluation(
            {name: np.empty(shape) for name, shape in shapes.items()},
            np.zeros(count, np.int32),
            np.zeros(count, bool),
            np.zeros(count),
        )
        inputs = {input_symbol(name): column for name, column in varied.items()}
        size = min(self._batch, max(32, -(-count // threads)))

        def fill(first: int) -> tuple[slice, list[str], dict[str, int]]:
            part = slice(first, min(first + size, count))
            columns: Columns = {**defaults, SPAN: solver.span or np.nan}
            columns |= {leaf: column[part] for leaf, column in inputs.items()}
            batch = Batch(part.stop - first, solver, columns)
            with np.errstate(all="ignore"):
                values, statuses = self.solve(batch), Phrases(ok=0)
                result.status[part] = explain(self.outputs, values, batch, statuses)
            for name, value in values.items():
                clean = np.where(np.isinf(value), np.nan, value) if len(statuses) > 1 else value
                result.values[name][part] = clean.T
            result.unsolved[part], result.strain[part] = batch.unsolved, batch.strain
            return part, list(statuses), {k: int(v.sum()) for k, v in batch.negative.items()}

        starts = range(0, count, size)
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                reports = list(pool.map(fill, starts))
        else:
            reports = list(map(fill, starts))
        merged = Phrases(ok=0)
        for part, statuses, negative in reports:
            if len(statuses) > 1:
                result.status[part] = np.array([merged[x] for x in statuses])[result.status[part]]
            for state, sets in negative.items():
                result.negative[state] = result.negative.get(state, 0) + sets
        result.statuses = list(merged)
        return result
