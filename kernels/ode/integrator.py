"""Solving one problem for a batch of sets, by the method that the solver names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.effort import spend
from kernels.compile.hoisting import Hoisted
from kernels.compile.kernel import Kernel, table_of
from kernels.compile.source import Source, into
from kernels.compile.target import lanes_for
from kernels.ode.drivers import layout
from kernels.ode.drivers.control import first_change
from kernels.ode.failures import MOST_SWITCHES
from kernels.ode.intervals import bounds
from kernels.ode.problem import Problem, Sample, Watch
from kernels.ode.schemes.dop853 import DOP853
from kernels.ode.schemes.rk4 import RK4
from kernels.ode.schemes.rodas5p import RODAS5P
from kernels.ode.schemes.tableau import Scheme, operations_per_step
from kernels.ode.schemes.taylor import TAYLOR
from kernels.ode.switches import MODE_TIME
from kernels.ode.underflow import return_problem
from kernels.ode.writers.program import Program, write_program
from kernels.ode.writers.system_source import SHARED
from kernels.ode.writers.taylor import suits_taylor
from kernels.probes.batch import distinct_sets, subset
from kernels.solver import Solver
from kernels.symbolic.expr import TIME, ZERO, Expr, is_kind, named, symbols, total, walk, where
from kernels.symbolic.numeric import Floats, Indices, Point


@dataclass(frozen=True)
class Method:
    # As a manifest names the scheme.
    name: str
    scheme: Scheme
    driver: str
    # The error allowed in one step, as a fraction of the tolerance asked of the outputs.
    margin: float = 0.0


METHODS = {
    "rk4": Method("rk4", RK4, "kernels.ode.drivers.fixed_step"),
    "adaptive": Method("dop853", DOP853, "kernels.ode.drivers.adaptive_step", 0.1),
    "taylor": Method("taylor", TAYLOR, "kernels.ode.drivers.adaptive_step", 0.1),
    "stiff": Method("rodas5p", RODAS5P, "kernels.ode.drivers.adaptive_step", 0.1),
}
_SWITCH_VALUES = 2**22
# A Taylor step is exact over a wave or more, but a peak or a crossing is found only if the step has
# no second turning point. So where those are watched, it is this much shorter than others may be.
_WATCHFUL = 3


class Integrator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._programs: dict[tuple[str, bool, bool], Program] = {}
        self._forced = TIME in symbols(problem.system.rates)
        # Between the ends of a step the error is several times what the control sees.
        is_sampled = any(isinstance(x, Sample) for x in problem.records)
        self._care = 0.2 if is_sampled or problem.surfaces else 1.0
        self._is_watched = bool(problem.surfaces) or any(
            isinstance(x, Watch) for x in problem.records
        )
        # Room for switches; it grows to what the sets turn out to need.
        self._capacity = 8

    def method(self, name: str, diagnosing: bool = False) -> Method:
        """Where a series fails, the method that needs no derivatives has the last word."""
        by_series = name == "adaptive" and not diagnosing and self._suits_taylor
        return METHODS["taylor" if by_series else name]

    @cached_property
    def _suits_taylor(self) -> bool:
        return suits_taylor(self.problem.system, TAYLOR)

    def program(self, name: str, diagnosing: bool = False, shared: bool = True) -> Program:
        """`shared` is for sets that have the same matrices. Both kinds give the same bits."""
        if (key := (name, diagnosing, shared)) not in self._programs:
            method = self.method(name, diagnosing)
            self._programs[key] = write_program(
                self.problem, method.scheme, method.driver, diagnosing, shared
            )
        return self._programs[key]

    @cached_property
    def _finder(self) -> tuple[Algebra, Kernel] | None:
        if not self.problem.switches:
            return None
        start, stop = named("time", "start"), named("time", "stop")
        ranges = bounds(self.problem.switches, MODE_TIME, (start, stop))
        # NaN counts as no doubt: that set fails in the solver, with a better reason.
        doubt = total(where(low < high, 1, ZERO) for low, high in ranges)
        constants = Hoisted("constant")
        roots = constants.extract([doubt], "time")
        source = Source(lanes_for(1))
        source.define(CONSTANTS=len(constants.symbols))
        source.places |= {start: "start", stop: "stop"}
        source.locate("c", constants.symbols.values())
        source.function("unsettled(start, stop, c, out)", into("out", roots))
        return Algebra(constants.symbols), source.kernel(
            "kernels.ode.drivers.switch_finder", len(constants.symbols)
        )

    def kernels(self, solver: Solver) -> Iterator[Kernel | None]:
        program = self.program(solver.method)
        yield program.setup.kernel
        yield replace(program.kernel, scheme=self.method(solver.method).name)
        if self._finder:
            yield from (self._finder[0].kernel, self._finder[1])

    def _switch_times(self, columns: Point, count: int, t_end: float) -> Floats | None:
        """Rows: how many, then their times, ending in t_end. None if the batch is too wide."""
        assert self._finder
        setup, kernel = self._finder
        shared = not any(np.ndim(columns[leaf]) for leaf in setup.leaves)
        distinct = 1 if shared else count
        while count <= 32 or count * self._capacity <= _SWITCH_VALUES:
            capacity = self._capacity
            found = kernel(setup(columns, distinct), distinct, capacity + 2, t_end, MOST_SWITCHES)
            most = int(found[0][found[0] <= MOST_SWITCHES].max(initial=0))
            if most <= capacity:
                found[1:, found[0] > MOST_SWITCHES] = t_end
                return table_of(found[: most + 2, :distinct], count)
            self._capacity = most
        return None

    def _settings(self, method: Method, solver: Solver) -> list[float]:
        """Those that the method's driver reads after t_end."""
        assert solver.span
        if solver.dt:
            return [solver.max_steps, solver.dt]
        longest = solver.span / (solver.fewest_forced_steps if self._forced else 1)
        if self._forced and self._is_watched and method.scheme is TAYLOR:
            longest /= _WATCHFUL
        tolerance = solver.tolerance * method.margin * self._care
        change = first_change(tolerance, method.scheme.error_order)
        absolute = solver.absolute_tolerance * method.margin
        return [solver.max_steps, tolerance, longest, change, absolute]

    def kernel_settings(self, name: str, solver: Solver, diagnosing: bool = False) -> list[float]:
        """All that the kernel of `program(name, diagnosing)` is called with."""
        assert solver.span
        return [solver.span, *self._settings(self.method(name, diagnosing), solver)]

    def record_rows(self, solver: Solver) -> list[slice]:
        """Where each record lies in the kernel's output."""
        rows = zip(self.program(solver.method).rows, self.problem.records, strict=True)
        return [slice(row, row + (x.count if isinstance(x, Sample) else 1)) for row, x in rows]

    def _operations(self, name: str, diagnosing: bool, solver: Solver, out: Floats) -> float:
        """Those that went into a kernel's output."""
        assert solver.span
        system, scheme = self.problem.system, self.method(name, diagnosing).scheme
        steps = out.shape[1] * solver.span / solver.dt if solver.dt else out[layout.STRAIN].sum()
        each = operations_per_step(scheme, len(system.states), len(walk(system.rates)))
        return float(steps) * each

    def _solve(
        self, name: str, columns: Point, count: int, solver: Solver, diagnosing: bool = False
    ) -> Floats:
        assert solver.span
        program = self.program(name, diagnosing)
        switches = None
        if self._finder:
            switches = self._switch_times(columns, count, solver.span)
            if switches is None:
                parts = (slice(0, count // 2), slice(count // 2, count))
                return np.hstack(
                    [
                        self._solve(name, subset(columns, p), p.stop - p.start, solver, diagnosing)
                        for p in parts
                    ]
                )
        if program.shared and not _arrays(columns).isdisjoint(program.shared.leaves):
            program = self.program(name, diagnosing, shared=False)
        elif program.shared:
            entries = program.shared(columns, 1)[:, 0].copy()
            columns = {**columns, SHARED: float(entries.ctypes.data)}
        table = program.setup(columns, count)
        if switches is not None:
            table = np.vstack([table, switches[1:]])
        settings = self.kernel_settings(name, solver, diagnosing)
        out = program.kernel(table, count, program.height, *settings)[:, :count]
        spend(lambda: self._operations(name, diagnosing, solver, out))
        if switches is not None:
            out[layout.OUTCOME, switches[0, :count] > MOST_SWITCHES] = layout.TOO_MANY_SWITCHES
        return out

    def __call__(self, columns: Point, count: int, solver: Solver) -> tuple[Floats, list[Floats]]:
        """The rows of `layout`, and for each record its rows (time, set)."""
        if count > 1 and (repeats := self._repeats(columns, count, solver)):
            distinct, copies = repeats
            out = self._solve_fully(subset(columns, distinct), len(distinct), solver).take(
                copies, axis=1
            )
        else:
            out = self._solve_fully(columns, count, solver)
        return out, [out[rows] for rows in self.record_rows(solver)]

    def _repeats(
        self, columns: Point, count: int, solver: Solver
    ) -> tuple[Indices, Indices] | None:
        """Sets that differ only in inputs that the problem does not use, as rows of a Sobol block
        or a grid do.
        """
        arrays = _arrays(columns)
        used = [
            *self.program(solver.method).leaves,
            *(self._finder[0].leaves if self._finder else ()),
        ]
        if not any(is_kind(leaf, "input") for leaf in arrays.difference(used)):
            return None
        return distinct_sets([columns[leaf] for leaf in used if leaf in arrays], count)

    def _solve_with_fallback(self, columns: Point, count: int, solver: Solver) -> Floats:
        out = self._solve(solver.method, columns, count, solver)
        if solver.method == "rk4" or not np.count_nonzero(out[layout.OUTCOME]):
            return out

        def again(name: str, *outcomes: int, diagnosing: bool = False) -> None:
            if len(sets := _sets_with(out, *outcomes)):
                out[:, sets] = self._solve(
                    name, subset(columns, sets), len(sets), solver, diagnosing
                )

        # Finding the cause would slow every step, so it has a kernel of its own.
        stuck = layout.NOT_FINITE, layout.STEP_TOO_SMALL
        if solver.method == "stiff":
            again("stiff", *stuck, layout.TOO_MANY_STEPS, diagnosing=True)
            return out
        again("adaptive", *stuck, diagnosing=True)
        if len(sets := _sets_with(out, layout.STIFF, layout.TOO_MANY_STEPS, layout.CRAWLS)):
            stiff = replace(solver, method="stiff")
            out[:, sets] = self._solve_with_fallback(subset(columns, sets), len(sets), stiff)
        return out

    @cached_property
    def _twinned(self) -> "Integrator":
        return Integrator(return_problem(self.problem))

    def _solve_fully(self, columns: Point, count: int, solver: Solver) -> Floats:
        out = self._solve_with_fallback(columns, count, solver)
        if not np.count_nonzero(out[layout.OUTCOME]):
            return out
        controlled = replace(solver, method="adaptive", dt=None)
        if solver.method == "rk4" and len(
            sets := _sets_with(out, layout.NOT_FINITE, layout.UNSTABLE)
        ):
            # Whether the step or the model is at fault shows when the step is controlled.
            found = self._solve_with_fallback(subset(columns, sets), len(sets), controlled)
            solvable = np.isin(found[layout.OUTCOME], (layout.SOLVED, layout.UNDERFLOWS))
            out[layout.OUTCOME, sets], out[layout.TIME, sets] = layout.UNSTABLE, 0.0
            out[: layout.NEGATIVE, sets[~solvable]] = found[: layout.NEGATIVE, ~solvable]
        if len(sets := _sets_with(out, layout.UNDERFLOWS)):
            rough = replace(controlled, tolerance=1e-4, absolute_tolerance=0.0)
            found = self._twinned._solve_with_fallback(subset(columns, sets), len(sets), rough)
            together = (found[layout.OUTCOME] == layout.SOLVED) & (found[layout.RECORDS] == np.inf)
            out[layout.OUTCOME, sets[together]] = layout.SOLVED
        return out


def _arrays(columns: Point) -> set[Expr]:
    """The columns that differ between sets."""
    return {leaf for leaf, x in columns.items() if isinstance(x, np.ndarray) and x.ndim}


def _sets_with(out: Floats, *outcomes: int) -> Indices:
    return np.flatnonzero(np.isin(out[layout.OUTCOME], outcomes))
