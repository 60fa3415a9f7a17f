"""The stage that fills in readings."""

from collections.abc import Iterable, Sequence

import numpy as np

from kernels.compile.kernel import Kernel
from kernels.ode.drivers import layout
from kernels.ode.failures import failures
from kernels.ode.integrator import Integrator
from kernels.ode.problem import Problem, value_problem
from kernels.ode.reading import Reading
from kernels.probes.batch import Batch
from kernels.solver import Solver
from kernels.symbolic.expr import SUNK, Expr, symbol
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


def store(
    batch: Batch,
    problem: Problem,
    leaves: Sequence[Expr],
    records: Sequence[Floats],
    out: Floats,
) -> None:
    """`records` are views of `out`, or have been through `zero_sunk` already."""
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
        store(batch, self.integrator.problem, self.leaves, records, out)
        if not np.count_nonzero(out[layout.NEGATIVE]):
            return
        negative = np.where(out[layout.OUTCOME] == layout.SOLVED, out[layout.NEGATIVE], 0)
        for index in np.unique(negative[negative > 0]).astype(int):
            name = self.integrator.problem.system.states[index - 1].value.name
            batch.negative[name] = batch.negative.get(name, False) | (negative == index)
