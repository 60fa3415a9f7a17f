"""A problem and a method, written out as one kernel."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.compile.source import into
from kernels.ode.drivers.layout import RECORDS
from kernels.ode.problem import Final, Problem, Sample, Watch
from kernels.ode.roots import saturating_denominators
from kernels.ode.schemes.tableau import Rosenbrock, Scheme, Taylor
from kernels.ode.sharp import sharp_features
from kernels.ode.underflow import able_to_return
from kernels.ode.writers.instants import write_instants
from kernels.ode.writers.rosenbrock import write_rosenbrock
from kernels.ode.writers.runge_kutta import write_runge_kutta
from kernels.ode.writers.system_source import SHARED, SystemSource
from kernels.ode.writers.taylor import write_taylor
from kernels.symbolic.expr import JUMPS, Expr, dependents, walk


@dataclass(frozen=True)
class Program:
    setup: Algebra
    kernel: Kernel
    # The first row of each of the problem's records in the kernel's output, and its height.
    rows: tuple[int, ...]
    height: int
    # The entries of the matrices that all sets must share, if the kernel has any.
    shared: Algebra | None

    @cached_property
    def leaves(self) -> list[Expr]:
        """The columns that it reads."""
        own = [leaf for leaf in self.setup.leaves if leaf is not SHARED]
        return own + self.shared.leaves if self.shared else own


def _write_watches(source: SystemSource, watches: list[Watch]) -> list[Watch]:
    """Gives them in the order of their rows. A peak and its time share their key."""
    groups: dict[tuple[Expr, bool], list[Watch]] = {}
    for watch in watches:
        groups.setdefault((watch.key, watch.first), []).append(watch)
    watches = [watch for members in groups.values() for watch in members]
    keys, firsts = source.hoist(key for key, _ in groups), tuple(first for _, first in groups)
    moving = dependents(keys, "state")
    # A key that jumps with a state can rise with no slope to show it.
    jumpy = [any(x.op in JUMPS and x in moving for x in walk([key])) for key in keys]
    source.define(
        FIRST=firsts,
        ABRUPT=tuple(first or flag for first, flag in zip(firsts, jumpy, strict=True)),
        VALUE_STARTS=tuple(accumulate(map(len, groups.values()), initial=0)),
    )
    slopes = source.speeds(keys)
    source.function("keys(t, mode, y, f, c, g, s)", into("g", keys) + into("s", slopes))
    values = source.hoisted("values", (watch.value for watch in watches))
    source.function("watched(t, mode, edge, shift, y, c, g, values)", into("g", keys) + values)
    return watches


def _write_features(source: SystemSource, problem: Problem, scheme: Scheme) -> None:
    watched = [x.key for x in problem.records if isinstance(x, Watch)]
    watched += [surface.gate.margin for surface in problem.surfaces]
    rates, by_series = problem.system.rates, isinstance(scheme, Taylor)
    features = sharp_features(watched, rates, by_series) if scheme.error_order else []
    speeds = source.speeds(source.hoist(argument for argument, _ in features))
    rooms = source.hoist(room for _, room in features)
    source.define(FEATURES=len(features))
    paces = (abs(speed) / room for speed, room in zip(speeds, rooms, strict=True))
    source.function("paces(t, mode, y, f, c, out)", into("out", paces))


def _write_samples(source: SystemSource, samples: list[Sample], row: int) -> dict[Sample, int]:
    """Samples at the same times form a group, which is interpolated once."""
    groups: dict[tuple[Expr, Expr, int], list[Sample]] = {}
    for sample in samples:
        groups.setdefault((sample.start, sample.spacing, sample.count), []).append(sample)
    rows, starts, lines = {}, [], []
    for index, members in enumerate(groups.values()):
        starts.append(row)
        for sample in members:
            rows[sample], row = row, row + sample.count
        body = source.statements(
            source.hoisted("values", (x.value for x in members), any_mode=True)
        )
        lines += [f"with when(group == {index}):", *(f"    {line}" for line in body)]
    source.define(
        GROUP_ROWS=tuple(starts),
        GROUP_MEMBERS=tuple(map(len, groups.values())),
        GROUP_COUNTS=tuple(count for _, _, count in groups),
    )
    source.procedure("sampled(group, t, mode, y, c, values)", lines)
    times = source.hoisted("start", (start for start, _, _ in groups))
    times += source.hoisted("spacing", (spacing for _, spacing, _ in groups))
    source.function("sample_times(c, start, spacing)", times)
    return rows


def _write_state_lists(source: SystemSource, problem: Problem) -> None:
    system = problem.system

    def indices(chosen: Container[Expr]) -> tuple[int, ...]:
        return tuple(i for i, state in enumerate(system.states) if state in chosen)

    returning = able_to_return(problem.model)
    source.define(
        RETURNING=indices(returning),
        DRIVING=indices(set(problem.model.behind(returning).states)),
    )


def _registers(problem: Problem, scheme: Scheme) -> int:
    """For each value. Lanes that stop at their own times hold up the others."""
    # Reading a series waits on latency, whatever the method.
    has_series = any(isinstance(x, Sample) and x.count > 1 for x in problem.records)
    if has_series or isinstance(scheme, Rosenbrock):
        return 2
    if scheme.error_order:
        return 1
    stops = problem.surfaces or problem.system.events or problem.switches or problem.corners
    return 2 if stops else 4


def write_program(
    problem: Problem, scheme: Scheme, driver: str, diagnosing: bool, shared: bool
) -> Program:
    # Only error control looks at the rates strictly, once in each step.
    gates = [surface.gate for surface in problem.surfaces]
    sides = [*(gate.side for gate in gates), *(gate.sliding for gate in gates)]
    is_controlled = bool(scheme.error_order)
    source = SystemSource(problem.system, is_controlled, sides, _registers(problem, scheme), shared)
    records = list(dict.fromkeys(problem.records))
    finals = [record for record in records if isinstance(record, Final)]
    watches = [record for record in records if isinstance(record, Watch)]
    samples = [record for record in records if isinstance(record, Sample)]
    source.define(
        COMPARTMENTS=problem.compartments,
        TANGENTS=problem.tangents,
        FINALS=len(finals),
        DIAGNOSING=diagnosing,
        FORCED=not problem.model.is_autonomous,
    )
    _write_state_lists(source, problem)
    denominators = saturating_denominators(problem.model.rates) if is_controlled else []
    source.define(POLES=len(denominators))
    source.function("denominators(y, c, out)", source.hoisted("out", denominators, any_mode=True))
    values = source.hoisted("values", (final.value for final in finals), any_mode=True)
    source.function("finals(t, mode, y, c, values)", values)
    watches = _write_watches(source, watches)
    _write_features(source, problem, scheme)
    rows: dict[Final | Watch | Sample, int] = {}
    for record in finals + watches:
        rows[record] = RECORDS + len(rows)
    height = RECORDS + len(rows)
    rows.update(_write_samples(source, samples, height).items())
    extra = write_instants(source, problem) + 30 * len(records)
    source.write_rounding()
    if isinstance(scheme, Rosenbrock):
        slots = write_rosenbrock(source, scheme)
    elif isinstance(scheme, Taylor):
        slots = write_taylor(source, scheme)
    else:
        slots = write_runge_kutta(source, scheme)
    setup, kernel = source.close(driver, slots + extra)
    height += sum(sample.count for sample in samples)
    entries = Algebra(source.entries) if shared and source.entries else None
    first_rows = tuple(rows[record] for record in problem.records)
    return Program(setup, kernel, first_rows, height, entries)
