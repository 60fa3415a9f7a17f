"""Peaks and first times, followed while stepping and refined on the step's interpolant."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, block
from kernels.simd.flow import Variable, Variables, each, leave_if, look_up, loop, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread

# A time is located to this fraction of its step.
_PRECISION = 1e-12
_SECANT_STEPS, _ALL_STEPS = 16, 64


class Moment(NamedTuple):
    t: Lanes
    mode: Lanes
    # 1 at the start, the end and a switch; there a point in time moves by `shift`.
    edge: Lanes
    shift: Lanes


@dataclass
class _Bracket(Variables):
    """Fractions of a step on either side of a root, with the values there."""

    low: Lanes
    high: Lanes
    below: Lanes
    above: Lanes
    # The end that moved last: 1 for high, -1 for low.
    side: Lanes
    active: Mask


def _holds(flags: tuple[bool, ...], j: Index) -> Mask:
    """flags[j], in every lane."""
    if len(set(flags)) == 1:
        return all_lanes(flags[0])
    return spread(look_up(flags, j)) > 0.0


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
            lowest = select(_holds(self.code.FIRST, j), 0.0, -math.inf)
            self.best[j] = select(fresh, lowest, self.best[j])
        for i in each(len(self.kept)):
            self.kept[i] = select(fresh, math.inf, self.kept[i])

    def _keep(self, j: Index, taken: Mask, key: Lanes, values: Block) -> None:
        # Nothing passes inf or NaN, so a first time stays first and an undefined key stays so.
        best = select(_holds(self.code.FIRST, j), key + math.inf, key)
        self.best[j] = select(taken, best, self.best[j])
        starts = self.code.VALUE_STARTS
        for i in loop(look_up(starts, j), look_up(starts, j + 1)):
            self.kept[i] = select(taken, select(key == key, values[i], math.nan), self.kept[i])

    def visit(self, live: Mask, moment: Moment, y: Block) -> None:
        """Offer one point in time to every watch."""
        keys, values = block(len(self.best)), block(len(self.kept))
        self.code.watched(*moment, y, self.c, keys, values)
        for j in each(len(self.best)):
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
            found.value |= _holds(self.code.ABRUPT, j) & (g1[j] > self.best[j])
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

    def _locate(self, j: Integer, inside: Interpolant, at: _Bracket, turning: bool) -> Lanes:
        """Where the key, or minus its slope, turns positive, by the Illinois rule."""
        y = block(self.code.STATES)
        for trial in loop(0, _ALL_STEPS):
            at.active &= at.high - at.low > 2 * _PRECISION
            leave_if(~some(at.active))
            share = select(trial < _SECANT_STEPS, at.below / (at.below - at.above), 0.5)
            x = at.low + (at.high - at.low) * share
            x = smaller(larger(x, at.low + _PRECISION), at.high - _PRECISION)
            key, slope = self._key_at(j, inside, x, y)
            value = -slope if turning else key
            over, under = at.active & (value > 0.0), at.active & ~(value > 0.0)
            at.below = select(under, value, select(at.side > 0.0, 0.5 * at.below, at.below))
            at.above = select(over, value, select(at.side < 0.0, 0.5 * at.above, at.above))
            at.low, at.high = select(under, x, at.low), select(over, x, at.high)
            at.side = select(over, 1.0, -1.0)
        return at.high

    @called
    def refine(self, live: Mask, inside: Interpolant) -> None:
        code, step, zero, one = self.code, inside.step, spread(0.0), spread(1.0)
        y, keys, values = block(code.STATES), block(len(self.best)), block(len(self.kept))
        for j in loop(0, len(self.best)):
            (g0, s0), (g1, s1) = self._key_at(j, inside, zero, y), self._key_at(j, inside, one, y)
            # The key turns down inside the step, and could pass the best so far as it does.
            reach = larger(g0, g1) + step.h * larger(s0, -s1)
            turns = live & (s0 > 0.0) & (s1 <= 0.0) & (reach > self.best[j])
            fraction, top = Variable(one), Variable(g1)
            with when(some(turns)):
                turn = self._locate(j, inside, _Bracket(zero, one, -s0, -s1, zero, turns), True)
                fraction.value = select(turns, turn, one)
                top.value = self._key_at(j, inside, fraction.value, y)[0]
            taken = (turns | (live & _holds(code.ABRUPT, j))) & (top.value > self.best[j])
            if any(code.FIRST):
                with when(some(taken & _holds(code.FIRST, j))):
                    rise = _Bracket(zero, fraction.value, g0, top.value, zero, taken)
                    fraction.value = self._locate(j, inside, rise, False)
                    self._key_at(j, inside, fraction.value, y)
            with when(some(taken)):
                moment = Moment(step.t + fraction.value * step.h, step.mode, zero, zero)
                code.watched(*moment, y, self.c, keys, values)
                self._keep(j, taken, top.value, values)
