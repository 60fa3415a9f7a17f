"""Peaks and first times, followed while stepping and refined on the step's interpolant."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from kernels.ode.drivers.bracketing import rise
from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, block, copy
from kernels.simd.flow import Variable, each, holds, look_up, loop, when
from kernels.simd.lanes import larger, select, some
from kernels.simd.routines import called
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread


class Moment(NamedTuple):
    t: Lanes
    mode: Lanes
    # 1 at the start, the end and a switch; there a point in time moves by `shift`.
    edge: Lanes
    shift: Lanes


@dataclass(frozen=True)
class Watcher:
    code: ProblemCode
    c: Block
    # Each key's best so far, and the values that go with it.
    best: Block
    kept: Block

    def _per_key(self) -> tuple[Block, Block]:
        return block(len(self.best)), block(len(self.best))

    def restart(self, fresh: Mask) -> None:
        for j in each(len(self.best)):
            lowest = select(holds(self.code.FIRST, j), 0.0, -math.inf)
            self.best[j] = select(fresh, lowest, self.best[j])
        for i in each(len(self.kept)):
            self.kept[i] = select(fresh, math.inf, self.kept[i])

    def _keep(self, j: Index, taken: Mask, key: Lanes, values: Block) -> None:
        # Nothing passes inf or NaN, so a first time stays first and an undefined key stays so.
        best = select(holds(self.code.FIRST, j), key + math.inf, key)
        self.best[j] = select(taken, best, self.best[j])
        starts = self.code.VALUE_STARTS
        for i in loop(look_up(starts, j), look_up(starts, j + 1)):
            self.kept[i] = select(taken, select(key == key, values[i], math.nan), self.kept[i])

    def copy(self) -> "Watcher":
        saved = replace(self, best=block(len(self.best)), kept=block(len(self.kept)))
        copy(saved.best, self.best)
        copy(saved.kept, self.kept)
        return saved

    def _take_back(self, j: Index, live: Mask, key: Lanes, saved: "Watcher") -> None:
        is_first = holds(self.code.FIRST, j)
        undone = live & ((is_first & (key <= 0.0)) | (~is_first & (key < self.best[j])))
        self.best[j] = select(undone, saved.best[j], self.best[j])
        starts = self.code.VALUE_STARTS
        for i in loop(look_up(starts, j), look_up(starts, j + 1)):
            self.kept[i] = select(undone, saved.kept[i], self.kept[i])

    def visit(self, live: Mask, moment: Moment, y: Block, saved: "Watcher | None" = None) -> None:
        """Offer one point in time to every watch. What was found since `saved` was found at this
        same time, and stands only if it still holds.
        """
        keys, values = block(len(self.best)), block(len(self.kept))
        self.code.watched(*moment, y, self.c, keys, values)
        for j in each(len(self.best)):
            if saved:
                self._take_back(j, live, keys[j], saved)
            better = (self.best[j] < math.inf) & ~(keys[j] <= self.best[j])
            self._keep(j, live & better, keys[j], values)

    def wanted(self, step: Step, work: Workspace) -> Mask:
        """The lanes in which something may happen inside this step."""
        (g0, s0), (g1, s1) = self._per_key(), self._per_key()
        self.code.keys(step.t, step.mode, work.y, work.k[0], self.c, g0, s0)
        self.code.keys(step.t + step.h, step.mode, work.y1, work.k[self.code.END], self.c, g1, s1)
        found = Variable(all_lanes(False))
        for j in each(len(self.best)):
            found.value |= (s0[j] > 0.0) & (s1[j] <= 0.0)
            found.value |= holds(self.code.ABRUPT, j) & (g1[j] > self.best[j])
        return found.value

    @called
    def _key_at(
        self, j: Integer, inside: Interpolant, fraction: Lanes, y: Block
    ) -> tuple[Lanes, Lanes]:
        """The key and its slope. Sets y to the state there."""
        f, (keys, slopes), step = block(len(y)), self._per_key(), inside.step
        inside.evaluate(fraction, y, f)
        self.code.keys(step.t + fraction * step.h, step.mode, y, f, self.c, keys, slopes)
        return keys[j], slopes[j]

    def _refine_key(self, j: Integer, live: Mask, inside: Interpolant, end: Lanes) -> None:
        code, step, zero = self.code, inside.step, spread(0.0)
        y, keys, values = block(code.STATES), block(len(self.best)), block(len(self.kept))
        (g0, s0), (g1, s1) = self._key_at(j, inside, zero, y), self._key_at(j, inside, end, y)
        # The key turns down inside the step, and could pass the best so far as it does.
        reach = larger(g0, g1) + step.h * larger(s0, -s1)
        turns = live & (s0 > 0.0) & (s1 <= 0.0) & (reach > self.best[j])
        fraction, top = Variable(end), Variable(g1)
        with when(some(turns)):
            fraction.value = rise(lambda x: -self._key_at(j, inside, x, y)[1], end, -s0, -s1, turns)
            top.value = self._key_at(j, inside, fraction.value, y)[0]
        taken = (turns | (live & holds(code.ABRUPT, j))) & (top.value > self.best[j])
        if any(code.FIRST):
            with when(some(taken & holds(code.FIRST, j))):
                fraction.value = rise(
                    lambda x: self._key_at(j, inside, x, y)[0], fraction.value, g0, top.value, taken
                )
                self._key_at(j, inside, fraction.value, y)
        with when(some(taken)):
            moment = Moment(step.t + fraction.value * step.h, step.mode, zero, zero)
            code.watched(*moment, y, self.c, keys, values)
            self._keep(j, taken, top.value, values)

    @called
    def refine(self, live: Mask, inside: Interpolant, end: Lanes) -> None:
        """Up to this fraction of the step."""
        for j in loop(0, len(self.best)):
            self._refine_key(j, live, inside, end)
