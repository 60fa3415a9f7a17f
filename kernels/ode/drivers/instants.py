"""An instant at which something happens: gates are crossed, a segment ends, events fire.

Each lane takes these one at a time and in that order, as *moves*. A move has its own shift, which
the triggers that it turns true inherit, so sensitivities are right for causes that only coincide.
"""

import math
from dataclasses import dataclass

from kernels.ode.drivers import layout, sides
from kernels.ode.drivers.events import Events
from kernels.ode.drivers.gates import Gates
from kernels.ode.drivers.interface import ProblemCode
from kernels.ode.drivers.sampling import Sampler
from kernels.ode.drivers.segments import Segments
from kernels.ode.drivers.watching import Moment, Watcher
from kernels.simd.blocks import Block, block, zeros
from kernels.simd.flow import Variable, Variables, each, leave_if, loop, when
from kernels.simd.lanes import larger, select, some
from kernels.simd.routines import called
from kernels.simd.values import Lanes, Mask, Number, all_lanes, spread

# A sample within this share of its time from an instant is read at that instant.
NEAR = 1e-10
# An event that fires again within this share of the time has begun to fire without end.
_ENDLESS = 1e-9
# Of `notes`: a failure as in `layout`, the crossings and firings so far, and the last move's time
# and shift.
_COUNT, _LAST, _LAST_SHIFT, NOTES = range(layout.TIME + 1, layout.TIME + 5)


@dataclass
class _Move(Variables):
    mode: Lanes
    shift: Lanes
    # The gate to cross and the event to fire, counted from 1, or 0.
    gate: Lanes
    event: Lanes
    # The lanes that are still moving, and those that have yet to enter their next segment.
    active: Mask
    entering: Mask


@dataclass(frozen=True)
class Instants:
    code: ProblemCode
    y: Block
    c: Block
    max_steps: Lanes
    notes: Block
    segments: Segments
    gates: Gates | None
    events: Events | None
    watcher: Watcher | None
    sampler: Sampler | None

    @property
    def has_failed(self) -> Mask:
        return self.notes[layout.OUTCOME] > 0.0

    def restart(self, fresh: Mask) -> None:
        zero = spread(0.0)
        for i in range(NOTES):
            self.notes[i] = select(fresh, 0.0, self.notes[i])
        self.segments.restart(fresh)
        self.code.enter(self.segments.mode, self.c)
        if self.gates:
            self.gates.restart(fresh)
        if self.events:
            self.events.restart(fresh, -self.segments.just_after(zero))
            # Triggers first see the start as it is, before any rate has acted.
            self.take(fresh, all_lanes(False), zero, fresh)
        self.take(fresh, fresh, zero, all_lanes(False) if self.events else fresh)

    def _fail(self, culprit: Lanes, outcome: Number, t: Lanes) -> None:
        new = (culprit > 0.0) & ~self.has_failed
        for row, value in ((layout.OUTCOME, outcome), (layout.CULPRIT, culprit), (layout.TIME, t)):
            self.notes[row] = select(new, value, self.notes[row])

    def _notice(self, chosen: Mask, t: Lanes, move: _Move) -> None:
        if self.events:
            undefined = self.events.notice(chosen, t, move.mode, move.shift)
            self._fail(undefined, layout.TRIGGER_UNDEFINED, t)

    @called
    def _carry(self, t: Lanes, mode: Lanes, shift: Lanes) -> None:
        """Move the sensitivities along the flow."""
        code, u, f = self.code, block(self.code.CLOCKS), block(self.code.STATES)
        with when(some(shift != 0.0)):
            code.clock(t, mode, self.c, u)
            code.rates(self.y, self.c, u, f)
            for i in each(code.TANGENTS):
                self.y[code.TANGENTS + i] += select(shift == 0.0, 0.0, f[i] * shift)

    def _settle(self, t: Lanes, move: _Move, still: Mask) -> None:
        """Give each gate its side, and look at the triggers whenever all sides agree."""
        if not self.gates:
            return self._notice(move.active, t, move)
        restless, last = Variable(move.active), Variable(spread(0.0))
        for _ in loop(0, 20 + 2 * len(self.gates)):
            found = sides.survey(self.gates, t, move.mode, self.y)
            by_value = sides.by_value(self.gates, restless.value, found)
            agreed = restless.value & (by_value == 0.0)
            self._notice(agreed, t, move)
            last.value = larger(by_value, sides.by_speed(self.gates, agreed & ~still, found))
            settled = restless.value & (last.value == 0.0)
            tangled = select(settled, sides.tangled(self.gates, found), 0.0)
            self._fail(tangled, layout.CANNOT_SLIDE, t)
            restless.value = last.value > 0.0
            leave_if(~some(restless.value))
        return self._fail(last.value, layout.CANNOT_SLIDE, t)

    def _choose(self, move: _Move, gate_shifts: Block, switch_shift: Lanes) -> Mask:
        """Set each lane's next move. Gives the lanes that have one."""
        move.gate = move.event = move.shift = spread(0.0)
        if self.events:
            move.event, move.shift = self.events.first_waiting()
        move.shift = select(move.entering, switch_shift, move.shift)
        for j in loop(len(self.gates) - 1, -1, -1) if self.gates else ():
            assert self.gates
            move.gate = select(self.gates.wish[j] != 0.0, j + 1, move.gate)
            move.shift = select(self.gates.wish[j] != 0.0, gate_shifts[j], move.shift)
        live = move.active & ~self.has_failed
        move.gate = select(live, move.gate, 0.0)
        move.event = select(live & ~move.entering & (move.gate == 0.0), move.event, 0.0)
        move.shift = select(live, move.shift, 0.0)
        return live & (move.entering | (move.gate + move.event > 0.0))

    def _cross(self, gates: Gates, t: Lanes, move: _Move, share: float) -> None:
        """Go to the threshold itself if `share` is 0, and to the other side if it is 1."""
        for j in loop(0, len(gates)):
            own = move.gate == j + 1
            gates.side[j] = select(own, share * gates.wish[j], gates.side[j])
            gates.wish[j] = select(own, (1.0 - share) * gates.wish[j], gates.wish[j])
        self._notice(move.gate > 0.0, t, move)

    def _make(self, t: Lanes, move: _Move, still: Mask) -> None:
        if self.code.TANGENTS:
            self._carry(t, move.mode, move.shift)
        if self.gates:
            with when(some(move.gate > 0.0)):
                for share in (0.0, 1.0) if self.events else (1.0,):
                    self._cross(self.gates, t, move, share)
        enters = move.active & move.entering & (move.gate == 0.0)
        with when(some(enters)):
            move.mode, move.entering = (
                select(enters, self.segments.mode, move.mode),
                move.entering & ~enters,
            )
            self.code.enter(move.mode, self.c)
        if self.events:
            with when(some(move.event > 0.0)):
                gap = self.events.fire(move.event, t, move.mode, move.shift)
                endless = (gap > 0.0) & (gap < _ENDLESS * self.segments.scale(t))
                self._fail(select(endless, move.event, 0.0), layout.FIRES_ENDLESSLY, t)
                if self.gates and any(self.code.CLAMPED_BY):
                    sides.put_back(self.gates, move.event)
        self._settle(t, move, still)
        if self.code.TANGENTS:
            self._carry(t, move.mode, -move.shift)

    def _count(self, t: Lanes, move: _Move, is_last: Mask) -> None:
        self.notes[_COUNT] += select(move.gate + move.event > 0.0, 1.0, 0.0)
        over = is_last | (self.notes[_COUNT] > 0.5 * self.max_steps)
        self._fail(select(over, move.event, 0.0), layout.FIRES_ENDLESSLY, t)
        self._fail(select(over, move.gate, 0.0), layout.CHATTERS, t)

    def _reach_gates(self, chosen: Mask, t: Lanes, mode: Lanes, shifts: Block) -> Mask:
        """Sets each gate's shift, and gives the lanes in which one is to be crossed."""
        gates, found = self.gates, Variable(all_lanes(False))
        if not gates:
            return found.value
        sides.arrive(gates, chosen, sides.survey(gates, t, mode, self.y), self.y)
        self.code.gate_shifts(t, mode, self.y, self.c, shifts)
        for j in loop(0, len(gates)):
            found.value |= gates.wish[j] != 0.0
            # A threshold on which the solution started is left when the last move let it.
            inherited = select(t == self.notes[_LAST], self.notes[_LAST_SHIFT], 0.0)
            shifts[j] = select(gates.side[j] == 0.0, inherited, shifts[j])
        return found.value

    def _look_ahead(self, gates: Gates, ending: Mask, reached: Mask, t: Lanes, mode: Lanes) -> Mask:
        """Of the lanes that have reached a gate, those that cross it."""
        crossing = Variable(reached)
        with when(some(ending & reached), rare=True):
            self.code.enter(self.segments.mode, self.c)
            ahead = sides.survey(gates, t, self.segments.mode, self.y)
            self.code.enter(mode, self.c)
            crossing.value = sides.only_touch(gates, ending, ahead)
        return crossing.value

    def _visit(self, chosen: Mask, t: Lanes, mode: Lanes, shift: Lanes) -> None:
        if self.watcher:
            _visit(self.watcher, chosen, Moment(t, mode, spread(1.0), shift), self.y)

    @called
    def take(self, chosen: Mask, ending: Mask, t: Lanes, starting: Mask) -> None:
        """`ending` are the lanes whose segment ends here. Those `starting` have no past."""
        code, segments, events, zero = self.code, self.segments, self.events, spread(0.0)
        move = _Move(segments.mode, zero, zero, zero, chosen, ending)
        gate_shifts, switch_shift = zeros(len(code.SLIDES)), zeros(1)
        crossing = self._reach_gates(chosen & ~starting, t, move.mode, gate_shifts)
        if events:
            events.call_due(ending | starting, segments.just_after(t))
        segments.enter_next(ending, t, events.next_time() if events else spread(math.inf))
        if self.gates:
            crossing = self._look_ahead(self.gates, ending, crossing, t, move.mode)
        code.switch_shift(t, move.mode, segments.mode, self.y, self.c, switch_shift)
        if self.sampler and events:
            # With the trigger t > 5, the value at 5 is still the old one.
            until = t + NEAR * segments.scale(t)
            self.sampler.take_here(ending & ~crossing, self.y, until, events)
        self._choose(move, gate_shifts, switch_shift[0])
        # A corner of an input does not move, but an event that falls on it may.
        waiting = events.first_waiting()[1] if events else zero
        self._visit(
            chosen & ~starting, t, move.mode, select(move.shift == 0.0, waiting, move.shift)
        )
        saved = self.watcher.copy() if self.watcher and code.TANGENTS else None
        most = 100 + 4 * (len(code.SLIDES) + len(code.TIMED))
        for number in loop(1, most + 1):
            self._count(t, move, spread(number) == most)
            self._make(t, move, starting & ~ending)
            if code.TANGENTS:
                if self.watcher:
                    # A peak or a first time takes the shift of the move that brings it about.
                    moment = Moment(t, move.mode, spread(1.0), move.shift)
                    self.watcher.visit(move.active & (t > 0.0), moment, self.y, saved)
                self.notes[_LAST] = select(move.active, t, self.notes[_LAST])
                self.notes[_LAST_SHIFT] = select(move.active, move.shift, self.notes[_LAST_SHIFT])
            move.active = self._choose(move, gate_shifts, switch_shift[0])
            leave_if(~some(move.active))
        self._visit(chosen, t, move.mode, zero)


@called
def _visit(watcher: Watcher, chosen: Mask, moment: Moment, y: Block) -> None:
    watcher.visit(chosen, moment, y)
