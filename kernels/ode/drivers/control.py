"""Error control for compartments.

Each state's error is measured against that state's own size. Counts and fractions are then alike,
and a seed or a trough of 1e-100 is followed as closely as a peak.
"""

import math
from collections.abc import Callable

from kernels.ode.drivers.interface import Step, StepCode, Workspace
from kernels.simd.blocks import Block, Matrix, block
from kernels.simd.elementary import rough_power
from kernels.simd.flow import Variable, each
from kernels.simd.lanes import larger, smaller
from kernels.simd.values import Index, Lanes, Number, spread

# No error estimate can fall below the rounding of the terms that make up a rate.
_ROUNDING = 2e-15
_SMALLEST_ERROR = 1e-290
_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.9, 8.0, 0.2
_GROWTH_TAKEN = 0.35


def error_weights(
    code: StepCode,
    step: Step,
    work: Workspace,
    tolerance: Lanes,
    absolute: Callable[[Index], Lanes],
) -> Block:
    """For each state, 1 over the error that it may have."""
    own, weights = code.STATES - code.TANGENTS, block(code.STATES)
    rounding = spread(_ROUNDING) if code.IMPLICIT else _ROUNDING * step.h

    def size(i: Index) -> Lanes:
        return larger(abs(work.y[i]), abs(work.y1[i]))

    def weigh(i: Index, size: Lanes) -> None:
        least = absolute(i) + _SMALLEST_ERROR + rounding * work.noise[i]
        weights[i] = 1.0 / (tolerance * size + least)

    for i in each(own):
        weigh(i, state := size(i))
        # A sensitivity is measured against its state's size too.
        for first in range(own, code.STATES, own):
            weigh(first + i, larger(state, size(first + i)))
    return weights


def squared_norm(vector: Block, weights: Block) -> Lanes:
    total = Variable(spread(0.0))
    for i in each(len(vector)):
        weighted = vector[i] * weights[i]
        total.value += weighted * weighted
    return total.value


def squared_error(e: Matrix, weights: Block) -> Lanes:
    """The square of the step's error over what it may have; inf if the step is not finite."""
    square = squared_norm(e[0], weights)
    if len(e) == 2:
        # The ratio of the two estimates extrapolates to the order of the step itself.
        square = square * square / (square + 0.01 * squared_norm(e[1], weights) + 1e-300)
    return smaller(square, math.inf)


def step_factor(square: Lanes, order: int) -> Lanes:
    # An estimate that is small by luck must not lengthen the step as much as it seems to allow.
    wanted = _SAFETY * rough_power(square, -0.5 / order)
    wanted = smaller(wanted, 1.0 + _GROWTH_TAKEN * (wanted - 1.0))
    return smaller(larger(wanted, _MOST_SHRINKAGE), _MOST_GROWTH)


def first_change(tolerance: float, order: int) -> float:
    """The relative change that a first step may make."""
    return 4.0 * math.pow(tolerance, 1 / order)


def first_step(change: Lanes, y: Block, f: Block, scale: Number = 1e-300) -> Lanes:
    """From the fastest relative change, ignoring states too small to have their own pace."""
    greatest, pace = Variable(spread(scale)), Variable(spread(1e-300))
    for i in each(len(y)):
        greatest.value = larger(abs(y[i]), greatest.value)
    for i in each(len(y)):
        pace.value = larger(abs(f[i]) / (abs(y[i]) + 0.01 * greatest.value), pace.value)
    return change / pace.value
