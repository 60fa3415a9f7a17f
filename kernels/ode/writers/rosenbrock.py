"""The code of one step of a Rosenbrock method."""

from kernels.compile.source import into
from kernels.ode.roots import with_finite_slopes
from kernels.ode.schemes.tableau import Rosenbrock
from kernels.ode.writers.jacobian import write_linear_algebra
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
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import ONE, TIME, symbols


def write_rosenbrock(source: SystemSource, scheme: Rosenbrock) -> int:
    end = len(scheme.times) + 1
    source.define(
        STAGES=end + 1, END=end, TERMS=2 + len(scheme.dense), IMPLICIT=True, ESTIMATES=1,
        ERROR_ORDER=scheme.error_order, GAMMA=scheme.gamma, POWERS=False, MARGIN=0,
    )  # fmt: skip
    slots = write_linear_algebra(source)
    k = [f"k[{i}]" for i in range(1, end)]
    write_step_function(source, FIRST_STAGE, [RATES_AT_START])
    write_step_function(source, ATTEMPT, _attempt(scheme, source, k))
    if not scheme.dense:
        return slots
    write_step_function(source, END_SLOPES, _end_slopes(scheme, k))
    lines = ["copy(d[0], y)", "combine(d[1], y1, -1.0, (1.0, y))"]
    lines += [
        combination(f"d[{i}]", "None", "1.0", row, k) for i, row in enumerate(scheme.dense, 2)
    ]
    write_step_function(source, INTERPOLANT, lines)
    return slots


def _attempt(scheme: Rosenbrock, source: SystemSource, k: list[str]) -> list[str]:
    drifting = TIME in symbols(source.rates)
    lines = [
        "inverse, slopes = 1.0/h, block(SLOPES)",
        "find_slopes(t, mode, y, c, slopes)",
        f"matrix = SOLVER.factorise({1 / scheme.gamma!r}*inverse, slopes, work)",
    ]
    if drifting:
        source.function(
            "drift(t, mode, y, c, out)",
            into("out", with_finite_slopes(along(source.rates, {TIME: ONE}))),
        )
        lines += ["by_time = block(STATES)", "drift(t, mode, y, c, by_time)"]
    # The rates at y have little of the fast modes, which are the ones that show a poor pivot.
    checked = next(i for i, row in enumerate(scheme.stages, 1) if any(row))
    lines.append("for _ in SOLVER.tries():")
    for i, stage in enumerate(k):
        body = _right_side(scheme, i, k, source.forced)
        if drifting and scheme.drifts[i]:
            body.append(combination(stage, stage, "h", (scheme.drifts[i],), ["by_time"]))
        if i == checked:
            body.append(f"SOLVER.solve_and_check(matrix, work, {stage})")
        else:
            body.append(f"SOLVER.solve(lu, {stage})")
        lines += [f"    {line}" for line in body] if i <= checked else body
    return lines + [f"combine({x}, {x}, 1.0, (1.0, {k[-1]}))" for x in ("y1", "e[0]")]


def _right_side(scheme: Rosenbrock, i: int, k: list[str], forced: bool) -> list[str]:
    if not i:
        return [f"copy({k[0]}, k[0])"]
    if not any(scheme.stages[i - 1]):
        return [combination(k[i], "k[0]", "inverse", scheme.couplings[i - 1], k)]
    lines = []
    if forced and (i == 1 or scheme.times[i] != scheme.times[i - 1]):
        lines.append(f"clock(t + {scheme.times[i]!r}*h, mode, c, u)")
    return [
        *lines,
        _argument(scheme, i, k),
        f"rates(y1, c, u, {k[i]})",
        combination(k[i], k[i], "inverse", scheme.couplings[i - 1], k),
    ]


def _argument(scheme: Rosenbrock, i: int, k: list[str]) -> str:
    row = scheme.stages[i - 1]
    if i > 1 and row == (*scheme.stages[i - 2], 1):
        return f"combine(y1, y1, 1.0, (1.0, {k[i - 1]}))"
    return combination("y1", "y", "1.0", row, k)


def _end_slopes(scheme: Rosenbrock, k: list[str]) -> list[str]:
    """Those of the interpolant: the rates would magnify the error of a stiff state."""
    start = (1.0, -1.0, *scheme.dense[0])
    end = (1.0, -1.0, *(-a - b for a, b in zip(*scheme.dense[:2], strict=True)))
    return [
        combination(target, "None", "1.0/h", weights, ["y1", "y", *k])
        for target, weights in (("k[0]", start), ("k[END]", end))
    ]
