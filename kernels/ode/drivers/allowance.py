"""The absolute errors that a step may have where a state leaves 0 or reaches it.

Relative control cannot work there: a state that grows like t^20 or sqrt(t) has the same relative
error however short its first step, and one that runs out never gets there.
"""

import math

from kernels.ode.drivers.control import squared_error
from kernels.ode.drivers.interface import Step, StepCode, Workspace
from kernels.simd.blocks import Block, zeros
from kernels.simd.flow import Variable, each, each_of, when
from kernels.simd.lanes import larger, select, smaller, some
from kernels.simd.values import Lanes, Mask, all_lanes, spread

# Steps below this share of the time are a last resort, and may ignore that of a state's range.
_SHORTEST, _VANISHING = 1e-11, 1e-12
# That time is t, or at first the run's length. But a transient must not fit into one such step, so
# it is at most so many first steps, though no less than that share of the run.
_FIRST_STEPS, _LEAST_HORIZON = 1e3, 1e-20
# A state at 0 with a rate of 0 has no size yet, so it borrows this fraction of the largest one's.
_BORROWED = 1e-12
# Through a cascade, each state that is born from 0 rises by hundreds of decades. Steps below this
# share of t may ignore one until it first passes this share of the largest state. Growth at a
# steady rate needs no steps that short, so a tiny seed is still followed.
_SHORT, _EMBRYONIC = 0.01, 1e-30


class Allowance:
    def __init__(
        self, code: StepCode, work: Workspace, highest: Block, t_end: Lanes, tolerance: Lanes
    ) -> None:
        self.first_tangent = code.STATES - code.TANGENTS
        self.work, self.highest, self.t_end, self.tolerance = work, highest, t_end, tolerance
        # For each state, 1 if it started at 0. A step is short only while one may be embryonic.
        self.born, self.short = zeros(len(work.y)), Variable(spread(0.0))
        self.horizon = Variable(t_end)

    def restart(self, fresh: Mask) -> None:
        for i in each(len(self.born)):
            self.born[i] = select(fresh, select(self.work.y[i] == 0.0, 1.0, 0.0), self.born[i])
        self.short.value = select(fresh, _SHORT, self.short.value)

    def note_pace(self, fresh: Mask, first_step: Lanes) -> None:
        horizon = larger(_FIRST_STEPS * first_step, _LEAST_HORIZON * self.t_end)
        self.horizon.value = select(fresh, smaller(horizon, self.t_end), self.horizon.value)

    def is_last_resort(self, step: Step) -> Mask:
        return step.h < _SHORTEST * larger(self.horizon.value, step.t)

    def widen(self, step: Step, weights: Block) -> Lanes:
        """Gives the longest next step that keeps an embryo's allowance, if this one needed it."""
        y, highest, longest = self.work.y, self.highest, Variable(spread(math.inf))
        shortest = self.is_last_resort(step)
        needy = shortest | (step.h < self.short.value * step.t) | (step.t == 0.0)
        with when(some(needy), rare=True):
            short = self.short.value * step.t
            leans = (step.h < short) & (squared_error(self.work.e, weights) > 1.0)
            greatest, young = Variable(spread(0.0)), Variable(all_lanes(False))
            for i in each(len(y)):
                greatest.value = larger(larger(abs(y[i]), abs(self.work.y1[i])), greatest.value)
            for i in each(len(y)):
                limit = _EMBRYONIC * greatest.value * self.born[i]
                young.value |= highest[i] <= limit
                # Where a root runs out, the rate of its sensitivity is 0/0.
                share = select(spread(i) < self.first_tangent, _VANISHING, 1.0)
                size = select(shortest, share * highest[i], 0.0)
                size = select(highest[i] < limit, limit, size)
                flat = (y[i] == 0.0) & (self.work.k[0][i] == 0.0)
                size = select(flat, _BORROWED * greatest.value, size)
                size = select(shortest & (y[i] == 0.0), math.inf, size)
                wider = 1.0 / (1.0 / weights[i] + self.tolerance * size)
                weights[i] = select(needy, wider, weights[i])
            self.short.value = select(needy & ~young.value, 0.0, self.short.value)
            longest.value = select(leans & young.value & ~shortest, 0.99 * short, math.inf)
        return longest.value


def keep_roots_real(
    code: StepCode, work: Workspace, tolerance: Lanes, weights: Block, highest: Block
) -> None:
    """A state under a root that ends below 0 by little more than its absolute error is 0."""
    y, y1 = work.y, work.y1
    for i in each_of(code.ROOTED):
        absolute = 1.0 / weights[i] - tolerance * larger(y[i], -y1[i])
        slack = 100.0 * absolute + _VANISHING * highest[i]
        y1[i] = select((y[i] >= 0.0) & (y1[i] < 0.0) & (-y1[i] < slack), 0.0, y1[i])
