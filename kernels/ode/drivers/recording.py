"""What every driver does around its steps: start a set, read it, cross its switches, finish it."""

import math
from dataclasses import dataclass

from kernels.ode.drivers import layout
from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.ode.drivers.sampling import Sampler
from kernels.ode.drivers.segments import Segments, Whole
from kernels.ode.drivers.sinking import Sinking
from kernels.ode.drivers.watching import Moment, Watcher
from kernels.simd.blocks import Block, block, matrix, zeros
from kernels.simd.flow import Variable, each, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.tables import Call
from kernels.simd.values import Lanes, Mask, all_lanes, spread

# A state is clearly negative below these fractions of its own and of any state's greatest size.
_OWN_SIZE, _ANY_SIZE = 1e-6, 1e-12


@called
def _cross(
    code: ProblemCode, segments: Segments, watcher: Watcher | None, crossing: Mask, t: Lanes,
    y: Block, c: Block,
) -> None:  # fmt: skip
    before, shift, gains = segments.mode, block(1), block(code.TANGENTS)
    segments.enter_next(crossing, t)
    code.switch_shift(t, before, segments.mode, y, c, shift)
    if watcher:
        watcher.visit(crossing, Moment(t, before, spread(1.0), shift[0]), y)
    code.jumps(t, before, segments.mode, shift[0], y, c, gains)
    for i in each(code.TANGENTS):
        y[code.TANGENTS + i] += select(crossing, gains[i], 0.0)
    if watcher:
        watcher.visit(crossing, Moment(t, segments.mode, spread(1.0), shift[0]), y)


@dataclass(frozen=True)
class Recorder:
    code: ProblemCode
    y: Block
    c: Block
    t_end: Lanes
    # The column of each lane's set, which the driver fills in.
    column: Block
    # Each state's least value and greatest size so far.
    lowest: Block
    highest: Block
    segment: Whole | Segments
    watcher: Watcher | None
    sampler: Sampler | None
    sinking: Sinking | None

    @classmethod
    def of(cls, code: ProblemCode, call: Call, work: Workspace, t_end: Lanes) -> "Recorder":
        column, watcher, sampler, sinking = zeros(1), None, None, None
        segment: Whole | Segments = Whole(t_end)
        if code.SWITCHED:
            segment = Segments(call.table, code.CONSTANTS + code.STATES, column, zeros(3))
        if keys := len(code.FIRST):
            watcher = Watcher(code, work.c, zeros(keys), zeros(code.VALUE_STARTS[-1]))
        if groups := len(code.GROUP_ROWS):
            sampler = Sampler(code, work.c, t_end, call.out, column, zeros(groups), zeros(groups))
        lowest, highest = zeros(code.STATES), zeros(code.STATES)
        if code.RETURNING:
            sinking = Sinking.of(code, work.y, highest)
        return cls(
            code, work.y, work.c, t_end, column, lowest, highest, segment, watcher, sampler, sinking
        )

    def start(self, fresh: Mask) -> None:
        y, zero = self.y, spread(0.0)
        for i in each(len(y)):
            # A state that starts below zero is not a compartment.
            self.lowest[i] = select(fresh, select(y[i] < 0.0, math.nan, 0.0), self.lowest[i])
            self.highest[i] = select(fresh, abs(y[i]), self.highest[i])
        if isinstance(self.segment, Segments):
            self.segment.restart(fresh)
        if self.watcher:
            self.watcher.restart(fresh)
            self.watcher.visit(fresh, Moment(zero, self.segment.mode, spread(1.0), zero), y)
        if self.sampler:
            self.sampler.restart(fresh)
        if self.sinking:
            self.sinking.restart(fresh)

    @property
    def looks_inside(self) -> bool:
        return bool(self.watcher or self.sampler)

    def look_inside(self, live: Mask, step: Step, t1: Lanes, work: Workspace) -> None:
        """Read what lies inside the step, which ends at t1. The slopes at its ends are in k."""
        watching = live & self.watcher.wanted(step, work) if self.watcher else all_lanes(False)
        sampling = live & self.sampler.wanted(t1) if self.sampler else all_lanes(False)
        with when(some(watching | sampling)):
            inside = Interpolant(step, matrix(self.code.TERMS, self.code.STATES))
            self.code.interpolant(step, work, inside.terms)
            if self.watcher:
                self.watcher.refine(watching, inside)
            if self.sampler:
                self.sampler.take(sampling, inside, t1)

    def arrive(self, live: Mask, t: Lanes) -> None:
        """Take note of the state at the end of a step, and pass the switch if there is one."""
        y = self.y
        for i in each(len(y)):
            self.lowest[i] = smaller(y[i], self.lowest[i])
            self.highest[i] = larger(abs(y[i]), self.highest[i])
        if self.sinking:
            self.sinking.check(live, t)
        if isinstance(self.segment, Segments):
            crossing = live & (t >= self.segment.stop) & (t < self.t_end)
            with when(some(crossing), rare=True):
                _cross(self.code, self.segment, self.watcher, crossing, t, y, self.c)
            live = live & ~crossing
        if self.watcher:
            edge = select(t >= self.t_end, 1.0, 0.0)
            self.watcher.visit(live, Moment(t, self.segment.mode, edge, spread(0.0)), y)

    def _first_negative(self) -> Lanes:
        """The first compartment that went clearly negative, counted from 1; or 0."""
        count, greatest, found = (
            self.code.COMPARTMENTS,
            Variable(spread(0.0)),
            Variable(spread(0.0)),
        )
        for i in each(count):
            greatest.value = larger(self.highest[i], greatest.value)
        for i in each(count):
            limit = _OWN_SIZE * self.highest[i] + _ANY_SIZE * greatest.value
            first = (self.lowest[i] < -limit) & (found.value == 0.0)
            found.value = select(first, i + 1, found.value)
        return found.value

    def finish(self, outcome: Lanes, culprit: Lanes, strain: Lanes, t: Lanes) -> Block:
        """The rows of the output, up to the samples."""
        code, flaw = self.code, Variable(spread(0.0))
        results, values = (
            block(layout.RECORDS + code.FINALS + code.VALUE_STARTS[-1]),
            block(code.FINALS),
        )
        for i in each(code.STATES):
            flaw.value += self.y[i] - self.y[i]
        outcome, time = select(flaw.value == 0.0, outcome, layout.NOT_FINITE), t
        if self.sinking:
            sunk = (outcome == layout.SOLVED) & self.sinking.may_matter()
            outcome = select(sunk, layout.UNDERFLOWS, outcome)
            culprit = select(sunk, self.sinking.state.value, culprit)
            time = select(sunk, self.sinking.time.value, t)
        results[layout.OUTCOME], results[layout.CULPRIT], results[layout.TIME] = (
            outcome,
            culprit,
            time,
        )
        results[layout.NEGATIVE], results[layout.STRAIN] = self._first_negative(), strain
        code.finals(t, t, self.y, self.c, values)
        for j in each(code.FINALS):
            results[layout.RECORDS + j] = values[j]
        if self.watcher:
            for j in each(len(self.watcher.kept)):
                results[layout.RECORDS + code.FINALS + j] = self.watcher.kept[j]
        return results
