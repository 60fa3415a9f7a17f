"""Following each set to its equilibrium.

Newton's method alone may find any root, so the equations are integrated until a stable root is
near and the way to it is linear. A loose pass settles most sets. Those that pass close to a basin's
edge are done again more tightly. Where equilibria are not isolated, as at the end of an epidemic
in a closed population, the answer is wherever a very tight integration comes to rest.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel, table_of
from kernels.equilibrium.conservation import Reduction
from kernels.equilibrium.drivers import march
from kernels.ode.drivers.control import first_change
from kernels.ode.schemes.rodas3 import RODAS3
from kernels.ode.schemes.rodas5p import RODAS5P
from kernels.ode.schemes.tableau import Rosenbrock
from kernels.ode.writers.rosenbrock import write_rosenbrock
from kernels.ode.writers.system_source import SystemSource
from kernels.probes.batch import Batch, subset
from kernels.probes.eigenvalue import Eigenvalue, EigenvalueStage
from kernels.probes.pipeline import Pipeline
from kernels.solver import Solver
from kernels.symbolic.calculus import jacobian
from kernels.symbolic.expr import is_kind, symbols
from kernels.symbolic.linear import blocks
from kernels.symbolic.numeric import Flags, Floats, Indices
from kernels.symbolic.system import System, states_in


class Verdict(IntEnum):
    OPEN, ISOLATED, AT_REST, DELICATE, NEUTRAL, UNSTABLE, DIVERGES, CYCLES, SLOW = range(9)


@dataclass(frozen=True)
class _Pass:
    tolerance: float
    first_round: int
    most_steps: float = np.inf
    # The accumulated error, relative to the states' ranges, that is still trusted.
    most_doubt: float = np.inf
    least_damping: float = 0.0


_LOOSE = _Pass(0.025, 15, 4000, 0.05, 0.05)
_CAREFUL = _Pass(1e-8, 64)
_TO_REST = _Pass(1e-12, 256)
# An eigenvalue below this fraction of the fastest rate cannot be told from 0.
_NEUTRAL = 1e-13
_UNBOUNDED = 1e100
_RESTING = 1e-11
# Rounds this long that cover the same range are on a cycle.
_CYCLE_STEPS = 2048
# The root may be this far away, and Newton's first step may miss it by this share of the way.
_NEAR, _LINEAR = 0.25, 0.3
_SPECTRUM = ("abscissa", "pace", "frequency")


# Each set's verdict, with the state and the abscissa that go with it.
Judgement = tuple[Indices, Floats, Floats]


def _is_still(groups: Floats) -> Flags:
    movement = groups[march.HIGH] - groups[march.LOW]
    return np.asarray((movement <= _RESTING * np.abs(groups[march.STATE])).all(axis=0))


class _Marcher:
    def __init__(self, system: System, scheme: Rosenbrock) -> None:
        self.size, self.order = len(system.states), scheme.error_order
        source = SystemSource(system)
        # A group of states with constant rates among themselves can only decay.
        returning = set()
        for group in blocks(system.needs):
            own = system.only(set(group))
            if states_in(x for row in jacobian(own.rates, own.states) for x in row):
                returning.update(group)
        source.define(TANGENTS=0, CAN_RETURN=tuple(x in returning for x in system.states))
        source.write_rounding()
        slots = write_rosenbrock(source, scheme)
        source.write_dense_jacobian()
        self.setup, self.kernel = source.close(
            "kernels.equilibrium.drivers.march", slots + 2 * self.size**2
        )

    def begin(self, batch: Batch, sets: Indices) -> Floats:
        """The first round's table: the constants, then what is carried from round to round."""
        columns = batch.columns if len(sets) == batch.count else subset(batch.columns, sets)
        table = self.setup(columns, len(sets))[:, : len(sets)]
        y = table[-self.size :]
        return table_of([*table, *[0.0] * self.size, *np.abs(y), np.nan, 0.0], len(sets))

    def advance(self, table: Floats, count: int, tolerance: float, steps: int) -> Floats:
        settings = tolerance, steps, first_change(tolerance, self.order)
        return self.kernel(table, count, march.GROUPS * self.size + march.NOTES, *settings)[
            :, :count
        ]

    def go_on(self, table: Floats, out: Floats, left: Indices) -> Floats:
        """The next round's table, for the sets that are left."""
        carried = [
            *out[: march.ROOT * self.size],
            *out[march.GROUPS * self.size :][: march.DISTANCE],
        ]
        return table_of([row.take(left) for row in (*table[: -len(carried)], *carried)], len(left))


class Search:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.loose = _Marcher(reduction.reduced, RODAS3)
        spectrum = {name: getattr(reduction, name) for name in _SPECTRUM}
        self.stability = Pipeline(spectrum, {Eigenvalue: EigenvalueStage})
        used = symbols([*reduction.states, *(x for row in reduction.jacobian for x in row)])
        self.inputs = [leaf for leaf in used if is_kind(leaf, "input")]
        self.restore = Algebra(reduction.states)
        self.free = [reduction.whole.states.index(x) for x in reduction.reduced.states]

    @cached_property
    def careful(self) -> _Marcher:
        return _Marcher(self.reduction.reduced, RODAS5P)

    @cached_property
    def whole(self) -> _Marcher:
        """Unreduced: where the answer lies on the trajectory, no state may be a difference."""
        system = self.reduction.whole
        return self.careful if len(self.free) == len(system.states) else _Marcher(system, RODAS5P)

    def kernels(self, solver: Solver) -> list[Kernel | None]:
        own = [self.loose.setup.kernel, self.loose.kernel, self.restore.kernel]
        return [*own, *self.stability.kernels(solver)]

    def _at(self, batch: Batch, sets: Indices, free: Floats) -> Batch:
        states = dict(zip(self.reduction.reduced.states, free, strict=True))
        inputs = {leaf: batch.columns[leaf] for leaf in self.inputs}
        return Batch(len(sets), batch.solver, subset(inputs, sets) | states)

    def _spectrum(self, batch: Batch, sets: Indices, wanted: Flags, free: Floats) -> Floats:
        """The rows of _SPECTRUM; NaN for the sets not wanted."""
        found, chosen = np.full((len(_SPECTRUM), len(sets)), np.nan), np.flatnonzero(wanted)
        if len(chosen):
            values = self.stability.solve(self._at(batch, sets[chosen], free.take(chosen, axis=1)))
            for row, name in zip(found, _SPECTRUM, strict=True):
                row[chosen] = values[name]
        return found

    def _judge_root(
        self, batch: Batch, sets: Indices, groups: Floats, notes: Floats, stage: _Pass
    ) -> Judgement:
        root, distance, bend = groups[march.ROOT], notes[march.DISTANCE], notes[march.BEND]
        abscissa, pace, frequency = self._spectrum(
            batch, sets, (distance <= _NEAR) & (bend <= _LINEAR), root
        )
        verdict = np.where(_is_still(groups), Verdict.NEUTRAL, Verdict.OPEN)
        verdict[(distance <= 1e-6) & ~(np.abs(abscissa) > _NEUTRAL * pace)] = Verdict.NEUTRAL
        # Around a weakly damped focus, a slight nonlinearity can hold an unstable cycle, and a
        # slight error can cross it.
        damping = np.fmin(1, np.abs(abscissa) / frequency)
        isolated = (abscissa < -_NEUTRAL * pace) & (bend <= _LINEAR * damping)
        verdict[isolated] = Verdict.ISOLATED
        trusted = stage.most_doubt * np.where(isolated, np.minimum(1, 3 * damping), 1)
        verdict[notes[march.DOUBT] > trusted**2] = Verdict.DELICATE
        # A long implicit step damps an oscillation, and with it the estimate of its own error.
        verdict[isolated & (damping < stage.least_damping)] = Verdict.DELICATE
        return verdict, root, abscissa

    def _judge_rest(
        self, batch: Batch, sets: Indices, groups: Floats, notes: Floats, stage: _Pass
    ) -> Judgement:
        y, highest = groups[march.STATE], groups[march.HIGHEST]
        size, movement = np.abs(y), groups[march.HIGH] - groups[march.LOW]
        dying = (size <= _RESTING * highest) & (size <= 1e-3 * movement + march.FLOOR)
        resting = (dying | (movement <= _RESTING * size + 1e-14 * highest)).all(axis=0)
        abscissa, pace, _ = self._spectrum(batch, sets, resting, y[self.free])
        # A run that chatters on a switch also stays put, though its rates are not 0.
        resting &= notes[march.SPEED] <= 1e-9 * np.nan_to_num(pace)
        verdict = np.where(
            _is_still(groups), np.where(resting, Verdict.UNSTABLE, Verdict.SLOW), Verdict.OPEN
        )
        verdict[resting & ~(abscissa > 1e-7 * pace)] = Verdict.AT_REST
        state = np.where(dying, 0.0, y)
        return (
            verdict,
            state,
            self._spectrum(batch, sets, verdict == Verdict.AT_REST, state[self.free])[0],
        )

    def _judge(self, batch: Batch, sets: Indices, out: Floats, stage: _Pass) -> Judgement:
        groups, notes = (
            out[: -march.NOTES].reshape(march.GROUPS, -1, len(sets)),
            out[-march.NOTES :],
        )
        judge = self._judge_rest if stage is _TO_REST else self._judge_root
        verdict, state, abscissa = judge(batch, sets, groups, notes, stage)
        bounded = (groups[march.HIGHEST].max(axis=0) < _UNBOUNDED) & (notes[march.STEP] > 1e-100)
        verdict[~bounded] = Verdict.DIVERGES
        return verdict, state, abscissa

    def _follow(self, batch: Batch, sets: Indices, stage: _Pass, found: "Found") -> None:
        marcher = (
            self.loose if stage is _LOOSE else self.careful if stage is _CAREFUL else self.whole
        )
        size = marcher.size
        table = marcher.begin(batch, sets)
        steps, taken, span = stage.first_round, 0, np.array(np.nan)
        while True:
            out = marcher.advance(table, len(sets), stage.tolerance, steps)
            verdict, root, abscissa = self._judge(batch, sets, out, stage)
            taken += steps
            before, span = span, out[march.LOW * size : (march.HIGH + 1) * size]
            if steps >= _CYCLE_STEPS:
                width = np.tile(span[size:] - span[:size], (2, 1))
                repeats = (np.abs(span - before) <= 1e-3 * width + _RESTING * np.abs(span)).all(
                    axis=0
                )
                verdict[(verdict == Verdict.OPEN) & repeats] = Verdict.CYCLES
            if taken >= min(stage.most_steps, batch.solver.max_steps):
                verdict[verdict == Verdict.OPEN] = Verdict.SLOW
            found.verdict[sets] = verdict
            done = np.flatnonzero((verdict == Verdict.ISOLATED) | (verdict == Verdict.AT_REST))
            if len(done):
                state = root.take(done, axis=1)
                if size < len(found.state):
                    state = self.restore(self._at(batch, sets[done], state).columns, len(done))
                settled = sets[done]
                for target, row in zip(found.state, state, strict=True):
                    target[settled] = row[: len(done)]
                found.abscissa[settled] = abscissa[done]
            left = np.flatnonzero(verdict == Verdict.OPEN)
            if not len(left):
                return
            sets, table = sets[left], marcher.go_on(table, out, left)
            span = span[:, left] if steps >= _CYCLE_STEPS // 2 else np.array(np.nan)
            steps = max(taken // 2, 4) if taken < 64 else taken

    def __call__(self, batch: Batch) -> "Found":
        count, size = batch.count, len(self.reduction.whole.states)
        found = Found(np.zeros(count, int), np.full((size, count), np.nan), np.full(count, np.nan))
        self._follow(batch, np.arange(count), _LOOSE, found)
        again = np.flatnonzero(~np.isin(found.verdict, (Verdict.ISOLATED, Verdict.NEUTRAL)))
        if len(again):
            self._follow(batch, again, _CAREFUL, found)
        again = np.flatnonzero(found.verdict == Verdict.NEUTRAL)
        if len(again):
            self._follow(batch, again, _TO_REST, found)
        return found


@dataclass(frozen=True)
class Found:
    verdict: Indices
    # (state of the whole system, set)
    state: Floats
    abscissa: Floats
