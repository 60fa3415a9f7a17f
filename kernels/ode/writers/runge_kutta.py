"""The code of one step of an explicit Runge-Kutta method."""

import math
from collections.abc import Iterable

from kernels.ode.schemes.tableau import Row, RungeKutta
from kernels.ode.writers.step import (
    ATTEMPT,
    END_SLOPES,
    FIRST_STAGE,
    INTERPOLANT,
    RATES_AT_START,
    combination,
    write_step_function,
)
from kernels.ode.writers.system_source import SystemSource


def write_runge_kutta(source: SystemSource, scheme: RungeKutta) -> int:
    end = len(scheme.stages) + 1
    k = [f"k[{i}]" for i in range(end + 1 + len(scheme.dense_stages))]
    source.define(
        STAGES=len(k), END=end, TERMS=4 + len(scheme.dense), LU_SHAPE=(1, 1), IMPLICIT=False,
        ESTIMATES=max(1, len(scheme.errors)), ERROR_ORDER=scheme.error_order, POWERS=False,
        MARGIN=0,
    )  # fmt: skip

    def stage_lines(rows: Iterable[Row], first: int) -> list[str]:
        lines, latest = ["z = block(STATES)"], None
        for i, row in enumerate(rows, first):
            fraction = round(math.fsum(row), 15)
            if source.forced and fraction != latest:
                lines.append(f"clock(t + {fraction!r}*h, mode, c, u)")
            lines += [combination("z", "y", "h", row, k), f"rates(z, c, u, {k[i]})"]
            latest = fraction
        return lines

    lines = [*stage_lines(scheme.stages, 1), combination("y1", "y", "h", scheme.weights, k)]
    lines += [combination(f"e[{i}]", "None", "h", row, k) for i, row in enumerate(scheme.errors)]
    write_step_function(source, FIRST_STAGE, [RATES_AT_START])
    write_step_function(source, ATTEMPT, lines)
    at_end = math.isclose(math.fsum(scheme.stages[-1]), 1)
    lines = [] if at_end else ["clock(t + h, mode, c, u)"]
    write_step_function(source, END_SLOPES, [*lines, "rates(y1, c, u, k[END])"])
    lines = [
        "u = block(CLOCKS)",
        *stage_lines(scheme.dense_stages, end + 1),
        "copy(d[0], y)",
        "combine(d[1], y1, -1.0, (1.0, y))",
        "combine(d[2], None, 1.0, (-1.0, d[1]), (h, k[0]))",
        "combine(d[3], None, 1.0, (1.0, d[1]), (-1.0, d[2]), (-h, k[END]))",
        *(combination(f"d[{i}]", "None", "h", row, k) for i, row in enumerate(scheme.dense, 4)),
    ]
    write_step_function(source, INTERPOLANT, lines)
    return 0
