"""The stretch of time between two switches that each lane is in."""

from dataclasses import dataclass

from kernels.ode.drivers.interface import InstantCode
from kernels.ode.switches import EARLIEST, MERGED
from kernels.simd.blocks import Block, block
from kernels.simd.flow import lanes_in
from kernels.simd.lanes import larger, select, smaller
from kernels.simd.routines import called
from kernels.simd.tables import Table, lane_of
from kernels.simd.values import Lanes, Mask, spread

# How many of the table's times have been read, and the last of them.
_NUMBER, _LISTED, _STOP, _MODE, PLACES = range(5)


@dataclass(frozen=True)
class Whole:
    """The only segment of a run that has no switches."""

    stop: Lanes

    @property
    def mode(self) -> Lanes:
        return spread(0.0)


@dataclass(frozen=True)
class Segments:
    """After the initial state, the table holds the times of each set's switches, and then t_end."""

    code: InstantCode
    table: Table
    c: Block
    t_end: Lanes
    column: Block
    place: Block

    @property
    def stop(self) -> Lanes:
        return self.place[_STOP]

    @property
    def mode(self) -> Lanes:
        return self.place[_MODE]

    def scale(self, t: Lanes) -> Lanes:
        """What the rounding of a time near t is in proportion to."""
        return larger(t, EARLIEST * self.t_end) + self.code.ORIGIN

    def just_after(self, t: Lanes) -> Lanes:
        """Times up to this are t."""
        return t + MERGED * self.scale(t)

    def restart(self, fresh: Mask) -> None:
        """To a segment that is the instant 0 alone."""
        for i in range(PLACES):
            self.place[i] = select(fresh, 0.0, self.place[i])

    def _read_table(self, chosen: Mask) -> None:
        for lane in lanes_in(chosen):
            number = lane_of(self.place, _NUMBER, lane).whole()
            row = self.code.CONSTANTS + self.code.STATES + number
            time = self.table.cell(row, lane_of(self.column, 0, lane).whole())
            lane_of(self.place, _LISTED, lane).set(time)
        self.place[_NUMBER] += select(chosen, 1.0, 0.0)

    @called
    def enter_next(self, chosen: Mask, t: Lanes, event_time: Lanes) -> None:
        """The segment at the end of the run is that instant alone."""
        corner, after = block(1), self.just_after(t)
        self.code.next_corner(after, self.c, corner)
        stop = smaller(corner[0], smaller(event_time, self.t_end))
        if self.code.SEARCHED:
            listed = self.place[_LISTED]
            self._read_table(chosen & (listed <= after) & (listed < self.t_end))
            stop = smaller(self.place[_LISTED], stop)
        stop = select(self.just_after(stop) < self.t_end, larger(stop, t), self.t_end)
        self.place[_STOP] = select(chosen, stop, self.stop)
        self.place[_MODE] = select(chosen, 0.5 * (t + stop), self.mode)
