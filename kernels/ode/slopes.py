"""The stage that fills in the slopes of readings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.ode.drivers import layout
from kernels.ode.integrator import Integrator
from kernels.ode.problem import Problem, value_problem
from kernels.ode.reading import Reading
from kernels.ode.sensitivity import can_share_a_pass, constants_in, seeds_of, slope_problem
from kernels.ode.stages import store, zero_sunk
from kernels.probes.batch import Batch, subset
from kernels.probes.probe import slopes
from kernels.solver import Solver
from kernels.symbolic.expr import ZERO, Expr, is_kind, symbol
from kernels.symbolic.numeric import Columns, Floats

# Of a model and its sensitivities together. More would take long to compile, and leave the cache.
_MOST_STATES = 48


class _Direction(NamedTuple):
    """The slopes by one parameter."""

    leaves: list[Expr]
    # For each of them, the record that it is the slope of.
    records: list[int]
    # The constants that change with the parameter, and how much.
    constants: list[Expr]
    changes: Algebra


def _direction(
    readings: Sequence[Reading], parameter: Expr, bases: list[Reading], constants: Iterable[Expr]
) -> _Direction:
    own = [reading for reading in readings if reading.parameter is parameter]
    needed = {leaf for reading in own for leaf in reading.operands()}
    leaves = [leaf for leaf in constants if is_kind(leaf, "input") or leaf in needed]
    changes = dict(zip(leaves, slopes(leaves, parameter), strict=True))
    changes = {leaf: change for leaf, change in changes.items() if change is not ZERO}
    records = [bases.index(replace(reading, parameter=None)) for reading in own]
    return _Direction(list(map(symbol, own)), records, list(changes), Algebra(changes.values()))


class _Passes:
    """A kernel that follows some directions at once, each `along` some of the constants."""

    def __init__(self, base: Problem, constants: list[Expr], along: list[set[Expr]]) -> None:
        self.width, self._records = len(along), len(base.records)
        self.seeds = [
            seeds_of([x for x in constants if x in own], number) for number, own in enumerate(along)
        ]
        self.integrator = Integrator(slope_problem(base, self.seeds))

    def __call__(
        self, directions: Sequence[_Direction], columns: Columns, count: int, solver: Solver
    ) -> tuple[Floats, list[Floats]]:
        """The kernel's output, and its views for the directions' leaves."""
        known = columns | {seed: 0.0 for seeds in self.seeds for seed in seeds.values()}
        for direction, seeds in zip(directions, self.seeds, strict=False):
            changes = direction.changes(columns, count)[:, :count]
            known.update(zip(map(seeds.__getitem__, direction.constants), changes, strict=True))
        out, records = self.integrator(known, count, solver)
        places = (k * self._records + i for k, x in enumerate(directions) for i in x.records)
        return out, [records[place] for place in places]


class SlopeStage:
    """Directions share a pass where they can, since the model's own states are then solved once."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        bases = list(dict.fromkeys(replace(reading, parameter=None) for reading in readings))
        self._base = base = value_problem(bases)
        self._constants = constants = constants_in(bases, base)
        parameters = dict.fromkeys(x.parameter for x in readings if x.parameter)
        self._directions = [_direction(readings, x, bases, constants) for x in parameters]
        room = _MOST_STATES // max(len(base.system.states), 1) - 1 if can_share_a_pass(base) else 1
        passes = math.ceil(len(parameters) / max(room, 1))
        width = math.ceil(len(parameters) / passes)
        along = [{x for d in self._directions[k::width] for x in d.constants} for k in range(width)]
        self._passes = _Passes(base, constants, along) if width > 1 else self._singly

    @cached_property
    def _singly(self) -> _Passes:
        return _Passes(self._base, self._constants, [set(self._constants)])

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self._passes.integrator.kernels(solver)

    def _run_singly(self, direction: _Direction, batch: Batch) -> None:
        out, records = self._singly([direction], batch.columns, batch.count, batch.solver)
        store(batch, self._singly.integrator.problem, direction.leaves, records, out)

    def _run_together(self, directions: list[_Direction], batch: Batch) -> None:
        out, records = self._passes(directions, batch.columns, batch.count, batch.solver)
        failed = np.flatnonzero(out[layout.OUTCOME])
        if not len(failed):
            leaves = [leaf for direction in directions for leaf in direction.leaves]
            store(batch, self._passes.integrator.problem, leaves, records, out)
            return
        # One direction that fails must not take the others with it.
        columns, views = subset(batch.columns, failed), iter(records)
        zero_sunk(out)
        for direction in directions:
            alone, found = self._singly([direction], columns, len(failed), batch.solver)
            zero_sunk(alone)
            own, head = [next(views).copy() for _ in found], out[: layout.RECORDS].copy()
            for rows, mended in zip([head, *own], [alone[: layout.RECORDS], *found], strict=True):
                rows[:, failed] = mended
            store(batch, self._singly.integrator.problem, direction.leaves, own, head)

    def run(self, batch: Batch) -> None:
        width = self._passes.width
        for first in range(0, len(self._directions), width):
            if width == 1:
                self._run_singly(self._directions[first], batch)
            else:
                self._run_together(self._directions[first : first + width], batch)
