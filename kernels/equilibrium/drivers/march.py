"""The driver that takes each set a given number of steps further, then looks for a root nearby."""

import math
from typing import Any

from kernels.equilibrium.drivers.newton import newton
from kernels.ode.drivers.control import controller
from kernels.simd.blocks import block, combine, copy, copy_where, load, matrix, store
from kernels.simd.lanes import (
    Block,
    Lanes,
    Mask,
    flush_subnormals,
    inlined,
    larger,
    merged,
    restore_subnormals,
    select,
    smaller,
    spread,
)
from kernels.symbolic.numeric import Floats

# Groups of rows with one row for each state. The first three are carried from round to round.
STATE, DRIFT, HIGHEST, ROOT, LOW, HIGH = range(6)
# Rows after those. The first two are carried. SPEED is the fastest rate over its state's range.
STEP, DOUBT, DISTANCE, BEND, SPEED, NOTES = range(6)
# An infection is kept above this, since an underflow to 0 would be an extinction for good.
FLOOR = 1e-200


def driver(module: Any) -> Any:
    """The table holds the constants, the carried groups and the carried rows."""
    LANES, STATES, CONSTANTS, STAGES = module.LANES, module.STATES, module.CONSTANTS, module.STAGES
    (LU_ROWS, LU_COLUMNS), GAMMA, CAN_RETURN = module.LU_SHAPE, module.GAMMA, module.CAN_RETURN
    SOLVES, ROOT_OF = round(1 / GAMMA), 1 / module.ERROR_ORDER
    rates, term_sizes, attempt = module.rates, module.term_sizes, module.attempt
    back_substitute, find_root, control = module.back_substitute, newton(module), controller(module)
    weigh, error_ratio, step_factor = control.weigh, control.error_ratio, control.step_factor
    first_step = control.first_step

    @inlined
    def propagate(
        accepted: Mask, h: Lanes, lu: Block, f: Block, error: Block, rows: Block
    ) -> Lanes:
        """Carry the accumulated error through the step, and give its size across the flow.

        It grows large only where neighbouring trajectories part, as they do at a basin's edge.
        """
        drift, factor = block(LANES, STATES), 1.0 / (GAMMA * h)
        copy(drift, rows[DRIFT])
        for _ in range(SOLVES):
            combine(drift, None, factor, (1.0, drift))
            back_substitute(lu, drift)
        combine(drift, drift, 1.0, (1.0, error))
        copy_where(rows[DRIFT], drift, accepted)
        own = cross = flow = spread(1e-300, LANES)
        for i in range(STATES):
            inverse = 1.0 / (rows[HIGHEST][i] + 1e-300)
            a, b = drift[i] * inverse, h * f[i] * inverse
            own, cross, flow = own + a * a, cross + a * b, flow + b * b
        # Along the flow an error only changes the timing, unless the flow has all but stopped.
        return select(accepted, own - cross * cross / (flow + 1e-4), 0.0)

    @inlined
    def accept(accepted: Mask, y1: Block, rows: Block) -> None:
        for i in range(STATES):
            sunk = (rows[STATE][i] != 0.0) & (abs(y1[i]) < FLOOR)
            y = select(sunk, FLOOR if CAN_RETURN[i] else 0.0, y1[i])
            y = rows[STATE][i] = select(accepted, y, rows[STATE][i])
            rows[HIGHEST][i] = larger(abs(y), rows[HIGHEST][i])
            rows[LOW][i], rows[HIGH][i] = smaller(y, rows[LOW][i]), larger(y, rows[HIGH][i])

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        tolerance, steps = settings[0], int(settings[1])
        c, u, rows = block(LANES, CONSTANTS), block(LANES, 0), matrix(LANES, 6, STATES)
        y1, noise, weights = block(LANES, STATES), block(LANES, STATES), block(LANES, STATES)
        k, e = matrix(LANES, STAGES, STATES), matrix(LANES, 1, STATES)
        lu, notes, carried = (
            matrix(LANES, LU_ROWS, LU_COLUMNS),
            block(LANES, NOTES),
            block(LANES, 2),
        )
        y, zero = rows[STATE], spread(0.0, LANES)
        opening, usual = 4.0 * tolerance**ROOT_OF, flush_subnormals()
        for first in range(0, count, LANES):
            load(c, table, 0, first)
            for group in range(ROOT):
                load(rows[group], table, CONSTANTS + group * STATES, first)
            load(carried, table, CONSTANTS + ROOT * STATES, first)
            h, doubt = carried[STEP], carried[DOUBT]
            copy(rows[LOW], y)
            copy(rows[HIGH], y)
            rates(y, c, u, k[0])
            pace = smaller(first_step(opening, y, k[0]), 1e100)
            h = select(h != h, pace, h)
            for _ in range(steps):
                rates(y, c, u, k[0])
                term_sizes(y, c, u, noise)
                # At rest, longer and longer steps would only let rounding wander.
                moving = zero > 0.0
                for i in range(STATES):
                    moving = moving | ~(abs(k[0][i]) <= 1e-15 * noise[i])
                attempt(zero, zero, h, y, c, u, k, lu, y1, e, noise)
                weigh(tolerance, select(h < 1e-9 * pace, math.inf, 0.0), y, y1, noise, weights)
                ratio = error_ratio(e, weights)
                accepted = moving & (ratio <= 1.0)
                accept(accepted, y1, rows)
                doubt = larger(propagate(accepted, h, lu, k[0], e[0], rows), doubt)
                h = select(moving, smaller(h * step_factor(ratio), 1e150), h)
            notes[STEP], notes[DOUBT], notes[SPEED] = h, doubt, 0.0
            for i in range(STATES):
                speed = (abs(k[0][i]) - 1e-15 * noise[i]) / (rows[HIGHEST][i] + 1e-300)
                notes[SPEED] = larger(notes[SPEED], speed)
            notes[DISTANCE], notes[BEND] = find_root(y, rows[HIGHEST], c, rows[ROOT])
            store(rows, out, 0, first)
            store(notes, out, 6 * STATES, first)
        restore_subnormals(usual)

    return run
