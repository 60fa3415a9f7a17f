"""The events of each lane: which are waiting to fire, and firing them."""

import math
from dataclasses import dataclass

from kernels.ode.drivers.interface import InstantCode
from kernels.simd.blocks import Block, block, zeros
from kernels.simd.flow import Variable, holds, look_up, loop, when
from kernels.simd.lanes import select, smaller, some
from kernels.simd.routines import called
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread


@dataclass(frozen=True)
class Events:
    code: InstantCode
    y: Block
    c: Block
    # For each event: its trigger when last seen, whether it waits to fire, and with which shift.
    was_true: Block
    waiting: Block
    shift: Block
    # Its next time on the schedule with that time's shift, and when it last fired.
    time: Block
    time_shift: Block
    fired: Block
    # One for each target: the values from when its event's trigger turned true.
    early: Block

    @classmethod
    def of(cls, code: InstantCode, y: Block, c: Block) -> "Events":
        rows = (zeros(len(code.TIMED)) for _ in range(6))
        return cls(code, y, c, *rows, zeros(len(code.TARGETS)))  # type: ignore[call-arg]

    def __len__(self) -> int:
        return len(self.code.TIMED)

    def restart(self, fresh: Mask, just_before: Lanes) -> None:
        for e in loop(0, len(self)):
            was_true = select(holds(self.code.AT_START, e), 0.0, 1.0)
            self.was_true[e] = select(fresh, was_true, self.was_true[e])
            self.waiting[e] = select(fresh, 0.0, self.waiting[e])
            self.fired[e] = select(fresh, -math.inf, self.fired[e])
        self._schedule(fresh, just_before)

    @called
    def _schedule(self, chosen: Mask, after: Lanes) -> None:
        times, shifts = zeros(len(self)), zeros(len(self))
        self.code.next_times(after, self.c, times, shifts)
        for e in loop(0, len(self)):
            self.time[e] = select(chosen, times[e], self.time[e])
            self.time_shift[e] = select(chosen, shifts[e], self.time_shift[e])

    def call_due(self, chosen: Mask, now: Lanes) -> None:
        """Let the events wait whose time has come."""
        if any(self.code.TIMED):
            for e in loop(0, len(self)):
                self._wait(e, chosen & (self.time[e] <= now), self.time_shift[e])
            self._schedule(chosen, now)

    def next_time(self) -> Lanes:
        found = Variable(spread(math.inf))
        for e in loop(0, len(self)):
            found.value = smaller(self.time[e], found.value)
        return found.value

    def _wait(self, e: Index, chosen: Mask, shift: Lanes) -> None:
        self.waiting[e] = select(chosen, 1.0, self.waiting[e])
        self.shift[e] = select(chosen, shift, self.shift[e])

    @called
    def _new_values(self, t: Lanes, mode: Lanes, shift: Lanes, out: Block) -> None:
        self.code.new_values(t, mode, shift, self.y, self.c, out)

    def _targets(self, e: Integer) -> tuple[Integer, Integer]:
        return look_up(self.code.TARGET_STARTS, e), look_up(self.code.TARGET_STARTS, e + 1)

    @called
    def would_fire(self, t: Lanes) -> Mask:
        """With conditions on time judged at t itself."""
        triggers, found = block(len(self)), Variable(all_lanes(False))
        self.code.triggers(t, t, self.y, self.c, triggers)
        for e in loop(0, len(self)):
            found.value |= (self.waiting[e] > 0.0) | (triggers[e] > self.was_true[e])
        return found.value

    @called
    def notice(self, chosen: Mask, t: Lanes, mode: Lanes, shift: Lanes) -> Lanes:
        """Look at the triggers. Gives an event whose own is undefined, counted from 1; or 0."""
        code, triggers, values = self.code, block(len(self)), block(len(self.early))
        code.triggers(t, mode, self.y, self.c, triggers)
        undefined = Variable(spread(0.0))
        for e in loop(0, len(self)):
            is_true = triggers[e] > 0.0
            rises = chosen & is_true & (self.was_true[e] == 0.0)
            self.was_true[e] = select(chosen, triggers[e], self.was_true[e])
            self._wait(e, rises, shift)
            lapses = chosen & ~is_true & ~holds(code.PERSISTENT, e)
            self.waiting[e] = select(lapses, 0.0, self.waiting[e])
            undefined.value = select(chosen & (triggers[e] != triggers[e]), e + 1, undefined.value)
            if any(code.EARLY):
                with when(some(rises)):
                    self._new_values(t, mode, shift, values)
                    for i in loop(*self._targets(e)):
                        self.early[i] = select(rises, values[i], self.early[i])
        return undefined.value

    def lapse(self, chosen: Mask, t: Lanes, mode: Lanes) -> None:
        """Look at the triggers where none can have turned true."""
        triggers = block(len(self))
        self.code.triggers(t, mode, self.y, self.c, triggers)
        for e in loop(0, len(self)):
            self.was_true[e] = select(chosen & (triggers[e] == 0.0), 0.0, self.was_true[e])

    def first_waiting(self) -> tuple[Lanes, Lanes]:
        """Its number, counted from 1, or 0; and its shift."""
        number, shift = Variable(spread(0.0)), Variable(spread(0.0))
        for e in loop(len(self) - 1, -1, -1):
            number.value = select(self.waiting[e] > 0.0, e + 1, number.value)
            shift.value = select(self.waiting[e] > 0.0, self.shift[e], shift.value)
        return number.value, shift.value

    def fire(self, number: Lanes, t: Lanes, mode: Lanes, shift: Lanes) -> Lanes:
        """Gives the time since that event's trigger last made it fire."""
        code, values, gap = self.code, block(len(self.early)), Variable(spread(math.inf))
        self._new_values(t, mode, shift, values)
        for e in loop(0, len(self)):
            own = number == e + 1
            with when(some(own)):
                gap.value = select(own & holds(code.PACED, e), t - self.fired[e], gap.value)
                self.waiting[e] = select(own, 0.0, self.waiting[e])
                self.fired[e] = select(own, t, self.fired[e])
                for i in loop(*self._targets(e)):
                    value = select(holds(code.EARLY, e), self.early[i], values[i])
                    state = look_up(code.TARGETS, i)
                    self.y[state] = select(own, value, self.y[state])
        return gap.value
