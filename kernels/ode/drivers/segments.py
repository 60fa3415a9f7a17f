"""The stretch of time between two switches that each lane is in."""

from dataclasses import dataclass

from kernels.simd.blocks import Block
from kernels.simd.flow import lanes_in
from kernels.simd.lanes import select
from kernels.simd.routines import called
from kernels.simd.tables import Table, lane_of
from kernels.simd.values import Lanes, Mask, spread

_NUMBER, _STOP, _MODE = range(3)


@dataclass(frozen=True)
class Whole:
    """The only segment of a run that has no switches."""

    stop: Lanes

    @property
    def mode(self) -> Lanes:
        return spread(0.0)


@dataclass(frozen=True)
class Segments:
    """From `first_row` on, the table holds the times of each set's switches, ending in t_end."""

    table: Table
    first_row: int
    column: Block
    place: Block

    @property
    def stop(self) -> Lanes:
        return self.place[_STOP]

    @property
    def mode(self) -> Lanes:
        return self.place[_MODE]

    def restart(self, fresh: Mask) -> None:
        self.place[_NUMBER] = select(fresh, 0.0, self.place[_NUMBER])
        self.enter_next(fresh, spread(0.0))

    @called
    def enter_next(self, chosen: Mask, t: Lanes) -> None:
        for lane in lanes_in(chosen):
            row = self.first_row + lane_of(self.place, _NUMBER, lane).whole()
            stop = self.table.cell(row, lane_of(self.column, 0, lane).whole())
            lane_of(self.place, _STOP, lane).set(stop)
        self.place[_NUMBER] += select(chosen, 1.0, 0.0)
        self.place[_MODE] = select(chosen, 0.5 * (t + self.stop), self.mode)
