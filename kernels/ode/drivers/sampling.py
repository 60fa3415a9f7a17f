"""Values at given times, read from each step's interpolant straight into the output."""

import math
from types import SimpleNamespace
from typing import Any

from kernels.ode.drivers.layout import DUE, INDEX, OWNER
from kernels.ode.drivers.watching import interpolate
from kernels.simd.blocks import block, get_lane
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


def sampler(module: Any) -> SimpleNamespace:
    LANES, STATES, GROUPS, MEMBERS = module.LANES, module.STATES, module.GROUPS, module.MOST_MEMBERS
    TABLE, sampled, sample_times = module.GROUP_TABLE, module.sampled, module.sample_times

    @inlined
    def schedule(
        group: int, chosen: Mask, index: Lanes, t_end: float, c: Block, marks: Block
    ) -> None:
        start, spacing = block(LANES, GROUPS), block(LANES, GROUPS)
        sample_times(c, start, spacing)
        due = smaller(larger(start[group] + index * spacing[group], 0.0), t_end)
        marks[INDEX][group] = select(chosen, index, marks[INDEX][group])
        marks[DUE][group] = select(
            chosen, select(index < TABLE[group][2], due, math.inf), marks[DUE][group]
        )

    @inlined
    def restart(fresh: Mask, t_end: float, c: Block, marks: Block) -> None:
        for group in range(GROUPS):
            schedule(group, fresh, spread(0.0, LANES), t_end, c, marks)

    @inlined
    def wanted(t1: Lanes, marks: Block) -> Mask:
        found = spread(0.0, LANES) > 0.0
        for group in range(GROUPS):
            found = found | (marks[DUE][group] <= t1)
        return found

    @called
    def take(
        live: Mask, t: Lanes, h: Lanes, t1: Lanes, t_end: float, d: Block, c: Block,
        marks: Block, place: Block, out: Floats,
    ) -> None:  # fmt: skip
        y, f, values = block(LANES, STATES), block(LANES, STATES), block(LANES, MEMBERS)
        for group in range(GROUPS):
            row, members, count = TABLE[group]
            while some(live & (marks[DUE][group] <= t1)):
                when = marks[DUE][group]
                interpolate((when - t) / h, h, d, y, f)
                sampled(group, when, when, y, c, values)
                lanes = lane_bits(live & (when <= t1))
                while lanes:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    first = row + int(get_lane(marks[INDEX], group, lane))
                    column = int(get_lane(place, OWNER, lane))
                    for member in range(members):
                        out[first + member * count, column] = get_lane(values, member, lane)
                schedule(group, live & (when <= t1), marks[INDEX][group] + 1.0, t_end, c, marks)

    return SimpleNamespace(restart=restart, wanted=wanted, take=take)
