"""The gates of each lane: which side they are on, and where in a step they are first crossed."""

from dataclasses import dataclass

from kernels.ode.drivers.bracketing import Stretch, rise
from kernels.ode.drivers.interface import InstantCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, Matrix, block, matrix, zeros
from kernels.simd.flow import Variable, each, forever, leave_if, look_up, loop, when
from kernels.simd.lanes import larger, select, some
from kernels.simd.routines import called
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread

# A step in which a margin may turn twice is cut to this fraction, again and again, until it is this
# share of what it was, or this share of the run.
_CUT, _LEAST_CUT, _SHORT = 0.4, 0.05, 1e-6


@dataclass(frozen=True)
class Gates:
    code: InstantCode
    c: Block
    # 1 while the solution has not left the threshold, and the margin with which it got there.
    on: Block
    offset: Block
    # The side to which it has been found to cross, or 0; and the margin's speed when last seen.
    wish: Block
    speed: Block

    @classmethod
    def of(cls, code: InstantCode, c: Block) -> "Gates":
        return cls(code, c, *(zeros(len(code.SLIDES)) for _ in range(4)))

    def __len__(self) -> int:
        return len(self.code.SLIDES)

    @property
    def side(self) -> Block:
        return Block(self.c.start + self.code.CONSTANTS, len(self))

    @property
    def sliding(self) -> Block:
        return Block(self.side.start + len(self), len(self))

    def restart(self, fresh: Mask) -> None:
        for row in (self.side, self.sliding, self.on, self.offset, self.wish, self.speed):
            for j in each(len(self)):
                row[j] = select(fresh, 0.0, row[j])

    def _margins(self, t: Lanes, mode: Lanes, y: Block, f: Block) -> Matrix:
        found = matrix(3, len(self))
        self.code.margins(t, mode, y, f, self.c, found[0], found[1], found[2])
        return found

    def _excess(self, j: Index, margins: Matrix) -> tuple[Lanes, Lanes]:
        """How far the gate is past its threshold, beyond rounding; and the slope of that."""
        sliding, side = self.sliding[j] > 0.0, self.side[j]
        margin = margins[0][j] - select(sliding, 0.0, self.offset[j])
        is_upward = sliding | (side < 0.0) | ((side == 0.0) & (margin > 0.0))
        sign = select(is_upward, 1.0, -1.0)
        return sign * margin - margins[2][j], sign * margins[1][j]

    def _is_free(self, j: Index) -> Mask:
        return (self.on[j] == 0.0) | (self.sliding[j] > 0.0)

    def _stretch(self, j: Index, length: Lanes, start: Matrix, end: Matrix) -> Stretch:
        return Stretch(length, *self._excess(j, start), *self._excess(j, end))

    def _turns(self, j: Index, excess: Stretch) -> Mask:
        """Whether the excess turns down inside the step, and could pass 0 as it does."""
        return self._is_free(j) & excess.turns_down & (excess.reach > 0.0)

    def _waves(self, j: Index, excess: Stretch) -> Mask:
        return self._is_free(j) & excess.is_wavy & (excess.reach > 0.0)

    def _is_lost(self, j: Index, excess: Lanes) -> Mask:
        """Its margin has become undefined."""
        return (excess != excess) & (self.side[j] != 0.0)

    def wanted(self, live: Mask, step: Step, work: Workspace) -> tuple[Mask, Mask]:
        """The lanes in which a crossing may have to be located in this step, which are left as
        they are; and those that have passed to an idle side.
        """
        start = self._margins(step.t, step.mode, work.y, work.k[0])
        end = self._margins(step.t + step.h, step.mode, work.y1, work.k[self.code.END])
        found, passed = Variable(all_lanes(False)), Variable(all_lanes(False))
        for j in each(len(self)):
            excess = self._stretch(j, step.h, start, end)
            bends, v1 = self._turns(j, excess) | self._waves(j, excess), excess.v1
            is_idle = self._leads_to_idle(j)
            found.value |= ((v1 > 0.0) & ~is_idle) | bends | self._is_lost(j, v1)
            passed.value |= (v1 > 0.0) & is_idle
        passing = live & ~found.value & passed.value
        with when(some(passing)):
            for j in loop(0, len(self)):
                own = passing & (self._excess(j, end)[0] > 0.0)
                self.side[j] = select(own, -self.side[j], self.side[j])
                self.on[j] = select(own, 0.0, self.on[j])
                self.offset[j] = select(own, 0.0, self.offset[j])
        self._release(live & ~found.value, end)
        return live & found.value, passing

    def _leads_to_idle(self, j: Index) -> Mask:
        if not any(self.code.IDLE_SIDES):
            return all_lanes(False)
        return self.side[j] * look_up(self.code.IDLE_SIDES, j) == -1.0

    def _release(self, chosen: Mask, margins: Matrix) -> None:
        """Forget the threshold where the solution is clear of it."""
        for j in each(len(self)):
            sign, noise = select(self.side[j] < 0.0, -1.0, 1.0), 2.0 * margins[2][j]
            clear = sign * margins[0][j] > noise + abs(self.offset[j])
            clear &= chosen & (self.sliding[j] == 0.0) & (self.side[j] != 0.0)
            self.on[j] = select(clear, 0.0, self.on[j])
            self.offset[j] = select(clear, 0.0, self.offset[j])
            self.side[j] = select(clear, sign, self.side[j])

    @called
    def _read(self, inside: Interpolant, fraction: Lanes, out: Matrix) -> None:
        y, f, step = block(self.code.STATES), block(self.code.STATES), inside.step
        inside.evaluate(fraction, y, f, self.code.GATED)
        t = step.t + fraction * step.h
        self.code.margins(t, step.mode, y, f, self.c, out[0], out[1], out[2])

    def _cut_for(
        self, j: Integer, live: Mask, inside: Interpolant, start: Matrix, end: Matrix, cut: Lanes
    ) -> Lanes:
        """The fraction at which this gate ends the step, which others have cut already."""
        _, v0, s0, v1, s1 = excess = self._stretch(j, cut * inside.step.h, start, end)
        between, fraction, top = matrix(3, len(self)), Variable(cut), Variable(v1)

        def excess_at(x: Lanes) -> tuple[Lanes, Lanes]:
            self._read(inside, x, between)
            return self._excess(j, between)

        turns = live & ~(v1 > 0.0) & self._turns(j, excess)
        with when(some(turns)):
            fraction.value = rise(lambda x: -excess_at(x)[1], cut, -s0, -s1, turns)
            top.value = select(turns, excess_at(fraction.value)[0], v1)
        crossed = live & (top.value > 0.0)
        # From a threshold on which it started, a step is taken again on the side that it shows.
        leaves = crossed & (self.side[j] == 0.0) & (self.sliding[j] == 0.0)
        self.wish[j] = select(leaves, select(end[0][j] > self.offset[j], 1.0, -1.0), self.wish[j])
        below = -larger(-v0, 1e-300)
        root = rise(lambda x: excess_at(x)[0], fraction.value, below, top.value, crossed & ~leaves)
        return select(leaves, 0.0, select(crossed, root, cut))

    @called
    def locate(self, live: Mask, inside: Interpolant, t_end: Lanes) -> tuple[Lanes, Mask]:
        """The fraction of the step that stands, and the lanes in which a gate is crossed there."""
        start, end, h = matrix(3, len(self)), matrix(3, len(self)), inside.step.h
        cut, hit = Variable(spread(1.0)), Variable(all_lanes(False))
        self._read(inside, spread(0.0), start)
        self._read(inside, spread(1.0), end)
        for _ in forever():
            length, waves = cut.value * h, Variable(all_lanes(False))
            for j in loop(0, len(self)):
                waves.value |= self._waves(j, self._stretch(j, length, start, end))
            shorter = live & waves.value & (length > _SHORT * t_end) & (cut.value > _LEAST_CUT)
            leave_if(~some(shorter))
            cut.value = select(shorter, _CUT * cut.value, cut.value)
            self._read(inside, cut.value, end)
        for j in loop(0, len(self)):
            before = cut.value
            cut.value = self._cut_for(j, live, inside, start, end, before)
            with when(some(cut.value < before)):
                self._read(inside, cut.value, end)
        for j in loop(0, len(self)):
            excess = self._excess(j, end)[0]
            hit.value |= (excess > 0.0) | self._is_lost(j, excess) | (self.wish[j] != 0.0)
        self._release(live, end)
        return cut.value, live & hit.value
