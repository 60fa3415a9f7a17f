"""The times of each set's switches, by bisection on interval bounds, which cannot miss a pulse."""

from typing import Any

from kernels.ode.switches import EARLIEST, MERGED, RESOLUTION
from kernels.simd.blocks import block, get_lane, load, store
from kernels.simd.lanes import first_lane, lane_bits, larger, merged, select, smaller, some, spread
from kernels.symbolic.numeric import Floats

# Trials without finding a switch, after which a set is given up.
_PATIENCE = 200_000


def driver(module: Any) -> Any:
    """Rows out: the number of switches (1e300 if given up), then as many of their times as fit."""
    LANES, CONSTANTS, unsettled = module.LANES, module.CONSTANTS, module.unsettled

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        t_end, most = settings[0], settings[1]
        c, doubt, found, latest = (
            block(LANES, CONSTANTS),
            block(LANES, 1),
            block(LANES, 1),
            block(LANES, 1),
        )
        out[1:] = t_end
        for first in range(0, count, LANES):
            load(c, table, 0, first)
            t, h, trials = spread(0.0, LANES), spread(t_end, LANES), spread(0.0, LANES)
            found[0], latest[0] = 0.0, -t_end
            growing = t > 0.0
            while some(t < t_end):
                live, ahead = t < t_end, smaller(t + h, t_end)
                unsettled(t, ahead, c, doubt)
                clear = ~(doubt[0] > 0.0)
                scale = larger(t, EARLIEST * t_end)
                located = live & ~clear & (h <= RESOLUTION * scale)
                if some(located):
                    gap = ahead - latest[0]
                    new = located & (gap > MERGED * scale)
                    found[0] = found[0] + select(new, 1.0, 0.0)
                    latest[0] = select(located, ahead, latest[0])
                    h, trials = select(new, 4.0 * gap, h), select(new, 0.0, trials)
                    lanes = lane_bits(located & (found[0] < len(out)))
                    while lanes:
                        lane = first_lane(lanes)
                        lanes &= lanes - 1
                        out[int(get_lane(found, 0, lane)), first + lane] = get_lane(latest, 0, lane)
                t = select(clear | located, ahead, t)
                h = select(located, h, h * select(clear, select(growing, 4.0, 1.0), 0.5))
                h, growing, trials = smaller(h, t_end), clear, trials + 1.0
                hopeless = live & ((trials > _PATIENCE) | (found[0] > most))
                found[0], t = select(hopeless, 1e300, found[0]), select(hopeless, t_end, t)
            store(found, out, 0, first)

    return run
