"""The solution inside a step."""

from dataclasses import dataclass

from kernels.ode.drivers.interface import Step
from kernels.simd.blocks import Block, Matrix
from kernels.simd.flow import loop
from kernels.simd.values import Lanes


@dataclass(frozen=True)
class Interpolant:
    step: Step
    # As `StepCode.interpolant` sets them.
    terms: Matrix

    def evaluate(self, fraction: Lanes, y: Block, f: Block) -> None:
        """Set the state and its slope at this fraction of the step."""
        inverse, rest, d = 1.0 / self.step.h, 1.0 - fraction, self.terms
        for i in loop(0, len(y)):
            value = slope = 0.0 * fraction
            for j in range(len(d) - 1, 0, -1):
                factor = fraction if j % 2 else rest
                value = value + d[j][i]
                slope = slope * factor + (value if j % 2 else -value)
                value = value * factor
            y[i], f[i] = d[0][i] + value, slope * inverse
