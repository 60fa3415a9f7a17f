"""The stage that fills in the slopes of readings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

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

T = TypeVar("T")


class Direction(NamedTuple):
    """The slopes by one parameter."""

    leaves: list[Expr]
    # For each of them, the record that it is the slope of.
    records: list[int]
    # The constants that change with the parameter, and how much.
    constants: list[Expr]
    changes: Algebra


def _direction(
    readings: Sequence[Reading], parameter: Expr, bases: list[Reading], constants: Iterable[Expr]
) -> Direction:
    own = [reading for reading in readings if reading.parameter is parameter]
    needed = {leaf for reading in own for leaf in reading.operands()}
    leaves = [leaf for leaf in constants if is_kind(leaf, "input") or leaf in needed]
    changes = dict(zip(leaves, slopes(leaves, parameter), strict=True))
    changes = {leaf: change for leaf, change in changes.items() if change is not ZERO}
    records = [bases.index(replace(reading, parameter=None)) for reading in own]
    return Direction(list(map(symbol, own)), records, list(changes), Algebra(changes.values()))


class Passes:
    """A kernel that follows some directions at once, each `along` some of the constants."""

    def __init__(self, base: Problem, constants: list[Expr], along: list[set[Expr]]) -> None:
        self.width, self._records = len(along), len(base.records)
        self.seeds = [
            seeds_of([x for x in constants if x in own], number) for number, own in enumerate(along)
        ]
        self.integrator = Integrator(slope_problem(base, self.seeds))

    def seeded(
        self, directions: Sequence[Direction], changes: Iterable[Iterable[T]], zero: T
    ) -> dict[Expr, T]:
        """Every seed's value, from each direction's `changes`."""
        found = {seed: zero for seeds in self.seeds for seed in seeds.values()}
        for direction, own, seeds in zip(directions, changes, self.seeds, strict=False):
            found.update(zip(map(seeds.__getitem__, direction.constants), own, strict=True))
        return found

    def places(self, directions: Sequence[Direction]) -> list[int]:
        """Among the kernel's records, those of the directions' leaves."""
        return [k * self._records + i for k, x in enumerate(directions) for i in x.records]

    def __call__(
        self, directions: Sequence[Direction], columns: Columns, count: int, solver: Solver
    ) -> tuple[Floats, list[Floats]]:
        """The kernel's output, and its views for the directions' leaves."""
        changes = (direction.changes(columns, count)[:, :count] for direction in directions)
        seeds: Columns = self.seeded(directions, changes, 0.0)
        out, records = self.integrator(columns | seeds, count, solver)
        return out, [records[place] for place in self.places(directions)]


class SlopeStage:
    """Directions share a pass where they can, since the model's own states are then solved once."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        bases = list(dict.fromkeys(replace(reading, parameter=None) for reading in readings))
        self._base = base = value_problem(bases)
        self._constants = constants = constants_in(bases, base)
        parameters = dict.fromkeys(x.parameter for x in readings if x.parameter)
        directions = [_direction(readings, x, bases, constants) for x in parameters]
        room = _MOST_STATES // max(len(base.system.states), 1) - 1 if can_share_a_pass(base) else 1
        passes = math.ceil(len(parameters) / max(room, 1))
        width = math.ceil(len(parameters) / passes)
        along = [{x for d in directions[k::width] for x in d.constants} for k in range(width)]
        self.passes = Passes(base, constants, along) if width > 1 else self._singly
        # The directions of each pass.
        self.rounds = [directions[i : i + width] for i in range(0, len(directions), width)]

    @cached_property
    def _singly(self) -> Passes:
        return Passes(self._base, self._constants, [set(self._constants)])

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return self.passes.integrator.kernels(solver)

    def _run_singly(self, direction: Direction, batch: Batch) -> None:
        out, records = self._singly([direction], batch.columns, batch.count, batch.solver)
        store(batch, self._singly.integrator.problem, direction.leaves, records, out)

    def _run_together(self, directions: list[Direction], batch: Batch) -> None:
        out, records = self.passes(directions, batch.columns, batch.count, batch.solver)
        failed = np.flatnonzero(out[layout.OUTCOME])
        if not len(failed):
            leaves = [leaf for direction in directions for leaf in direction.leaves]
            store(batch, self.passes.integrator.problem, leaves, records, out)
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
        for directions in self.rounds:
            if self.passes.width == 1:
                self._run_singly(directions[0], batch)
            else:
                self._run_together(directions, batch)
