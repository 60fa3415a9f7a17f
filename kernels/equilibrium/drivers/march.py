"""The driver that takes each set a given number of steps further, then looks for a root nearby."""

from typing import Protocol

from kernels.equilibrium.drivers.newton import ROUNDING, NewtonCode, find_root
from kernels.ode.drivers.allowance import keep_roots_real
from kernels.ode.drivers.control import error_weights, first_step, squared_error, step_factor
from kernels.ode.drivers.interface import Step, workspace
from kernels.simd.blocks import block, combine, copy, copy_where, matrix
from kernels.simd.flow import Variable, each, look_up, loop
from kernels.simd.lanes import larger, select, smaller, subnormals_flushed
from kernels.simd.tables import Call
from kernels.simd.values import Index, Integer, Lanes, Mask, all_lanes, spread

# Groups of rows with one row for each state. The first three are carried from round to round.
STATE, DRIFT, HIGHEST, ROOT, LOW, HIGH, GROUPS = range(7)
# Rows after those. The first three are carried. STEP is 0 before the first, SCALE is the least
# initial state that is not 0, and SPEED the fastest rate over its state's range.
STEP, DOUBT, SCALE, DISTANCE, BEND, SPEED, NOTES = range(7)
# An infection is kept above this, since an underflow to 0 would be an extinction for good.
FLOOR = 1e-200
# A state that starts at 0 is measured against this share of SCALE until it has grown past that.
_NEWBORN = 1e-3
# A rate below these shares of SCALE and of its own state comes from the marcher's trickle.
_UNFELT, _UNFELT_SHARE = 1e-50, 1e-30
# Below this share of SCALE, a state holds only the trickle.
TRACE = 1e-40
# A state that the trickle holds has fallen below this share of its greatest size.
_DEAD = 1e-9


class MarchCode(NewtonCode, Protocol):
    GAMMA: float
    # For each state, whether it could grow again from next to nothing.
    CAN_RETURN: tuple[bool, ...]


class _March:
    def __init__(self, code: MarchCode, call: Call) -> None:
        self.code, self.call = code, call
        self.rows, self.notes = matrix(GROUPS, code.STATES), block(NOTES)
        self.work = workspace(code)._replace(y=self.rows[STATE])
        self.h, self.doubt = Variable(spread(0.0)), Variable(spread(0.0))

    def start(self, first: Integer, first_change: Lanes) -> None:
        code, table, work, carried = self.code, self.call.table, self.work, block(DISTANCE)
        table.load(work.c, 0, first)
        for group in range(ROOT):
            table.load(self.rows[group], code.CONSTANTS + group * code.STATES, first)
        table.load(carried, code.CONSTANTS + ROOT * code.STATES, first)
        copy(self.rows[LOW], work.y)
        copy(self.rows[HIGH], work.y)
        code.rates(work.y, work.c, work.u, work.k[0])
        pace = smaller(first_step(first_change, work.y, work.k[0], carried[SCALE]), 1e100)
        self.h.value = select(carried[STEP] == 0.0, pace, carried[STEP])
        self.doubt.value, self.notes[SCALE] = carried[DOUBT], carried[SCALE]

    def accept(self, accepted: Mask) -> None:
        rows, y1 = self.rows, self.work.y1
        for i in each(len(y1)):
            sunk = (rows[STATE][i] != 0.0) & (abs(y1[i]) < FLOOR)
            y = select(sunk, FLOOR * spread(look_up(self.code.CAN_RETURN, i)), y1[i])
            y = rows[STATE][i] = select(accepted, y, rows[STATE][i])
            rows[HIGHEST][i] = larger(abs(y), rows[HIGHEST][i])
            rows[LOW][i], rows[HIGH][i] = smaller(y, rows[LOW][i]), larger(y, rows[HIGH][i])

    def propagate_error(self, accepted: Mask, h: Lanes) -> Lanes:
        """Carry the accumulated error through the step, and give its size across the flow.

        It grows large only where neighbouring trajectories part, as they do at a basin's edge.
        """
        code, work, rows = self.code, self.work, self.rows
        drift, factor = block(code.STATES), 1.0 / (code.GAMMA * h)
        copy(drift, rows[DRIFT])
        for _ in loop(0, round(1 / code.GAMMA)):
            combine(drift, None, factor, (1.0, drift))
            code.SOLVER.solve(work.lu, drift)
        combine(drift, drift, 1.0, (1.0, work.e[0]))
        copy_where(rows[DRIFT], drift, accepted)
        own, cross, flow = (Variable(spread(1e-300)) for _ in range(3))
        for i in each(code.STATES):
            inverse = 1.0 / (rows[HIGHEST][i] + 1e-300)
            a, b = drift[i] * inverse, h * work.k[0][i] * inverse
            own.value += a * a
            cross.value += a * b
            flow.value += b * b
        # Along the flow an error only changes the timing, unless the flow has all but stopped.
        return select(accepted, own.value - cross.value * cross.value / (flow.value + 1e-4), 0.0)

    def is_moving(self) -> Mask:
        """Neither rounding counts, nor the trickle where it runs into a far larger state."""
        work, moving = self.work, Variable(all_lanes(False))
        for i in each(len(work.y)):
            trickle = smaller(_UNFELT * self.notes[SCALE], _UNFELT_SHARE * abs(work.y[i]))
            moving.value |= ~(abs(work.k[0][i]) <= ROUNDING * work.noise[i] + trickle)
        return moving.value

    def advance(self, tolerance: Lanes) -> None:
        code, work, h = self.code, self.work, self.h.value
        code.rates(work.y, work.c, work.u, work.k[0])
        code.term_sizes(work.y, work.c, work.u, work.noise)
        # At rest, longer and longer steps would only let rounding wander.
        moving = self.is_moving()
        code.attempt(step := Step(spread(0.0), spread(0.0), h), work)
        newborn = _NEWBORN * self.notes[SCALE]

        def absolute(i: Index) -> Lanes:
            small = (self.rows[HIGHEST][i] < newborn) | (work.y[i] == 0.0)
            return select(small, tolerance * newborn, 0.0)

        weights = error_weights(code, step, work, tolerance, absolute)
        error = squared_error(work.e, weights)
        accepted = moving & (error <= 1.0)
        keep_roots_real(code, work, tolerance, weights, self.rows[HIGHEST])
        self.accept(accepted)
        self.doubt.value = larger(self.propagate_error(accepted, h), self.doubt.value)
        self.h.value = select(moving, smaller(h * step_factor(error, code.ERROR_ORDER), 1e150), h)

    def deliver(self, first: Integer) -> None:
        work, rows, notes = self.work, self.rows, self.notes
        notes[STEP], notes[DOUBT], notes[SPEED] = self.h.value, self.doubt.value, 0.0
        for i in each(len(work.y)):
            speed = (abs(work.k[0][i]) - ROUNDING * work.noise[i]) / (rows[HIGHEST][i] + 1e-300)
            notes[SPEED] = larger(notes[SPEED], speed)
        notes[DISTANCE], notes[BEND] = find_root(
            self.code, work.y, rows[HIGHEST], work.c, rows[ROOT]
        )
        # The trickle holds a double root far above its own size.
        self.code.term_sizes(rows[ROOT], work.c, work.u, work.noise)
        for i in each(len(work.y)):
            held = (work.noise[i] > 0.0) & (work.noise[i] < _UNFELT * notes[SCALE])
            small = abs(rows[ROOT][i]) < _DEAD * rows[HIGHEST][i]
            trace = abs(rows[ROOT][i]) < TRACE * notes[SCALE]
            rows[ROOT][i] = select((held & small) | trace, 0.0, rows[ROOT][i])
        self.call.out.store(rows.flat, 0, first)
        self.call.out.store(notes, len(rows.flat), first)


def driver(code: MarchCode, call: Call) -> None:
    """The table holds the constants, the carried groups and the carried rows."""
    tolerance, steps, first_change = call.settings(3)
    with subnormals_flushed():
        march = _March(code, call)
        for first in call.tiles():
            march.start(first, first_change)
            for _ in loop(0, steps.whole()):
                march.advance(tolerance)
            march.deliver(first)
