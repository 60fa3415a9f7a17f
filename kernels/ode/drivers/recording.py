"""What every driver does around its steps: start a set, read it, cross its switches, finish it."""

import math
from types import SimpleNamespace
from typing import Any

from kernels.ode.drivers.layout import (
    KEPT,
    MODE,
    NEGATIVE,
    NOT_FINITE,
    OUTCOME,
    OWNER,
    RECORDS,
    SEGMENT,
    STOP,
    STRAIN,
)
from kernels.ode.drivers.sampling import sampler
from kernels.ode.drivers.watching import watcher
from kernels.simd.blocks import block, get_lane, matrix, set_lane
from kernels.simd.lanes import (
    Block,
    Lanes,
    Mask,
    called,
    first_lane,
    inlined,
    lane_bits,
    larger,
    select,
    smaller,
    some,
    spread,
)
from kernels.symbolic.numeric import Floats

# Rows of `extent`: each compartment's least value, and each state's greatest size.
LOWEST, HIGHEST = range(2)
# A state is clearly negative below these fractions of its own and of any state's greatest size.
_OWN_SIZE, _ANY_SIZE = 1e-6, 1e-12


def recorder(module: Any) -> SimpleNamespace:
    LANES, STATES, TERMS, END = module.LANES, module.STATES, module.TERMS, module.END
    COMPARTMENTS, TANGENTS, FINALS = module.COMPARTMENTS, module.TANGENTS, module.FINALS
    WATCHES, SWITCHED, BREAKS = module.WATCHES, module.SWITCHED, module.CONSTANTS + STATES
    WATCHED, SAMPLED = WATCHES > 0, module.GROUPS > 0
    finals, switch_shift, jumps = module.finals, module.switch_shift, module.jumps
    interpolant = module.interpolant
    watch, sample = watcher(module), sampler(module)
    restart_watches, visit, watch_wanted, refine = (
        watch.restart,
        watch.visit,
        watch.wanted,
        watch.refine,
    )
    restart_samples, sample_wanted, take = sample.restart, sample.wanted, sample.take

    @called
    def enter_segment(chosen: Mask, t: Lanes, place: Block, table: Floats) -> None:
        lanes = lane_bits(chosen)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            row, column = int(get_lane(place, SEGMENT, lane)), int(get_lane(place, OWNER, lane))
            set_lane(place, STOP, lane, table[BREAKS + row, column])
        place[SEGMENT] = place[SEGMENT] + select(chosen, 1.0, 0.0)
        place[MODE] = select(chosen, 0.5 * (t + place[STOP]), place[MODE])

    @inlined
    def start(
        fresh: Mask,
        t_end: float,
        y: Block,
        c: Block,
        marks: Block,
        place: Block,
        extent: Block,
        table: Floats,
    ) -> None:
        zero = spread(0.0, LANES)
        for i in range(STATES):
            # A state that starts below zero is not a compartment.
            extent[LOWEST][i] = select(fresh, select(y[i] < 0.0, math.nan, 0.0), extent[LOWEST][i])
            extent[HIGHEST][i] = select(fresh, abs(y[i]), extent[HIGHEST][i])
        if SWITCHED:
            place[SEGMENT] = select(fresh, 0.0, place[SEGMENT])
            enter_segment(fresh, zero, place, table)
        else:
            place[STOP], place[MODE] = t_end, 0.0
        if WATCHED:
            restart_watches(fresh, marks)
            visit(fresh, zero, place[MODE], zero + 1.0, zero, y, c, marks)
        if SAMPLED:
            restart_samples(fresh, t_end, c, marks)

    @inlined
    def look_inside(
        live: Mask, t: Lanes, h: Lanes, t1: Lanes, t_end: float, y: Block, y1: Block, c: Block,
        k: Block, marks: Block, place: Block, out: Floats,
    ) -> None:  # fmt: skip
        """Read what lies inside the step from t to t1. The slopes at its ends are in k."""
        watching = sampling = spread(0.0, LANES) > 0.0
        if WATCHED:
            watching = live & watch_wanted(t, place[MODE], h, y, k[0], y1, k[END], c, marks)
        if SAMPLED:
            sampling = live & sample_wanted(t1, marks)
        if some(watching | sampling):
            d = matrix(LANES, TERMS, STATES)
            interpolant(t, place[MODE], h, y, y1, c, k, d)
            if WATCHED:
                refine(watching, t, place[MODE], h, d, c, marks)
            if SAMPLED:
                take(sampling, t, h, t1, t_end, d, c, marks, place, out)

    @called
    def cross(
        crossing: Mask, t: Lanes, y: Block, c: Block, marks: Block, place: Block, table: Floats
    ) -> None:
        before, edge = place[MODE], spread(1.0, LANES)
        shift, gains = block(LANES, 1), block(LANES, TANGENTS)
        enter_segment(crossing, t, place, table)
        switch_shift(t, before, place[MODE], y, c, shift)
        if WATCHED:
            visit(crossing, t, before, edge, shift[0], y, c, marks)
        jumps(t, before, place[MODE], shift[0], y, c, gains)
        for i in range(TANGENTS):
            y[TANGENTS + i] = y[TANGENTS + i] + select(crossing, gains[i], 0.0)
        if WATCHED:
            visit(crossing, t, place[MODE], edge, shift[0], y, c, marks)

    @inlined
    def arrive(
        live: Mask,
        t: Lanes,
        t_end: float,
        y: Block,
        c: Block,
        marks: Block,
        place: Block,
        extent: Block,
        table: Floats,
    ) -> None:
        """Take note of the state at the end of a step, and pass the switch if there is one."""
        for i in range(STATES):
            extent[LOWEST][i] = smaller(y[i], extent[LOWEST][i])
            extent[HIGHEST][i] = larger(abs(y[i]), extent[HIGHEST][i])
        if SWITCHED:
            crossing = live & (t >= place[STOP]) & (t < t_end)
            if some(crossing):
                cross(crossing, t, y, c, marks, place, table)
            live = live & ~crossing
        if WATCHED:
            edge = select(t >= t_end, 1.0, 0.0)
            visit(live, t, place[MODE], edge, spread(0.0, LANES), y, c, marks)

    @inlined
    def finish(
        outcome: Lanes,
        strain: Lanes,
        t: Lanes,
        y: Block,
        c: Block,
        marks: Block,
        extent: Block,
        results: Block,
    ) -> None:
        values, negative = block(LANES, FINALS), spread(0.0, LANES)
        greatest = flaw = spread(0.0, LANES)
        for i in range(STATES):
            flaw = flaw + (y[i] - y[i])
        for i in range(COMPARTMENTS):
            greatest = larger(extent[HIGHEST][i], greatest)
        for i in range(COMPARTMENTS - 1, -1, -1):
            limit = _OWN_SIZE * extent[HIGHEST][i] + _ANY_SIZE * greatest
            negative = select(extent[LOWEST][i] < -limit, i + 1, negative)
        results[OUTCOME] = select(flaw == 0.0, outcome, NOT_FINITE)
        results[NEGATIVE], results[STRAIN] = negative, strain
        finals(t, t, y, c, values)
        for j in range(FINALS):
            results[RECORDS + j] = values[j]
        for j in range(WATCHES):
            results[RECORDS + FINALS + j] = marks[KEPT][j]

    return SimpleNamespace(
        start=start,
        look_inside=look_inside,
        arrive=arrive,
        finish=finish,
        MARKS=max(WATCHES, module.GROUPS),
        RESULTS=RECORDS + FINALS + WATCHES,
    )
