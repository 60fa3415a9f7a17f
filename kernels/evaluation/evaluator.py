"""Outputs for any number of sets: the stages in order, then the algebra on their results."""

from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.evaluation.batch import Batch, Flags
from kernels.evaluation.probe import Probe, Stage, probes_in, series_lengths
from kernels.evaluation.reasons import Codes, Phrases, explain
from kernels.solver import Solver
from kernels.symbolic.expr import T_END, Expr, symbols
from kernels.symbolic.numeric import Floats
from kernels.system import input_symbol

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


def _plan(roots: list[Expr]) -> tuple[list[Stage], list[Probe]]:
    levels: dict[Probe, int] = {}
    inner: dict[tuple[Expr, ...], int] = {}

    def level(probe: Probe) -> int:
        operands = tuple(probe.operands())
        if operands not in inner:
            inner[operands] = max(map(level, probes_in(operands)), default=0)
        return levels.setdefault(probe, 1 + inner[operands])

    for probe in probes_in(roots):
        level(probe)
    families: dict[Hashable, list[Probe]] = {}
    for probe in sorted(levels, key=levels.__getitem__):
        families.setdefault((levels[probe], type(probe), probe.family()), []).append(probe)
    return [type(probes[0]).stage(probes) for probes in families.values()], list(levels)


class Evaluator:
    """Holds no state between calls, so threads may share it."""

    def __init__(self, outputs: Mapping[str, Expr]) -> None:
        self.outputs = dict(outputs)
        self.lengths = {name: max(series_lengths(x), default=0) for name, x in outputs.items()}
        self._stages, probes = _plan(list(outputs.values()))
        self._groups = []
        for length in sorted(set(self.lengths.values())):
            names = [name for name in outputs if self.lengths[name] == length]
            self._groups.append((length, names, Algebra(outputs[name] for name in names)))
        width = sum(max(probe.length, 1) for probe in probes) + sum(self.lengths.values())
        operands = {tuple(probe.operands()) for probe in probes}
        width += len(symbols(x for group in operands for x in group)) + sum(map(len, operands))
        self._batch = max(32, min(_BATCH, _BATCH_VALUES // max(width, 1)))

    def kernels(self, solver: Solver) -> list[Kernel]:
        kernels = [kernel for stage in self._stages for kernel in stage.kernels(solver)]
        return [k for k in (*kernels, *(algebra.kernel for _, _, algebra in self._groups)) if k]

    def solve(self, batch: Batch) -> dict[str, Floats]:
        for stage in self._stages:
            stage.run(batch)
        values = {}
        for length, names, algebra in self._groups:
            shape = (length, batch.count) if length else (batch.count,)
            columns = {leaf: batch.columns[leaf] for leaf in algebra.leaves}
            if length:
                columns = {leaf: np.broadcast_to(x, shape).ravel() for leaf, x in columns.items()}
            size = max(length, 1) * batch.count
            for name, row in zip(names, algebra(columns, size), strict=True):
                values[name] = row[:size].reshape(shape)
        return values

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
            columns: dict[Expr, Any] = {**defaults, T_END: solver.t_end or np.nan}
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
