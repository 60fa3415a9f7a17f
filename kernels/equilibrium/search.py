"""Following each set to its equilibrium.

Newton's method alone may find any root, so the equations are integrated until a stable root is
near and the way to it is linear. A loose pass settles most sets. Those that pass close to a basin's
edge are done again more tightly. Where equilibria are not isolated, as at the end of an epidemic
in a closed population, the answer is wherever a very tight integration comes to rest.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel, table_of
from kernels.equilibrium import march
from kernels.equilibrium.conservation import Reduction
from kernels.evaluation.batch import Batch, subset
from kernels.evaluation.evaluator import Evaluator
from kernels.ode.rodas5p import RODAS5P
from kernels.ode.system_source import SystemSource
from kernels.solver import Solver
from kernels.symbolic.calculus import jacobian
from kernels.symbolic.linear import blocks
from kernels.symbolic.numeric import Floats
from kernels.system import System, states_in


class Verdict(IntEnum):
    OPEN, ISOLATED, AT_REST, DELICATE, NEUTRAL, UNSTABLE, DIVERGES, CYCLES, SLOW = range(9)


@dataclass(frozen=True)
class _Pass:
    tolerance: float
    first_round: int
    most_steps: float = np.inf
    # The square of the accumulated error, relative to the states' ranges, that is still trusted.
    most_doubt: float = np.inf


_LOOSE = _Pass(3e-3, 12, 4000, 0.05**2)
_CAREFUL = _Pass(1e-8, 64)
_TO_REST = _Pass(1e-12, 256)
# An eigenvalue below this fraction of the fastest rate cannot be told from 0.
NEUTRAL = 1e-13
_UNBOUNDED = 1e100
_RESTING = 1e-11


class _Marcher:
    def __init__(self, system: System) -> None:
        self.size = len(system.states)
        source = SystemSource(system)
        # A group of states with constant rates among themselves can only decay.
        returning = set()
        for group in blocks(system.needs):
            own = system.only(set(group))
            if states_in(x for row in jacobian(own.rates, own.states) for x in row):
                returning.update(group)
        source.define(TANGENTS=0, CAN_RETURN=tuple(x in returning for x in system.states))
        source.write_rounding()
        slots = RODAS5P.write(source, dense=False)
        source.write_dense_jacobian()
        self.setup, self.kernel = source.close(
            "kernels.equilibrium.march", slots + 2 * self.size**2
        )

    def begin(self, batch: Batch, sets: Any) -> tuple[Floats, Floats]:
        """The constants, and what is carried from round to round."""
        table = self.setup(subset(batch.columns, sets), len(sets))[:, : len(sets)]
        y, row = table[-self.size :], np.zeros((1, len(sets)))
        return table[: -self.size], np.vstack([y, np.zeros_like(y), np.abs(y), row + np.nan, row])

    def advance(self, constants: Floats, carried: Floats, tolerance: float, steps: int) -> Floats:
        count = carried.shape[1]
        table = table_of([*constants, *carried], count)
        return self.kernel(table, count, 6 * self.size + 3, tolerance, steps)[:, :count]


class Search:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.reduced = _Marcher(reduction.reduced)
        self.stability = Evaluator({"abscissa": reduction.abscissa, "pace": reduction.pace})
        self.restore = Algebra(reduction.states)
        self.free = [reduction.whole.states.index(x) for x in reduction.reduced.states]

    @cached_property
    def whole(self) -> _Marcher:
        """Unreduced: where the answer lies on the trajectory, no state may be a difference."""
        system = self.reduction.whole
        return self.reduced if len(self.free) == len(system.states) else _Marcher(system)

    def kernels(self, solver: Solver) -> list[Kernel | None]:
        own = [self.reduced.setup.kernel, self.reduced.kernel, self.restore.kernel]
        return [*own, *self.stability.kernels(solver)]

    def _at(self, batch: Batch, sets: Any, free: Floats) -> Batch:
        states = dict(zip(self.reduction.reduced.states, free, strict=True))
        return Batch(len(sets), batch.solver, subset(batch.columns, sets) | states)

    def _spectrum(
        self, batch: Batch, sets: Any, chosen: Any, free: Floats
    ) -> tuple[Floats, Floats]:
        """The abscissa, and its ratio to the fastest rate; NaN for the sets not chosen."""
        abscissa, ratio = np.full((2, len(sets)), np.nan)
        if chosen.any():
            values = self.stability.solve(self._at(batch, sets[chosen], free[:, chosen]))
            abscissa[chosen] = values["abscissa"]
            ratio[chosen] = values["abscissa"] / (values["pace"] + 1e-300)
        return abscissa, ratio

    def _judge(
        self, batch: Batch, sets: Any, out: Floats, stage: _Pass
    ) -> tuple[Any, Floats, Floats]:
        """Each set's verdict, with the state and the abscissa that go with it."""
        groups, notes = out[:-3].reshape(6, -1, len(sets)), out[-3:]
        y, highest, root = groups[march.STATE], groups[march.HIGHEST], groups[march.ROOT]
        free = self.free if stage is _TO_REST else slice(None)
        distance, movement = notes[march.DISTANCE], groups[march.HIGH] - groups[march.LOW]
        still = (movement <= _RESTING * np.abs(y)).all(axis=0)
        verdict = np.where(still, Verdict.NEUTRAL, Verdict.OPEN)
        if stage is _TO_REST:
            dying = (np.abs(y) <= _RESTING * highest) & (np.abs(y) <= 1e-3 * movement + march.FLOOR)
            resting = (
                dying | (movement <= _RESTING * np.abs(y)) | (movement <= 1e-14 * highest)
            ).all(axis=0)
            _, ratio = self._spectrum(batch, sets, resting, y[free])
            verdict = np.where(still, Verdict.UNSTABLE, Verdict.OPEN)
            verdict[resting & ~(ratio > 1e-7)] = Verdict.AT_REST
            root = np.where(dying, 0.0, y)
            abscissa, _ = self._spectrum(batch, sets, verdict == Verdict.AT_REST, root[free])
        else:
            abscissa, ratio = self._spectrum(batch, sets, distance <= 0.25, root)
            verdict[(distance <= 1e-6) & ~(np.abs(ratio) > NEUTRAL)] = Verdict.NEUTRAL
            # Around a weakly damped focus, an unstable cycle may lie as near as sqrt(damping).
            verdict[(ratio < -NEUTRAL) & (distance**2 <= -0.25 * ratio)] = Verdict.ISOLATED
        verdict[~(np.abs(y) < _UNBOUNDED).all(axis=0) | ~(notes[march.STEP] > 1e-100)] = (
            Verdict.DIVERGES
        )
        verdict[notes[march.DOUBT] > stage.most_doubt] = Verdict.DELICATE
        return verdict, root, abscissa

    def _follow(self, batch: Batch, sets: Any, stage: _Pass, found: "Found") -> None:
        marcher = self.whole if stage is _TO_REST else self.reduced
        size = marcher.size
        constants, carried = marcher.begin(batch, sets)
        steps, taken, span = stage.first_round, 0, np.full((2 * size, len(sets)), np.nan)
        while len(sets):
            out = marcher.advance(constants, carried, stage.tolerance, steps)
            verdict, root, abscissa = self._judge(batch, sets, out, stage)
            taken += steps
            before, span = span, out[march.LOW * size : (march.HIGH + 1) * size]
            if steps >= 2048:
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
                state = root[:, done]
                if size < len(found.state):
                    state = self.restore(self._at(batch, sets[done], state).columns, len(done))
                found.state[:, sets[done]] = state[:, : len(done)]
                found.abscissa[sets[done]] = abscissa[done]
            left = np.flatnonzero(verdict == Verdict.OPEN)
            sets, constants, out = sets[left], constants.take(left, axis=1), out.take(left, axis=1)
            span = out[march.LOW * size : (march.HIGH + 1) * size]
            carried = np.vstack([out[: march.ROOT * size], out[-3:-1]])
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
    verdict: Any
    # (state of the whole system, set)
    state: Floats
    abscissa: Floats
