"""Following each set to its equilibrium.

Newton's method alone may find any root, so the equations are integrated until a stable root is
near and the way to it is linear. A loose pass settles most sets. Those that pass close to a basin's
edge are done again more tightly. Where equilibria are not isolated, the set's own values may
conserve a total, which is then eliminated. Otherwise, as at the end of an epidemic in a closed
population, the answer is wherever a very tight integration comes to rest.
"""

from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.kernel import Kernel
from kernels.equilibrium.conservation import Reduction, Shape, own_totals, reduce_by_shape
from kernels.equilibrium.drivers import march
from kernels.equilibrium.marcher import LEAST, Marcher, Round
from kernels.equilibrium.spectrum import Spectrum, Stability
from kernels.equilibrium.verdicts import (
    Judgement,
    Pass,
    Verdict,
    judge_rest,
    judge_root,
    liveliest,
    mark_breakdowns,
    repeats,
)
from kernels.ode.schemes.rodas3 import RODAS3
from kernels.ode.schemes.rodas5p import RODAS5P
from kernels.probes.batch import subset
from kernels.symbolic.expr import is_kind, symbols
from kernels.symbolic.numeric import Flags, Floats, Indices, Point

_LOOSE = Pass(0.025, 21, 4000, 0.05, 0.05)
_CAREFUL = Pass(1e-8, 64)
_TO_REST = Pass(1e-12, 256)
# Rounds this long that cover the same range are on a cycle.
_CYCLE_STEPS = 2048


@dataclass(frozen=True)
class Found:
    """Arrays whose last axis runs over the sets."""

    verdict: Indices
    # Of the whole system: the initial state, the equilibrium, and the state to name in a failure.
    initial: Floats
    state: Floats
    culprit: Indices
    abscissa: Floats
    lost: Flags
    # Whether the set conserves a total that others need not.
    own_total: Flags

    @classmethod
    def at_start(cls, initial: Floats) -> "Found":
        count = initial.shape[1]
        (verdict, culprit), (lost, own) = np.zeros((2, count), int), np.zeros((2, count), bool)
        unknown = np.full(initial.shape, np.nan)
        return cls(verdict, initial, unknown, culprit, np.full(count, np.nan), lost, own)

    def sets_with(self, verdict: Verdict) -> Indices:
        return np.flatnonzero(self.verdict == verdict)


class Search:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction, whole = reduction, reduction.whole
        self.loose = Marcher(reduction.reduced, RODAS3)
        self.spectrum = Spectrum(reduction.jacobian, reduction.reduced.states)
        self.initial, self.restore = Algebra(whole.initial), Algebra(reduction.states)
        used = symbols([*whole.rates, *whole.initial, *reduction.states])
        self.inputs = [leaf for leaf in used if is_kind(leaf, "input")]
        self.free = [whole.states.index(x) for x in reduction.reduced.states]
        self._narrower: dict[Shape, Search] = {}

    @cached_property
    def careful(self) -> Marcher:
        return Marcher(self.reduction.reduced, RODAS5P)

    @cached_property
    def whole(self) -> Marcher:
        """Unreduced: where the answer lies on the trajectory, no state may be a difference."""
        system = self.reduction.whole
        return self.careful if len(self.free) == len(system.states) else Marcher(system, RODAS5P)

    def kernels(self) -> list[Kernel | None]:
        algebra = self.initial, self.loose.setup, self.spectrum.algebra, self.restore
        return [self.loose.kernel, *(x.kernel for x in algebra)]

    def _stability(self, inputs: Point, sets: Indices, state: Floats, wanted: Flags) -> Stability:
        found, chosen = np.full((len(Stability._fields), len(sets)), np.nan), np.flatnonzero(wanted)
        if len(chosen):
            free = state[self.free] if len(state) > len(self.free) else state
            used = {leaf: inputs[leaf] for leaf in self.spectrum.inputs}
            own = self.spectrum(subset(used, sets[chosen]), free.take(chosen, axis=1))
            for row, values in zip(found, own, strict=True):
                row[chosen] = values
        return Stability(*found)

    def _keep(self, inputs: Point, sets: Indices, judged: Judgement, found: Found) -> None:
        found.verdict[sets] = verdict = judged.verdict
        done = np.flatnonzero((verdict == Verdict.ISOLATED) | (verdict == Verdict.AT_REST))
        if not len(done):
            return
        state, settled = judged.state.take(done, axis=1), sets[done]
        if len(state) < len(found.state):
            free = dict(zip(self.reduction.reduced.states, state, strict=True))
            state = self.restore(subset(inputs, settled) | free, len(done))[:, : len(done)]
            # A state that is a small difference of totals has few digits, so the whole is followed.
            eliminated = np.abs(np.delete(state, self.free, axis=0))
            faint = (eliminated > 0) & (eliminated < 1e-6 * np.abs(state).max(axis=0))
            found.verdict[settled[faint.any(axis=0)]] = Verdict.NEUTRAL
        for target, row in zip(found.state, state, strict=True):
            target[settled] = row
        found.abscissa[settled] = judged.stability.abscissa[done]
        found.lost[settled] = judged.stability.lost[done] == 1

    def _blame(self, marcher: Marcher, sets: Indices, last: Round, found: Found) -> None:
        verdict = found.verdict[sets]
        if (verdict >= Verdict.UNSTABLE).any():
            places = np.array([self.reduction.whole.states.index(x) for x in marcher.system.states])
            found.culprit[sets] = places[liveliest(verdict, last)]

    def _follow(
        self, marcher: Marcher, rules: Pass, inputs: Point, sets: Indices, max_steps: int,
        found: Found,
    ) -> None:  # fmt: skip
        judge = judge_rest if rules is _TO_REST else judge_root
        everyone = len(sets) == len(found.verdict)
        table = marcher.setup(inputs if everyone else subset(inputs, sets), len(sets))
        steps, taken, span = rules.first_round, 0, np.array(np.nan)
        while True:
            last = marcher.advance(table, len(sets), rules.tolerance, steps)
            taken += steps
            judged = judge(last, taken, rules, partial(self._stability, inputs, sets))
            verdict = judged.verdict
            mark_breakdowns(verdict, last)
            if steps >= _CYCLE_STEPS:
                verdict[(verdict == Verdict.OPEN) & repeats(span, last)] = Verdict.CYCLES
            if taken >= min(rules.most_steps, max_steps):
                verdict[verdict == Verdict.OPEN] = Verdict.SLOW
            self._keep(inputs, sets, judged, found)
            self._blame(marcher, sets, last, found)
            left = np.flatnonzero(verdict == Verdict.OPEN)
            if not len(left):
                return
            sets, table = sets[left], marcher.go_on(table, last, left)
            if steps >= _CYCLE_STEPS // 2:
                span = last.groups[march.LOW :, :, left]
            steps = max(taken // 2, 4) if taken < 64 else taken

    def _with_own_totals(self, inputs: Point, sets: Indices, max_steps: int, found: Found) -> None:
        """Settle those of these sets that conserve more than the equations do for all values."""
        groups = own_totals(self.reduction, subset(inputs, sets), found.initial[:, sets])
        for shape, members, weights in groups:
            if shape not in self._narrower:
                self._narrower[shape] = Search(reduce_by_shape(self.reduction.whole, shape))
            own = sets[members]
            narrower = self._narrower[shape](
                subset(inputs, own) | weights, len(own), max_steps, False
            )
            for field in fields(Found):
                getattr(found, field.name)[..., own] = getattr(narrower, field.name)
            found.own_total[own] = True

    def __call__(self, columns: Point, count: int, max_steps: int, narrow: bool = True) -> Found:
        found = Found.at_start(self.initial(columns, count)[:, :count])
        least = np.where(found.initial == 0, np.inf, np.abs(found.initial)).min(axis=0)
        inputs = {leaf: columns[leaf] for leaf in self.inputs}
        inputs[LEAST] = np.where(least < np.inf, least, 1.0)
        self._follow(self.loose, _LOOSE, inputs, np.arange(count), max_steps, found)
        # The loose pass may also circle for ever, or lose its way, along a conserved total.
        suspects = (found.verdict != Verdict.ISOLATED) & (found.verdict != Verdict.DELICATE)
        if narrow and suspects.any():
            self._with_own_totals(inputs, np.flatnonzero(suspects), max_steps, found)
        settled = found.own_total | (found.verdict == Verdict.ISOLATED)
        settled |= found.verdict == Verdict.NEUTRAL
        if len(again := np.flatnonzero(~settled)):
            self._follow(self.careful, _CAREFUL, inputs, again, max_steps, found)
            again = again[found.verdict[again] != Verdict.ISOLATED]
            if narrow and len(again):
                self._with_own_totals(inputs, again, max_steps, found)
        if len(again := found.sets_with(Verdict.NEUTRAL)):
            self._follow(self.whole, _TO_REST, inputs, again, max_steps, found)
        return found
