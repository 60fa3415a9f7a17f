"""Peaks and first times, followed while stepping and refined on the step's interpolant."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from kernels.ode.drivers.bracketing import Stretch, rise
from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, block, copy
from kernels.simd.flow import (
    Variable,
    Variables,
    each,
    forever,
    holds,
    leave_if,
    look_up,
    loop,
    when,
)
from kernels.simd.lanes import select, smaller, some
from kernels.simd.routines import called
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread

# Fractions of a step: a piece that is halved no further, and one that is trusted to turn just once.
_SHORTEST_PIECE, _LONGEST_TURN = 2**-10, 0.3


@dataclass
class _Walk(Variables):
    """Through a step: the next piece, and the key and its slope at its start."""

    active: Mask
    start: Lanes
    length: Lanes
    value: Lanes
    slope: Lanes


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
            key = Stretch(step.h, g0[j], s0[j], g1[j], s1[j])
            found.value |= key.turns_down
            if self.code.ERROR_ORDER:
                found.value |= key.is_wavy & (key.reach > self.best[j])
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

    def _refine_piece(
        self, j: Integer, live: Mask, inside: Interpolant, start: Lanes, end: Lanes, key: Stretch,
        y: Block,
    ) -> None:  # fmt: skip
        """The key turns once at most between these fractions. y is the state at the second."""
        code, step, zero = self.code, inside.step, spread(0.0)
        keys, values = block(len(self.best)), block(len(self.kept))
        turns = live & key.turns_down & (key.reach > self.best[j])
        fraction, top = Variable(end), Variable(key.v1)

        def key_at(x: Lanes) -> tuple[Lanes, Lanes]:
            return self._key_at(j, inside, x, y)

        with when(some(turns)):
            fraction.value = rise(lambda x: -key_at(x)[1], end, -key.s0, -key.s1, turns, start)
            top.value = key_at(fraction.value)[0]
        taken = (turns | (live & holds(code.ABRUPT, j))) & (top.value > self.best[j])
        if any(code.FIRST):
            with when(some(taken & holds(code.FIRST, j))):
                fraction.value = rise(
                    lambda x: key_at(x)[0], fraction.value, key.v0, top.value, taken, start
                )
                key_at(fraction.value)
        with when(some(taken)):
            moment = Moment(step.t + fraction.value * step.h, step.mode, zero, zero)
            code.watched(*moment, y, self.c, keys, values)
            self._keep(j, taken, top.value, values)

    def _refine_key(self, j: Integer, live: Mask, inside: Interpolant, end: Lanes) -> None:
        """A controlled step can be long, so it is taken in pieces, halved while in doubt."""
        y, zero, h = block(self.code.STATES), spread(0.0), inside.step.h
        at = _Walk(live, zero, end, *self._key_at(j, inside, zero, y))
        for _ in forever():
            stop = smaller(at.start + at.length, end)
            length, is_split = stop - at.start, all_lanes(False)
            key = Stretch(length * h, at.value, at.slope, *self._key_at(j, inside, stop, y))
            if self.code.ERROR_ORDER:
                is_unclear = key.is_wavy | (key.turns_down & (length > _LONGEST_TURN))
                is_split = is_unclear & (key.reach > self.best[j]) & (length > _SHORTEST_PIECE)
            self._refine_piece(j, at.active & ~is_split, inside, at.start, stop, key, y)
            at.active &= is_split | (stop < end)
            leave_if(~some(at.active))
            at.length = select(is_split, 0.5 * length, 2.0 * length)
            at.start = select(is_split, at.start, stop)
            at.value, at.slope = select(is_split, key.v0, key.v1), select(is_split, key.s0, key.s1)

    @called
    def refine(self, live: Mask, inside: Interpolant, end: Lanes) -> None:
        """Up to this fraction of the step."""
        for j in loop(0, len(self.best)):
            self._refine_key(j, live, inside, end)
