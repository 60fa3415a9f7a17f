"""Error control for compartments.

Each state's error is measured against that state's own size, with no absolute tolerance. Counts and
fractions are then alike, and a seed or a trough of 1e-100 is followed as closely as a peak.
"""

import math
from types import SimpleNamespace
from typing import Any

from kernels.simd.blocks import block
from kernels.simd.elementary import rough_power
from kernels.simd.lanes import Block, Lanes, inlined, larger, select, smaller, spread, sqrt

# No error estimate can fall below the rounding of the terms that make up a rate.
_ROUNDING = 2e-15
SMALLEST_ERROR = 1e-290
# A state that is exactly 0 has no size yet, so it borrows this fraction of the largest state's.
_BORROWED = 1e-12
_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.9, 8.0, 0.2
_GROWTH_TAKEN = 0.35


def controller(module: Any) -> SimpleNamespace:
    LANES, STATES, TANGENTS = module.LANES, module.STATES, module.TANGENTS
    TWO_ESTIMATES, EXPONENT = module.ESTIMATES == 2, -1 / module.ERROR_ORDER

    @inlined
    def weigh(
        tolerance: float, exempt: Lanes, y: Block, y1: Block, noise: Block, weights: Block
    ) -> None:
        """Set each state's weight to 1 over the error that it may have.

        Where `exempt` is inf, a state that leaves 0 is let go: one that grows like t^20 or sqrt(t)
        has the same relative error however short its first step.
        """
        sizes, greatest = block(LANES, STATES), spread(0.0, LANES)
        for i in range(STATES):
            sizes[i] = larger(abs(y[i]), abs(y1[i]))
            greatest = larger(sizes[i], greatest)
        for i in range(TANGENTS):
            sizes[TANGENTS + i] = larger(sizes[i], sizes[TANGENTS + i])
        newborn = tolerance * _BORROWED * greatest + exempt + SMALLEST_ERROR
        for i in range(STATES):
            least = select(y[i] == 0.0, newborn, SMALLEST_ERROR) + _ROUNDING * noise[i]
            weights[i] = 1.0 / (tolerance * sizes[i] + least)

    @inlined
    def squared_norm(vector: Block, weights: Block) -> Lanes:
        total = spread(0.0, LANES)
        for i in range(STATES):
            total = total + (vector[i] * weights[i]) * (vector[i] * weights[i])
        return total

    @inlined
    def error_ratio(e: Block, weights: Block) -> Lanes:
        """The step's error over what it may have; inf if the step is not finite."""
        square = squared_norm(e[0], weights)
        if TWO_ESTIMATES:
            # The ratio of the two estimates extrapolates to the order of the step itself.
            square = square * square / (square + 0.01 * squared_norm(e[1], weights) + 1e-300)
        return smaller(sqrt(square), math.inf)

    @inlined
    def step_factor(ratio: Lanes) -> Lanes:
        # An estimate that is small by luck must not lengthen the step as much as it seems to allow.
        wanted = _SAFETY * rough_power(ratio, EXPONENT)
        wanted = smaller(wanted, 1.0 + _GROWTH_TAKEN * (wanted - 1.0))
        return smaller(larger(wanted, _MOST_SHRINKAGE), _MOST_GROWTH)

    @inlined
    def first_step(tolerance_root: float, y: Block, f: Block) -> Lanes:
        """From the fastest relative change, ignoring states too small to have their own pace."""
        greatest = pace = spread(1e-300, LANES)
        for i in range(STATES):
            greatest = larger(abs(y[i]), greatest)
        for i in range(STATES):
            pace = larger(abs(f[i]) / (abs(y[i]) + 0.01 * greatest), pace)
        return tolerance_root / pace

    return SimpleNamespace(
        weigh=weigh,
        squared_norm=squared_norm,
        error_ratio=error_ratio,
        step_factor=step_factor,
        first_step=first_step,
    )
