"""The driver for a fixed step: a tile of sets marches from 0 to t_end together."""

import math
from dataclasses import dataclass

from kernels.ode.drivers.interface import ProblemCode, Step, constants_of, workspace
from kernels.ode.drivers.layout import SOLVED, UNSTABLE
from kernels.ode.drivers.recording import Recorder
from kernels.simd.blocks import Block, block, copy, copy_where, fill
from kernels.simd.emitter import current
from kernels.simd.flow import Variable, as_long_as, each, forever, leave_if, loop
from kernels.simd.lanes import (
    ceil,
    larger,
    rounded_product,
    select,
    smaller,
    some,
    subnormals_flushed,
)
from kernels.simd.tables import Call, lane_of
from kernels.simd.values import Integer, Lanes, Mask, all_lanes, integer, spread

# The state is surveyed after each of the first steps, and from then on once in this many.
_SURVEY = 16
# A step whose estimated error is this fraction of the state's range has lost the solution.
_LOST = 0.1


@dataclass(frozen=True)
class _Grid:
    t_end: Lanes
    dt: Lanes
    # The last may be shorter than dt.
    steps: Integer

    def time(self, number: Integer) -> Lanes:
        return select(number < self.steps, rounded_product(number, self.dt), self.t_end)


class _Run:
    def __init__(self, code: ProblemCode, call: Call) -> None:
        self.code, self.call, self.work = code, call, workspace(code)
        self.record = Recorder.of(code, call, self.work)
        self.t = Variable(spread(0.0))
        # The greatest estimate for each state, times 6.
        self.errors = block(code.STATES)

    def find_rates(self) -> None:
        work = self.work
        self.code.clock(self.t.value, self.record.segment.mode, work.c, work.u)
        self.code.rates(work.y, work.c, work.u, work.k[0])

    def start(self, first: Integer) -> None:
        self.call.table.load(constants_of(self.code, self.work), 0, first)
        self.call.table.load(self.work.y, self.code.CONSTANTS, first)
        for lane in loop(0, current().width):
            lane_of(self.record.column, 0, lane).set(first + lane)
        fill(self.errors, 0.0)
        self.record.start(all_lanes(True))
        self.t.value = spread(0.0)
        self.find_rates()

    def advance(self, live: Mask, h: Lanes, t1: Lanes) -> Mask:
        """Gives the lanes that a gate stops."""
        step, work, crossed = (
            Step(self.t.value, self.record.segment.mode, h),
            self.work,
            all_lanes(False),
        )
        self.code.attempt(step, work)
        self.code.end_slopes(step, work)
        if self.record.looks_inside:
            doubtful = self.record.near_gates(live, step, work)
            t1, crossed = self.record.look_inside(live, doubtful, step, t1, work)
        copy_where(work.y, work.y1, live)
        self.t.value = t1
        return crossed

    def survey(self, live: Mask, h: Lanes, crossed: Mask) -> None:
        """The last stage and the final slope differ by what an embedded order-3 step would miss."""
        slope, stage = self.work.k[self.code.END], self.work.k[self.code.END - 1]
        for i in each(self.code.STATES):
            self.errors[i] = larger(abs(h * (slope[i] - stage[i])), self.errors[i])
        self.record.arrive(live, self.t.value, crossed)

    def advance_evenly(self, grid: _Grid) -> None:
        """In stretches of equal steps, each with a survey after it, to keep the inner loop lean."""
        done, everyone, k = Variable(integer(0)), all_lanes(True), self.work.k
        for _ in as_long_as(lambda: done.value < grid.steps):
            first, is_last = done.value + 1, done.value + 1 == grid.steps
            h = select(is_last, grid.t_end - grid.time(done.value), grid.dt)
            length = select(is_last | (first <= _SURVEY), 1, smaller(grid.steps - first, _SURVEY))
            stop = first + length.whole()
            for _ in forever():
                done.value += 1
                self.advance(everyone, h, grid.time(done.value))
                copy(k[0], k[self.code.END])
                leave_if(done.value + 1 == stop)
            self.survey(everyone, h, ~everyone)

    def advance_in_parts(self, grid: Lanes) -> None:
        """Lanes that meet a switch take the step in parts, while the others wait."""
        for _ in forever():
            t, failed = self.t.value, self.record.has_failed
            t1 = select(failed, grid, smaller(self.record.segment.stop, grid))
            live = (t < t1) & ~failed
            self.find_rates()
            h = select(live, t1 - t, 0.0)
            self.survey(live, h, self.advance(live, h, t1))
            leave_if(~some(self.t.value < grid))

    def deliver(self, first: Integer) -> None:
        error, state = _relative_error(self.errors, self.record.highest)
        outcome = select(error > _LOST, UNSTABLE, SOLVED)
        results = self.record.finish(all_lanes(True), outcome, state, error, self.t.value)
        self.call.out.store(results, 0, first)


def _relative_error(errors: Block, highest: Block) -> tuple[Lanes, Lanes]:
    """The worst, and its state, counted from 1."""
    greatest, worst, state = (Variable(spread(x)) for x in (1e-300, 1e-300, 0.0))
    for i in each(len(errors)):
        greatest.value = larger(highest[i], greatest.value)
    for i in each(len(errors)):
        error = errors[i] / (6.0 * (highest[i] + 1e-12 * greatest.value))
        first_to_overflow = (highest[i] == math.inf) & (state.value == 0.0)
        state.value = select((error > worst.value) | first_to_overflow, i + 1, state.value)
        worst.value = larger(error, worst.value)
    return worst.value, state.value


def driver(code: ProblemCode, call: Call) -> None:
    t_end, _, dt = call.settings(3)
    grid = _Grid(t_end, dt, larger(ceil(t_end / dt - 1e-9), 1.0).whole())
    with subnormals_flushed():
        run = _Run(code, call)
        for first in call.tiles():
            run.start(first)
            if code.SWITCHED:
                for number in loop(1, grid.steps + 1):
                    run.advance_in_parts(grid.time(number))
            else:
                run.advance_evenly(grid)
            run.deliver(first)
