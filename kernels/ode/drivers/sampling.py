"""Values at given times, read from each step's interpolant straight into the output."""

import math
from dataclasses import dataclass

from kernels.ode.drivers.events import Events
from kernels.ode.drivers.interface import ProblemCode
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, block
from kernels.simd.flow import Variable, as_long_as, each, lanes_in, look_up, loop, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.tables import Table, lane_of
from kernels.simd.values import Index, Lanes, Mask, all_lanes, spread


@dataclass(frozen=True)
class Sampler:
    code: ProblemCode
    c: Block
    t_end: Lanes
    out: Table
    column: Block
    # For each group, the number and the time of its next sample.
    index: Block
    due: Block

    def _schedule(self, group: Index, chosen: Mask, index: Lanes) -> None:
        start, spacing = block(len(self.due)), block(len(self.due))
        self.code.sample_times(self.c, start, spacing)
        due = smaller(larger(start[group] + index * spacing[group], 0.0), self.t_end)
        due = select(index < look_up(self.code.GROUP_COUNTS, group), due, math.inf)
        self.index[group] = select(chosen, index, self.index[group])
        self.due[group] = select(chosen, due, self.due[group])

    def restart(self, fresh: Mask) -> None:
        for group in loop(0, len(self.due)):
            self._schedule(group, fresh, spread(0.0))

    def wanted(self, t1: Lanes) -> Mask:
        found = Variable(all_lanes(False))
        for group in each(len(self.due)):
            found.value |= self.due[group] <= t1
        return found.value

    def _write(self, group: Index, chosen: Mask, values: Block) -> None:
        code = self.code
        row, count = look_up(code.GROUP_ROWS, group), look_up(code.GROUP_COUNTS, group)
        for lane in lanes_in(chosen):
            first = row + lane_of(self.index, group, lane).whole()
            column = lane_of(self.column, 0, lane).whole()
            for member in loop(0, look_up(code.GROUP_MEMBERS, group)):
                self.out.cell(first + member * count, column).set(lane_of(values, member, lane))

    def _take_group(self, group: Index, live: Mask, inside: Interpolant, t1: Lanes) -> None:
        y, f = block(self.code.STATES), block(self.code.STATES)
        values = block(max(self.code.GROUP_MEMBERS))
        for _ in as_long_as(lambda: some(live & (self.due[group] <= t1))):
            time = self.due[group]
            inside.evaluate((time - inside.step.t) / inside.step.h, y, f)
            self.code.sampled(group, time, time, y, self.c, values)
            self._write(group, live & (time <= t1), values)
            self._schedule(group, live & (time <= t1), self.index[group] + 1.0)

    @called
    def take(self, live: Mask, inside: Interpolant, t1: Lanes) -> None:
        for group in loop(0, len(self.due)):
            self._take_group(group, live, inside, t1)

    @called
    def take_here(self, chosen: Mask, y: Block, until: Lanes, events: Events | None) -> None:
        """Read y for the samples up to `until`, unless one of these events comes first."""
        values = block(max(self.code.GROUP_MEMBERS))
        for group in loop(0, len(self.due)):
            self._take_group_here(group, chosen & (self.due[group] <= until), y, values, events)

    def _take_group_here(
        self, group: Index, due: Mask, y: Block, values: Block, events: Events | None
    ) -> None:
        with when(some(due)):
            time = self.due[group]
            taken = due & ~events.would_fire(time) if events else due
            self.code.sampled(group, time, time, y, self.c, values)
            self._write(group, taken, values)
            self._schedule(group, taken, self.index[group] + 1.0)
