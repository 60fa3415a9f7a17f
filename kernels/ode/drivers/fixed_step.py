"""The driver for a fixed step: a tile of sets marches from 0 to t_end together."""

import math
from typing import Any

from kernels.ode.drivers.layout import MODE, OWNER, SOLVED, STOP, UNSTABLE
from kernels.ode.drivers.recording import HIGHEST, recorder
from kernels.simd.blocks import block, copy, copy_where, fill, load, matrix, set_lane, store
from kernels.simd.lanes import (
    Block,
    Lanes,
    flush_subnormals,
    inlined,
    larger,
    merged,
    restore_subnormals,
    select,
    smaller,
    some,
    spread,
)
from kernels.symbolic.numeric import Floats

# The state is surveyed after each of the first steps, and from then on once in this many.
_SURVEY = 16
# A step whose estimated error is this fraction of the state's range has lost the solution.
_LOST = 0.1


def driver(module: Any) -> Any:
    LANES, STATES, CONSTANTS, CLOCKS = module.LANES, module.STATES, module.CONSTANTS, module.CLOCKS
    STAGES, END, SWITCHED = module.STAGES, module.END, module.SWITCHED
    clock, rates, attempt, end_slopes = (
        module.clock,
        module.rates,
        module.attempt,
        module.end_slopes,
    )
    record = recorder(module)
    start, look_inside, arrive, finish = (
        record.start,
        record.look_inside,
        record.arrive,
        record.finish,
    )
    MARKS, RESULTS = record.MARKS, record.RESULTS

    @inlined
    def note_error(h: Lanes, k: Block, errors: Block) -> None:
        """The last stage and the final slope differ by what an embedded order-3 step would miss."""
        for i in range(STATES):
            errors[i] = larger(abs(h * (k[END][i] - k[END - 1][i])), errors[i])

    @inlined
    def relative_error(errors: Block, extent: Block) -> Lanes:
        greatest = worst = spread(1e-300, LANES)
        for i in range(STATES):
            greatest = larger(extent[HIGHEST][i], greatest)
        for i in range(STATES):
            worst = larger(errors[i] / (6.0 * (extent[HIGHEST][i] + 1e-12 * greatest)), worst)
        return worst

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        t_end, dt = settings[0], settings[1]
        steps = max(1, math.ceil(t_end / dt - 1e-9))
        c, u, place = block(LANES, CONSTANTS), block(LANES, CLOCKS), block(LANES, 4)
        y, y1, errors = block(LANES, STATES), block(LANES, STATES), block(LANES, STATES)
        k, extent = matrix(LANES, STAGES, STATES), matrix(LANES, 2, STATES)
        marks, results = matrix(LANES, 4, MARKS), block(LANES, RESULTS)
        everyone = spread(1.0, LANES) > 0.0
        usual = flush_subnormals()
        for first in range(0, count, LANES):
            load(c, table, 0, first)
            load(y, table, CONSTANTS, first)
            for lane in range(LANES):
                set_lane(place, OWNER, lane, first + lane)
            fill(errors, 0.0)
            start(everyone, t_end, y, c, marks, place, extent, table)
            t, step = spread(0.0, LANES), 1
            clock(t, place[MODE], c, u)
            rates(y, c, u, k[0])
            while step <= steps:
                grid = step * dt if step < steps else t_end
                if SWITCHED:
                    # Lanes that meet a switch take the step in parts, while the others wait.
                    t1 = smaller(place[STOP], grid)
                    live, h = t < t1, t1 - t
                    clock(t, place[MODE], c, u)
                    rates(y, c, u, k[0])
                else:
                    t1 = spread(grid, LANES)
                    live, h = (
                        everyone,
                        spread(dt if step < steps else t_end - (step - 1) * dt, LANES),
                    )
                attempt(t, place[MODE], h, y, c, u, k, None, y1, None, None)
                end_slopes(t, place[MODE], h, y, y1, c, u, k)
                look_inside(live, t, h, t1, t_end, y, y1, c, k, marks, place, out)
                copy_where(y, y1, live)
                t = t1
                if SWITCHED or step <= _SURVEY or (steps - step) % _SURVEY == 0:
                    note_error(h, k, errors)
                    arrive(live, t, t_end, y, c, marks, place, extent, table)
                copy(k[0], k[END])
                if not (SWITCHED and some(t < grid)):
                    step += 1
            error = relative_error(errors, extent)
            finish(select(error > _LOST, UNSTABLE, SOLVED), error, t, y, c, marks, extent, results)
            store(results, out, 0, first)
        restore_subnormals(usual)

    return run
