"""One set through a pipeline's kernels, with every table laid out beforehand.

All numbers lie in one array, the kernels' results too. Each kernel's table is then a single `take`
from it, which also broadcasts and pads. Whatever is unusual is left to the `Evaluator`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel, new_table, padded
from kernels.ode.integrator import Integrator
from kernels.ode.slopes import SlopeStage
from kernels.ode.stages import ValueStage, finish_if_ordinary
from kernels.outputs.evaluator import Evaluator
from kernels.probes.eigenvalue import DenseStage, EigenvalueStage
from kernels.probes.pipeline import Stage
from kernels.solver import Solver
from kernels.symbolic.expr import SPAN, ZERO, Column, Expr, symbol
from kernels.symbolic.numeric import Floats, Indices

# Says, from the set's column of a kernel's results, whether the short cut may go on.
_Check = Callable[[Floats], bool]


@dataclass(frozen=True)
class _Call:
    kernel: Kernel
    # Where each cell of the kernel's table is taken from, and where its results lie.
    sources: Indices
    results: Indices
    count: int
    settings: Floats
    check: _Check | None


class _NoShortcut(Exception):
    pass


class _Layout:
    """Gives every number a place. An expression has one, or one for each time of its series."""

    def __init__(self, varied: Sequence[Expr], fixed: Mapping[Expr, float]) -> None:
        self.fixed = fixed
        self.places = {leaf: np.array([i]) for i, leaf in enumerate(varied)}
        self.size = len(varied)
        self.constants: dict[int, float] = {}
        self.calls: list[_Call] = []

    def _place(self, leaf: Expr) -> Indices:
        if leaf not in self.places:
            if isinstance(leaf.value, Column):
                self.constants[self.size] = leaf.value.address
            else:
                self.constants[self.size] = leaf.value if leaf.op == "number" else self.fixed[leaf]
            self.places[leaf], self.size = np.array([self.size]), self.size + 1
        return self.places[leaf]

    def _call(
        self,
        kernel: Kernel,
        rows: list[Indices],
        count: int,
        height: int,
        *settings: float,
        check: _Check | None = None,
    ) -> Indices:
        """Gives the places (row, column) of its results."""
        width = padded(count)
        sources = np.array([np.resize(row, width) for row in rows], np.intp).reshape(-1, width)
        results = self.size + np.arange(height * width).reshape(height, width)
        self.size += results.size
        self.calls.append(_Call(kernel, sources, results, count, np.array(settings, float), check))
        return results[:, :count]

    def algebra(self, algebra: Algebra, count: int = 1) -> list[Indices]:
        if algebra.only_copies:
            return [self._place(root) for root in algebra.roots]
        if not algebra.kernel:
            raise _NoShortcut
        rows = [self._place(leaf) for leaf in algebra.inputs]
        return list(self._call(algebra.kernel, rows, count, len(algebra.roots)))

    def stage(self, stage: Stage, solver: Solver) -> None:
        if isinstance(stage, ValueStage):
            self.places.update(
                zip(stage.leaves, self._records(stage.integrator, solver), strict=True)
            )
        elif isinstance(stage, SlopeStage):
            self._slopes(stage, solver)
        elif isinstance(stage, EigenvalueStage) and isinstance(stage.stage, DenseStage):
            self._radius(stage.stage)
        else:
            raise _NoShortcut

    def _radius(self, stage: DenseStage) -> None:
        if not stage.perron or stage.with_vectors:
            raise _NoShortcut
        entries = self.algebra(stage.entries)
        out = self._call(stage.perron, entries, 1, 1, 0.0, check=lambda x: math.isfinite(x[0]))
        self.places |= {symbol(probe): out[0] for probe in stage.probes}

    def _slopes(self, stage: SlopeStage, solver: Solver) -> None:
        for directions in stage.rounds:
            changes = [self.algebra(direction.changes) for direction in directions]
            self.places |= stage.passes.seeded(directions, changes, self._place(ZERO))
            records = self._records(stage.passes.integrator, solver)
            leaves = (leaf for direction in directions for leaf in direction.leaves)
            for leaf, place in zip(leaves, stage.passes.places(directions), strict=True):
                self.places[leaf] = records[place]

    def _records(self, integrator: Integrator, solver: Solver) -> list[Indices]:
        if integrator.problem.switches:
            raise _NoShortcut
        program = integrator.program(solver.method)
        if program.shared:
            program = integrator.program(solver.method, shared=False)
        settings = integrator.kernel_settings(solver.method, solver)
        rows = self.algebra(program.setup)
        out = self._call(
            program.kernel, rows, 1, program.height, *settings, check=finish_if_ordinary
        )
        return [out[record, 0] for record in integrator.record_rows(solver)]


class _Tables:
    """The memory for one call at a time."""

    def __init__(self, layout: _Layout) -> None:
        self.numbers = np.zeros(layout.size)
        self.numbers[list(layout.constants)] = list(layout.constants.values())
        self.steps = []
        for call in layout.calls:
            table = new_table(len(call.sources), call.count)
            out = self.numbers[call.results[0, 0] : call.results[-1, -1] + 1]
            out = out.reshape(call.results.shape)
            arguments = table, out, call.count, call.settings
            check = call.check and partial(call.check, out[:, 0])
            self.steps.append((call.sources, table, call.kernel.function, arguments, check))


class Shortcut:
    """Threads may share it."""

    def __init__(self, layout: _Layout, results: Indices) -> None:
        self._layout, self._results = layout, results
        self._idle: list[_Tables] = []

    @classmethod
    def of(
        cls,
        evaluator: Evaluator,
        defaults: Mapping[Expr, float],
        varied: Sequence[Expr],
        solver: Solver,
    ) -> "Shortcut | None":
        """None unless the pipeline is compiled algebra, radii and trajectories without switches."""
        layout = _Layout(varied, {**defaults, SPAN: solver.span or np.nan})
        places: dict[str, Indices] = {}
        try:
            for stage in evaluator.stages:
                layout.stage(stage, solver)
            for length, names, algebra in evaluator.groups:
                places.update(zip(names, layout.algebra(algebra, max(length, 1)), strict=True))
        except _NoShortcut:
            return None
        return cls(layout, np.concatenate([places[name] for name in evaluator.outputs]))

    def __call__(self, values: Floats) -> Floats | None:
        """The outputs end to end, or None if there is anything to say about the set."""
        try:
            tables = self._idle.pop()
        except IndexError:
            tables = _Tables(self._layout)
        found = self._solve(tables, values)
        # Not after an interrupt, when a kernel on another thread may still be writing to them.
        self._idle.append(tables)
        return found

    def _solve(self, tables: _Tables, values: Floats) -> Floats | None:
        numbers = tables.numbers
        numbers[: len(values)] = values
        for sources, table, kernel, arguments, check in tables.steps:
            numbers.take(sources, None, table, "clip")
            kernel(*arguments)
            if check and not check():
                return None
        found = numbers.take(self._results)
        return found if np.count_nonzero(np.isfinite(found)) == len(found) else None
