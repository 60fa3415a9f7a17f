"""The driver for error-controlled steps: each lane has its own time, and is refilled when done.

Every decision is masked by lane, so a set's result does not depend on its neighbours.
"""

import math
from typing import Any

from kernels.ode.drivers.control import controller
from kernels.ode.drivers.layout import (
    MODE,
    NOT_FINITE,
    OWNER,
    SOLVED,
    STEP_TOO_SMALL,
    STIFF,
    STOP,
    TOO_MANY_STEPS,
)
from kernels.ode.drivers.recording import recorder
from kernels.simd.blocks import (
    block,
    combine,
    copy_where,
    fill,
    get_lane,
    load,
    load_lane,
    matrix,
    set_lane,
    store_lane,
)
from kernels.simd.lanes import (
    Block,
    Lanes,
    Mask,
    first_lane,
    flush_subnormals,
    inlined,
    lane_bits,
    larger,
    merged,
    restore_subnormals,
    select,
    smaller,
    some,
    spread,
    sqrt,
)
from kernels.symbolic.numeric import Floats

_STEPS_BETWEEN_CHECKS = 60.0
# Accuracy alone keeps h*|eigenvalue| below this; above it, stability is what limits the step.
_STABILITY_LIMITED = 2.5


def driver(module: Any) -> Any:
    LANES, STATES, CONSTANTS, CLOCKS = module.LANES, module.STATES, module.CONSTANTS, module.CLOCKS
    STAGES, ESTIMATES, (LU_ROWS, LU_COLUMNS) = module.STAGES, module.ESTIMATES, module.LU_SHAPE
    EXPLICIT, DENSE = not module.IMPLICIT, bool(module.WATCHES or module.GROUPS)
    ROOT = 1 / module.ERROR_ORDER
    # The explicit steps that cost as much as starting again with the stiff method.
    STIFF_COST = 1000.0 + 50.0 * STATES
    clock, rates, term_sizes = module.clock, module.rates, module.term_sizes
    attempt, end_slopes = module.attempt, module.end_slopes
    record, control = recorder(module), controller(module)
    start, look_inside, arrive, finish = (
        record.start,
        record.look_inside,
        record.arrive,
        record.finish,
    )
    weigh, error_ratio, step_factor = control.weigh, control.error_ratio, control.step_factor
    squared_norm, first_step = control.squared_norm, control.first_step
    MARKS, RESULTS = record.MARKS, record.RESULTS

    @inlined
    def refill(
        lanes: int, queued: int, count: int, y: Block, c: Block, place: Block, table: Floats
    ) -> int:
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            set_lane(place, OWNER, lane, queued if queued < count else -1)
            if queued < count:
                load_lane(c, table, 0, queued, lane)
                load_lane(y, table, CONSTANTS, queued, lane)
                queued += 1
        return queued

    @inlined
    def deliver(lanes: int, results: Block, place: Block, out: Floats) -> None:
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            store_lane(results, out, 0, int(get_lane(place, OWNER, lane)), lane)

    @inlined
    def is_stiff(
        h: Lanes, y: Block, f: Block, error: Block, weights: Block, c: Block, u: Block
    ) -> Mask:
        """The error of a stiff step lies along its fastest mode, so J times it shows that rate."""
        moved, change = block(LANES, STATES), block(LANES, STATES)
        combine(moved, y, 1.0 / sqrt(squared_norm(error, weights)), (1.0, error))
        rates(moved, c, u, change)
        combine(change, change, -1.0, (1.0, f))
        return h * h * squared_norm(change, weights) > _STABILITY_LIMITED**2

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        t_end, tolerance, max_steps, longest = settings[0], settings[1], settings[2], settings[3]
        c, u, place = block(LANES, CONSTANTS), block(LANES, CLOCKS), block(LANES, 4)
        y, y1, earlier = block(LANES, STATES), block(LANES, STATES), block(LANES, CLOCKS)
        noise, weights = block(LANES, STATES), block(LANES, STATES)
        k, e = matrix(LANES, STAGES, STATES), matrix(LANES, ESTIMATES, STATES)
        lu, extent = matrix(LANES, LU_ROWS, LU_COLUMNS), matrix(LANES, 2, STATES)
        marks, results = matrix(LANES, 4, MARKS), block(LANES, RESULTS)
        opening, usual = 4.0 * tolerance**ROOT, flush_subnormals()
        load(c, table, 0, 0)
        load(y, table, CONSTANTS, 0)
        fill(place, 0.0)
        fill(marks, 0.0)
        fill(extent, 0.0)
        t = proposal = steps = check_at = spread(0.0, LANES)
        queued, done = 0, t == 0.0
        live = fresh = done
        while True:
            if some(done):
                queued = refill(lane_bits(done), queued, count, y, c, place, table)
                live = place[OWNER] >= 0.0
                if not some(live):
                    break
                fresh = done & live
                t, steps = select(done, 0.0, t), select(done, 0.0, steps)
                check_at = select(done, _STEPS_BETWEEN_CHECKS, check_at)
                start(fresh, t_end, y, c, marks, place, extent, table)
            clock(t, place[MODE], c, u)
            rates(y, c, u, k[0])
            term_sizes(y, c, u, noise)
            if some(done):
                guess = larger(first_step(opening, y, k[0]), 1e-12 * t_end)
                proposal = select(fresh, smaller(guess, 0.1 * longest), proposal)
            lands = t + 1.01 * proposal >= place[STOP]
            t1 = select(lands, place[STOP], t + proposal)
            h = t1 - t
            attempt(t, place[MODE], h, y, c, u, k, lu, y1, e, noise)
            weigh(tolerance, select(h < 1e-11 * t_end, math.inf, 0.0), y, y1, noise, weights)
            ratio = error_ratio(e, weights)
            accepted, steps = live & (ratio <= 1.0), steps + 1.0

            outcome = select(steps >= max_steps, TOO_MANY_STEPS, SOLVED)
            if EXPLICIT and some(accepted & (steps >= check_at)):
                checked = accepted & (steps >= check_at)
                check_at = select(checked, steps + _STEPS_BETWEEN_CHECKS, check_at)
                clock(t, place[MODE], c, earlier)
                stiff = is_stiff(h, y, k[0], e[0], weights, c, earlier) & (
                    t_end - t > STIFF_COST * proposal
                )
                outcome = select(checked & stiff, STIFF, outcome)
            if DENSE:
                end_slopes(t, place[MODE], h, y, y1, c, u, k)
                look_inside(accepted, t, h, t1, t_end, y, y1, c, k, marks, place, out)
            copy_where(y, y1, accepted)
            t = select(accepted, t1, t)
            arrive(accepted, t, t_end, y, c, marks, place, extent, table)

            # A step cut short by a switch says nothing against the longer one proposed.
            next_step = smaller(h * step_factor(ratio), longest)
            proposal = select(accepted & lands, larger(next_step, proposal), next_step)
            stuck = ~(proposal > 4e-16 * t + 1e-60 * t_end)
            outcome = select(stuck, select(ratio < math.inf, STEP_TOO_SMALL, NOT_FINITE), outcome)
            done = live & ((t >= t_end) | (outcome != SOLVED))
            if some(done):
                finish(select(t >= t_end, SOLVED, outcome), steps, t, y, c, marks, extent, results)
                deliver(lane_bits(done), results, place, out)
        restore_subnormals(usual)

    return run
