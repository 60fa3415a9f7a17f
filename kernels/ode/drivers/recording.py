"""What every driver does around its steps: start a set, read it, cross its switches, finish it."""

import math
from dataclasses import dataclass

from kernels.ode.drivers import layout
from kernels.ode.drivers.events import Events
from kernels.ode.drivers.gates import Gates
from kernels.ode.drivers.instants import NEAR, NOTES, Instants
from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.ode.drivers.sampling import Sampler
from kernels.ode.drivers.segments import PLACES, Segments, Whole
from kernels.ode.drivers.sinking import Sinking
from kernels.ode.drivers.watching import Moment, Watcher
from kernels.simd.blocks import Block, block, copy_where, matrix, zeros
from kernels.simd.emitter import current
from kernels.simd.flow import Variable, each, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.tables import Call
from kernels.simd.values import Lanes, Mask, all_lanes, spread

# A state is clearly negative below these fractions of its own and of any state's greatest size.
_OWN_SIZE, _ANY_SIZE = 1e-6, 1e-12


@called
def _cut_short(inside: Interpolant, fraction: Lanes, t1: Lanes, y1: Block) -> Lanes:
    y, f, is_cut = block(len(y1)), block(len(y1)), fraction < 1.0
    inside.evaluate(fraction, y, f)
    copy_where(y1, y, is_cut)
    return select(is_cut, smaller(inside.step.t + fraction * inside.step.h, t1), t1)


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
    instants: Instants | None

    @classmethod
    def of(cls, code: ProblemCode, call: Call, work: Workspace) -> "Recorder":
        (t_end, max_steps), y, c = call.settings(2), work.y, work.c
        column, watcher, sampler, sinking, instants = zeros(1), None, None, None, None
        if keys := len(code.FIRST):
            watcher = Watcher(code, c, zeros(keys), zeros(code.VALUE_STARTS[-1]))
        if groups := len(code.GROUP_ROWS):
            sampler = Sampler(code, c, t_end, call.out, column, zeros(groups), zeros(groups))
        segment: Whole | Segments = Whole(t_end)
        if code.SWITCHED:
            # A lane's margins are read again whenever a neighbour's are, and must not change.
            current().copies = False
            segment = Segments(code, call.table, c, t_end, column, zeros(PLACES))
            gates = Gates.of(code, c) if code.SLIDES else None
            events = Events.of(code, y, c) if code.TIMED else None
            parts = segment, gates, events, watcher, sampler
            instants = Instants(code, y, c, max_steps, zeros(NOTES), *parts)
        lowest, highest = zeros(code.STATES), zeros(code.STATES)
        if code.RETURNING:
            sinking = Sinking.of(code, y, highest)
        parts_read = watcher, sampler, sinking
        return cls(code, y, c, t_end, column, lowest, highest, segment, *parts_read, instants)

    def start(self, fresh: Mask) -> None:
        y, zero = self.y, spread(0.0)
        for i in each(len(y)):
            # A state that starts below zero is not a compartment.
            self.lowest[i] = select(fresh, select(y[i] < 0.0, math.nan, 0.0), self.lowest[i])
            self.highest[i] = select(fresh, abs(y[i]), self.highest[i])
        for part in (self.watcher, self.sampler, self.sinking, self.instants):
            if part:
                part.restart(fresh)
        if self.instants:
            self._note_range()
        elif self.watcher:
            self.watcher.visit(fresh, Moment(zero, zero, spread(1.0), zero), y)

    @property
    def looks_inside(self) -> bool:
        return bool(self.watcher or self.sampler or self.code.SLIDES)

    @property
    def has_failed(self) -> Mask:
        return self.instants.has_failed if self.instants else all_lanes(False)

    def _sampled_until(self, t1: Lanes) -> Lanes:
        """A sample at the end of a step waits for whatever happens there."""
        if self.instants and (self.code.SLIDES or self.code.TIMED):
            return t1 - NEAR * self.instants.segments.scale(t1)
        return t1

    def near_gates(self, live: Mask, step: Step, work: Workspace) -> Mask:
        """The lanes that may cross one in this step, whose slopes at both ends are in k."""
        if not (self.instants and self.instants.gates):
            return all_lanes(False)
        doubtful, passed = self.instants.gates.wanted(live, step, work)
        if self.instants.events and any(self.code.IDLE_SIDES):
            with when(some(passed)):
                self.instants.events.lapse(passed, step.t, step.mode)
        return doubtful

    def look_inside(
        self, live: Mask, doubtful: Mask, step: Step, t1: Lanes, work: Workspace
    ) -> tuple[Lanes, Mask]:
        """Read what lies inside the step. `doubtful` are the live lanes that are near gates.

        A gate may end it before t1, and y1 is then moved there. Gives its end, and those lanes.
        """
        nobody, gates = all_lanes(False), self.instants and self.instants.gates
        watching = doubtful | (live & self.watcher.wanted(step, work)) if self.watcher else nobody
        sampling = live & self.sampler.wanted(self._sampled_until(t1)) if self.sampler else nobody
        end, fraction, crossed = Variable(t1), Variable(spread(1.0)), Variable(nobody)
        with when(some(doubtful | watching | sampling)):
            inside = Interpolant(step, matrix(self.code.TERMS, self.code.STATES), self.code.POWERS)
            self.code.interpolant(step, work, inside.terms)
            if gates:
                with when(some(doubtful)):
                    fraction.value, crossed.value = gates.locate(doubtful, inside, self.t_end)
                    end.value = _cut_short(inside, fraction.value, t1, work.y1)
            if self.watcher:
                self.watcher.refine(watching, inside, fraction.value)
            if self.sampler:
                self.sampler.take(sampling, inside, self._sampled_until(end.value))
        return end.value, crossed.value

    def _note_range(self) -> None:
        for i in each(len(self.y)):
            self.lowest[i] = smaller(self.y[i], self.lowest[i])
            self.highest[i] = larger(abs(self.y[i]), self.highest[i])

    def arrive(self, live: Mask, t: Lanes, crossed: Mask) -> None:
        """Take note of the state at the end of a step, and of what happens there."""
        self._note_range()
        if self.sinking:
            self.sinking.check(live, t)
        if self.instants:
            ending = live & (t >= self.segment.stop)
            if not self.code.TIMED:
                ending, crossed = ending & (t < self.t_end), crossed & (t < self.t_end)
            with when(some(ending | crossed), rare=True):
                self.instants.take(ending | crossed, ending, t, all_lanes(False))
                self._note_range()
            live = live & ~(ending | crossed)
        if self.watcher:
            edge = select(t >= self.t_end, 1.0, 0.0)
            self.watcher.visit(live, Moment(t, self.segment.mode, edge, spread(0.0)), self.y)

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

    def finish(self, done: Mask, outcome: Lanes, culprit: Lanes, strain: Lanes, t: Lanes) -> Block:
        """The rows of the output, up to the samples."""
        if self.sampler and (self.code.SLIDES or self.code.TIMED):
            self.sampler.take_here(done, self.y, self.t_end, None)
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
        if self.instants:
            for row in (layout.OUTCOME, layout.CULPRIT, layout.TIME):
                results[row] = select(self.has_failed, self.instants.notes[row], results[row])
        results[layout.NEGATIVE], results[layout.STRAIN] = self._first_negative(), strain
        code.finals(t, t, self.y, self.c, values)
        for j in each(code.FINALS):
            results[layout.RECORDS + j] = values[j]
        if self.watcher:
            for j in each(len(self.watcher.kept)):
                results[layout.RECORDS + code.FINALS + j] = self.watcher.kept[j]
        return results
