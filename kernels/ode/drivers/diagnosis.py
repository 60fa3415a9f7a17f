"""What stopped an error-controlled run, as far as its last step shows."""

import math
from collections.abc import Callable

from kernels.ode.drivers import layout
from kernels.ode.drivers.interface import Workspace
from kernels.simd.blocks import Block
from kernels.simd.flow import Variable, each
from kernels.simd.lanes import larger, select
from kernels.simd.values import Index, Lanes, Mask, spread

# A state that would grow by its own size in this share of the time so far has a pole there.
_POLE = 1e-11
_NEAR_OVERFLOW = 1e290


def _first(size: int, holds: Callable[[Index], Mask]) -> Lanes:
    """The first state for which this holds, counted from 1; or 0."""
    found = Variable(spread(0.0))
    for i in each(size):
        found.value = select(holds(i) & (found.value == 0.0), i + 1, found.value)
    return found.value


def diagnose(
    outcome: Lanes, t: Lanes, work: Workspace, weights: Block, highest: Block
) -> tuple[Lanes, Lanes]:
    """The outcome made more exact, and the state in which it arose, counted from 1."""
    y, f, size, worst = work.y, work.k[0], len(work.y), Variable(spread(0.0))
    for i in each(size):
        worst.value = larger(abs(work.e[0][i]) * weights[i], worst.value)
    limiting = _first(size, lambda i: abs(work.e[0][i]) * weights[i] >= worst.value)
    undefined = _first(size, lambda i: ~(abs(f[i]) + work.noise[i] < math.inf))
    spoiled = _first(size, lambda i: ~(abs(work.y1[i]) < math.inf))
    huge = _first(size, lambda i: abs(y[i]) > _NEAR_OVERFLOW)

    def has_pole(i: Index) -> Mask:
        growing = (y[i] * f[i] > 0.0) & (abs(y[i]) >= highest[i])
        return growing & (abs(y[i]) < _POLE * t * abs(f[i])) & (limiting == i + 1)

    pole, stuck = _first(size, has_pole), outcome == layout.STEP_TOO_SMALL
    not_finite = outcome == layout.NOT_FINITE
    state = select(not_finite, select(undefined > 0.0, undefined, spoiled), limiting)
    outcome = select(stuck & (pole > 0.0), layout.BLOWS_UP, outcome)
    overflows = (stuck | not_finite) & (huge > 0.0)
    return select(overflows, layout.OVERFLOWS, outcome), select(overflows, huge, state)
