"""The stages that fill in readings, and their slopes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.ode.drivers import layout
from kernels.ode.failures import failures
from kernels.ode.integrator import Integrator
from kernels.ode.problem import Problem, value_problem
from kernels.ode.reading import Reading
from kernels.ode.sensitivity import slope_problem
from kernels.probes.batch import Batch
from kernels.probes.pipeline import Stage
from kernels.probes.probe import slopes
from kernels.solver import Solver
from kernels.symbolic.expr import SUNK, ZERO, Expr, is_kind, symbol
from kernels.symbolic.numeric import Floats


def zero_sunk(out: Floats) -> None:
    """Among a driver's records, what is too small to have been followed counts as 0."""
    records = out[layout.RECORDS :]
    records[np.abs(records) < SUNK] = 0.0


def finish_if_ordinary(out: Floats) -> bool:
    """Whether one set's column is solved, with no negative state and a value for every reading."""
    if out[layout.OUTCOME] != layout.SOLVED or out[layout.NEGATIVE] > 0:
        return False
    zero_sunk(out)
    return bool(np.count_nonzero(np.isfinite(out)) == len(out))


def _store(
    batch: Batch,
    problem: Problem,
    leaves: Sequence[Expr],
    records: Sequence[Floats],
    out: Floats,
) -> None:
    """`records` are views of `out`."""
    zero_sunk(out)
    for leaf, rows in zip(leaves, records, strict=True):
        batch.columns[leaf] = rows if leaf.value.count else rows[0]
    if np.count_nonzero(out[layout.OUTCOME]):
        for sets, reason in failures(problem, out):
            batch.withdraw(leaves, sets, reason)
        batch.unsolved |= out[layout.OUTCOME] != layout.SOLVED
    for leaf in leaves:
        if leaf.value.kind == "first_time":
            # Two readings may share a record, and each needs its reason.
            batch.columns[leaf] = batch.columns[leaf].copy()
            batch.withdraw(
                [leaf], batch.columns[leaf] == np.inf, "the condition never holds up to t_end"
            )
    batch.strain = np.fmax(batch.strain, out[layout.STRAIN])


class ValueStage:
    def __init__(self, readings: Sequence[Reading]) -> None:
        self.leaves = [symbol(reading) for reading in readings]
        self.integrator = Integrator(value_problem(readings))

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.integrator.kernels(solver)

    def run(self, batch: Batch) -> None:
        out, records = self.integrator(batch.columns, batch.count, batch.solver)
        _store(batch, self.integrator.problem, self.leaves, records, out)
        if not np.count_nonzero(out[layout.NEGATIVE]):
            return
        negative = np.where(out[layout.OUTCOME] == layout.SOLVED, out[layout.NEGATIVE], 0)
        for index in np.unique(negative[negative > 0]).astype(int):
            name = self.integrator.problem.system.states[index - 1].value.name
            batch.negative[name] = batch.negative.get(name, False) | (negative == index)


class _SlopeStage:
    """One pass of the sensitivity kernel for each parameter."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        bases = list(dict.fromkeys(replace(reading, parameter=None) for reading in readings))
        problem, seeds = slope_problem(bases)
        self.integrator = Integrator(problem)
        self.seeds = seeds
        self.passes = []
        for parameter in dict.fromkeys(reading.parameter for reading in readings):
            assert parameter
            own = [reading for reading in readings if reading.parameter is parameter]
            rows = [bases.index(replace(reading, parameter=None)) for reading in own]
            leaves = [symbol(reading) for reading in own]
            self.passes.append((leaves, rows, self._direction(own, parameter)))

    def _direction(
        self, readings: Sequence[Reading], parameter: Expr
    ) -> tuple[list[Expr], Algebra]:
        """The seeds that are not 0 for this parameter, and their values."""
        needed = {leaf for reading in readings for leaf in reading.operands()}
        leaves = [leaf for leaf in self.seeds if is_kind(leaf, "input") or leaf in needed]
        changes = dict(zip(leaves, slopes(leaves, parameter), strict=True))
        changes = {leaf: change for leaf, change in changes.items() if change is not ZERO}
        return [self.seeds[leaf] for leaf in changes], Algebra(changes.values())

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.integrator.kernels(solver)

    def run(self, batch: Batch) -> None:
        for leaves, rows, (seeds, direction) in self.passes:
            columns = batch.columns | dict.fromkeys(self.seeds.values(), 0.0)
            columns.update(
                zip(seeds, direction(columns, batch.count)[:, : batch.count], strict=True)
            )
            out, records = self.integrator(columns, batch.count, batch.solver)
            _store(batch, self.integrator.problem, leaves, [records[row] for row in rows], out)


def reading_stage(readings: Sequence[Reading]) -> Stage:
    return _SlopeStage(readings) if readings[0].parameter else ValueStage(readings)
