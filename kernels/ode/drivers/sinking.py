"""Noticing a state that falls below the range in which its error is controlled."""

from dataclasses import dataclass

from kernels.ode.drivers.interface import ProblemCode
from kernels.simd.blocks import Block, zeros
from kernels.simd.flow import Variable, each_of, when
from kernels.simd.lanes import select, smaller, some
from kernels.simd.values import Lanes, Mask, all_lanes, spread
from kernels.symbolic.expr import SUNK

# The share of its greatest size by which a state that has settled may still move.
_SETTLED = 1e-6


@dataclass(frozen=True)
class Sinking:
    code: ProblemCode
    y: Block
    highest: Block
    # SUNK until a state has sunk, and from then on 0.
    limit: Variable[Lanes]
    # The first state that sank, counted from 1, and when. Then all the states at that time.
    state: Variable[Lanes]
    time: Variable[Lanes]
    snapshot: Block

    @classmethod
    def of(cls, code: ProblemCode, y: Block, highest: Block) -> "Sinking":
        limit, state, time = (Variable(spread(0.0)) for _ in range(3))
        return cls(code, y, highest, limit, state, time, zeros(len(y)))

    def restart(self, fresh: Mask) -> None:
        self.limit.value = select(fresh, SUNK, self.limit.value)
        self.state.value = select(fresh, 0.0, self.state.value)

    def check(self, live: Mask, t: Lanes) -> None:
        least = Variable(spread(1.0))
        for i in each_of(self.code.RETURNING):
            least.value = smaller(abs(self.y[i]), least.value)
        with when(some(least.value < self.limit.value), rare=True):
            suspect = live & (self.limit.value > 0.0)
            for i in each_of(self.code.RETURNING):
                # Only a threshold or an event takes a state straight to 0.
                size = abs(self.y[i])
                sunk = suspect & (size > 0.0) & (size < smaller(self.highest[i], SUNK))
                self.state.value = select(sunk, i + 1, self.state.value)
            first = suspect & (self.state.value > 0.0)
            with when(some(first)):
                self.limit.value = select(first, 0.0, self.limit.value)
                self.time.value = select(first, t, self.time.value)
                for i in each_of(self.code.DRIVING):
                    self.snapshot[i] = select(first, self.y[i], self.snapshot[i])

    def may_matter(self) -> Mask:
        """At the end of a run. Once all else has settled, what decays goes on decaying."""
        changing = Variable(all_lanes(self.code.FORCED))
        for i in each_of(self.code.DRIVING):
            changing.value |= abs(self.y[i] - self.snapshot[i]) > _SETTLED * self.highest[i]
        return changing.value & (self.state.value > 0.0)
