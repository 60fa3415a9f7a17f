"""Explicit Runge-Kutta methods: a tableau is data, and this writes its code."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from kernels.ode.scheme import ATTEMPT, END_SLOPES, INTERPOLANT, Row, combination
from kernels.ode.system_source import SystemSource


@dataclass(frozen=True)
class RungeKutta:
    # The rows of Butcher's matrix from the second on. A stage's time is its row's sum.
    stages: tuple[Row, ...]
    weights: Row
    # Weights of the error estimates, and the power of h to which the combined estimate is equal.
    errors: tuple[Row, ...] = ()
    error_order: int = 0
    # The interpolant's terms beyond Hermite's cubic, and the stages that only they need.
    # The slope at the end of the step counts as the stage after the last.
    dense_stages: tuple[Row, ...] = ()
    dense: tuple[Row, ...] = ()

    def __post_init__(self) -> None:
        sums = [math.fsum(self.weights) - 1, *map(math.fsum, (*self.errors, *self.dense))]
        if max(map(abs, sums)) > 1e-11:
            raise ValueError("the tableau is not consistent")

    def write(self, source: SystemSource, dense: bool) -> int:
        end = len(self.stages) + 1
        k = [f"k[{i}]" for i in range(end + 1 + len(self.dense_stages))]
        source.define(
            STAGES=len(k), END=end, TERMS=4 + len(self.dense), LU_SHAPE=(1, 1), IMPLICIT=False,
            ESTIMATES=max(1, len(self.errors)), ERROR_ORDER=self.error_order,
        )  # fmt: skip

        def stage_lines(rows: Iterable[Row], first: int) -> list[str]:
            lines, latest = ["z = block(LANES, STATES)"], None
            for i, row in enumerate(rows, first):
                fraction = round(math.fsum(row), 15)
                if source.forced and fraction != latest:
                    lines.append(f"clock(t + {fraction!r}*h, mode, c, u)")
                lines += [combination("z", "y", "h", row, k), f"rates(z, c, u, {k[i]})"]
                latest = fraction
            return lines

        lines = [*stage_lines(self.stages, 1), combination("y1", "y", "h", self.weights, k)]
        lines += [combination(f"e[{i}]", "None", "h", row, k) for i, row in enumerate(self.errors)]
        if self.errors:
            lines.append("combine(noise, None, h, (1.0, noise))")
        source.procedure(ATTEMPT, lines)
        at_end = math.isclose(math.fsum(self.stages[-1]), 1)
        lines = ["clock(t + h, mode, c, u)"] * (not at_end) + ["rates(y1, c, u, k[END])"]
        source.procedure(END_SLOPES, lines)
        lines = [
            "u = block(LANES, CLOCKS)",
            *stage_lines(self.dense_stages, end + 1),
            "copy(d[0], y)",
            "combine(d[1], y1, -1.0, (1.0, y))",
            "combine(d[2], None, 1.0, (-1.0, d[1], h, k[0]))",
            "combine(d[3], None, 1.0, (1.0, d[1], -1.0, d[2], -h, k[END]))",
            *(combination(f"d[{i}]", "None", "h", row, k) for i, row in enumerate(self.dense, 4)),
        ]
        source.procedure(INTERPOLANT, lines if dense else [])
        return 0


RK4 = RungeKutta(stages=((0.5,), (0, 0.5), (0, 0, 1.0)), weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
