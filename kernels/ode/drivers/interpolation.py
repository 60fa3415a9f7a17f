"""The solution inside a step."""

from collections.abc import Sequence
from dataclasses import dataclass

from kernels.ode.drivers.interface import Step
from kernels.simd.blocks import Block, Matrix
from kernels.simd.flow import each_of, loop
from kernels.simd.values import Lanes


@dataclass(frozen=True)
class Interpolant:
    step: Step
    # As `StepCode.interpolant` sets them.
    terms: Matrix
    in_powers: bool

    def evaluate(
        self, fraction: Lanes, y: Block, f: Block, only: Sequence[int] | None = None
    ) -> None:
        """Set the states, or `only` these, and their slopes at this fraction of the step."""
        inverse, rest, d = 1.0 / self.step.h, 1.0 - fraction, self.terms
        for i in loop(0, len(y)) if only is None else each_of(only):
            value = slope = 0.0 * fraction
            for j in range(len(d) - 1, 0, -1):
                rises = j % 2 or self.in_powers
                factor = fraction if rises else rest
                value = value + d[j][i]
                slope = slope * factor + (value if rises else -value)
                value = value * factor
            y[i], f[i] = d[0][i] + value, slope * inverse
