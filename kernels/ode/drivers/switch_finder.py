"""The times of each set's switches, by bisection on interval bounds, which cannot miss a pulse."""

from dataclasses import dataclass
from typing import Protocol

from kernels.ode.switches import EARLIEST, MERGED, RESOLUTION
from kernels.simd.blocks import Block, block
from kernels.simd.flow import Variables, as_long_as, lanes_in, loop, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.tables import Call, Table, lane_of
from kernels.simd.values import Integer, Lanes, Mask, all_lanes, spread

# Trials without finding a switch, after which a set is given up.
_PATIENCE = 200_000


class SwitchCode(Protocol):
    CONSTANTS: int

    def unsettled(self, start: Lanes, stop: Lanes, c: Block, out: Block) -> None:
        """Set out[0] above 0 where some condition may change between the two times."""


@dataclass
class _Scan(Variables):
    t: Lanes
    h: Lanes
    trials: Lanes
    # Whether the last interval was clear, so that the next may be longer.
    growing: Mask


def _find_in_tile(
    code: SwitchCode, c: Block, limits: list[Lanes], out: Table, first: Integer
) -> None:
    t_end, most = limits
    doubt, found, latest = block(1), block(1), block(1)
    found[0], latest[0] = 0.0, -t_end
    scan = _Scan(spread(0.0), t_end, spread(0.0), all_lanes(False))
    for _ in as_long_as(lambda: some(scan.t < t_end)):
        live, ahead = scan.t < t_end, smaller(scan.t + scan.h, t_end)
        code.unsettled(scan.t, ahead, c, doubt)
        clear, scale = ~(doubt[0] > 0.0), larger(scan.t, EARLIEST * t_end)
        located = live & ~clear & (scan.h <= RESOLUTION * scale)
        with when(some(located)):
            gap = ahead - latest[0]
            new = located & (gap > MERGED * scale)
            found[0] += select(new, 1.0, 0.0)
            latest[0] = select(located, ahead, latest[0])
            scan.h, scan.trials = select(new, 4.0 * gap, scan.h), select(new, 0.0, scan.trials)
            for lane in lanes_in(located & (found[0] < out.rows)):
                out.cell(lane_of(found, 0, lane).whole(), first + lane).set(
                    lane_of(latest, 0, lane)
                )
        factor = select(clear, select(scan.growing, 4.0, 1.0), 0.5)
        scan.h = smaller(select(located, scan.h, scan.h * factor), t_end)
        scan.growing, scan.trials = clear, scan.trials + 1.0
        hopeless = live & ((scan.trials > _PATIENCE) | (found[0] > most))
        found[0] = select(hopeless, 1e300, found[0])
        scan.t = select(hopeless, t_end, select(clear | located, ahead, scan.t))
    out.store(found, 0, first)


def driver(code: SwitchCode, call: Call) -> None:
    """Rows out: the number of switches (1e300 if given up), then as many of their times as fit."""
    c, limits = block(code.CONSTANTS), call.settings(2)
    for first in call.tiles():
        call.table.load(c, 0, first)
        for row in loop(1, call.out.rows):
            call.out.tile(row, first)[0] = limits[0]
        _find_in_tile(code, c, limits, call.out, first)
