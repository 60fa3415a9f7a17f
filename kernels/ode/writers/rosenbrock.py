"""The code of one step of a Rosenbrock method, with its linear algebra."""

from kernels.compile.source import into, operations
from kernels.ode.roots import with_finite_slopes
from kernels.ode.schemes.tableau import Rosenbrock
from kernels.ode.writers.step import (
    ATTEMPT,
    END_SLOPES,
    INTERPOLANT,
    combination,
    write_step_function,
)
from kernels.ode.writers.system_source import SystemSource
from kernels.symbolic.calculus import Matrix, along
from kernels.symbolic.expr import ONE, TIME, ZERO, Expr, named, symbols

# Operations up to which the factorisation is written out, with no work on its zeros.
_LARGEST_SPARSE = 1500
_DIAGONAL = named("moment", "diagonal")
# Sets lu to the factors of (diagonal - J), and divides noise by the size of that diagonal.
_PREPARE = "prepare(t, mode, diagonal, y, c, lu, noise)"


def _sparse_factors(jacobian: Matrix) -> dict[tuple[int, int], Expr] | None:
    """L and U in one matrix, with the pivots inverted; None if that takes too much code.

    Rows are not exchanged. A poor pivot spoils the error estimate, and the shorter step that
    follows makes the diagonal dominant.
    """
    size, work = len(jacobian), 0
    rows = [[-x for x in row] for row in jacobian]
    for k in range(size):
        rows[k][k] = _DIAGONAL + rows[k][k]
    for k in range(size):
        rows[k][k] = 1 / rows[k][k]
        for row in rows[k + 1 :]:
            row[k] *= rows[k][k]
            for j in range(k + 1, size) if row[k] is not ZERO else ():
                row[j] -= row[k] * rows[k][j]
                work += 2 * (rows[k][j] is not ZERO)
        if work > _LARGEST_SPARSE:
            return None
    return {(i, j): x for i, row in enumerate(rows) for j, x in enumerate(row) if x is not ZERO}


def _write_sparse(
    source: SystemSource, jacobian: Matrix, factors: dict[tuple[int, int], Expr]
) -> None:
    size = source.size
    noise, x = ([named("moment", f"{name} {i}") for i in range(size)] for name in ("noise", "x"))
    stored = {cell: named("moment", f"lu {cell}") for cell in factors}
    source.locate("noise", noise)
    source.locate("x", x)
    source.locate("lu[0]", stored.values())
    source.places[_DIAGONAL] = "diagonal"
    damped = (noise[i] / (_DIAGONAL + abs(jacobian[i][i])) for i in range(size))
    source.function(_PREPARE, into("lu[0]", factors.values()) + into("noise", damped))
    for i, j in stored:
        if j < i:
            x[i] -= stored[i, j] * x[j]
    for i, j in reversed(stored):
        if j >= i:
            x[i] = x[i] * stored[i, i] if j == i else x[i] - stored[i, j] * x[j]
    source.function("back_substitute(lu, x)", into("x", x))
    source.define(LU_SHAPE=(1, len(factors)))


def _write_dense(source: SystemSource) -> None:
    source.write_dense_jacobian()
    lines = [
        "jacobian(t, mode, y, c, lu)",
        "for i in loop(0, STATES):",
        "    noise[i] = noise[i]/(diagonal + abs(lu[i][i]))",
        "    for j in loop(0, STATES):",
        "        lu[i][j] = -lu[i][j]",
        "    lu[i][i] = diagonal + lu[i][i]",
        "factorise(lu)",
    ]
    source.procedure(_PREPARE, lines, inline=False)
    source.define(LU_SHAPE=(source.size, 2 * source.size))


def write_rosenbrock(source: SystemSource, scheme: Rosenbrock) -> int:
    end = len(scheme.times) + 1
    source.define(
        STAGES=end + 1, END=end, TERMS=2 + len(scheme.dense), IMPLICIT=True, ESTIMATES=1,
        ERROR_ORDER=scheme.error_order, GAMMA=scheme.gamma, POWERS=False,
    )  # fmt: skip
    jacobian = source.jacobian
    factors = None if jacobian is None else _sparse_factors(jacobian)
    if jacobian is not None and factors is not None:
        _write_sparse(source, jacobian, factors)
    else:
        _write_dense(source)
    slots = 2 * source.size**2 + 4 * operations((factors or {}).values())
    k = [f"k[{i}]" for i in range(1, end)]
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
        "inverse = 1.0/h",
        f"prepare(t, mode, {1 / scheme.gamma!r}*inverse, y, c, lu, noise)",
        f"copy({k[0]}, k[0])",
    ]
    if drifting:
        source.function(
            "drift(t, mode, y, c, out)",
            into("out", with_finite_slopes(along(source.rates, {TIME: ONE}))),
        )
        lines += ["by_time = block(STATES)", "drift(t, mode, y, c, by_time)"]
    for i, stage in enumerate(k):
        if i and not any(scheme.stages[i - 1]):
            lines.append(combination(stage, "k[0]", "inverse", scheme.couplings[i - 1], k))
        elif i:
            if source.forced and (i == 1 or scheme.times[i] != scheme.times[i - 1]):
                lines.append(f"clock(t + {scheme.times[i]!r}*h, mode, c, u)")
            lines += [
                _argument(scheme, i, k),
                f"rates(y1, c, u, {stage})",
                combination(stage, stage, "inverse", scheme.couplings[i - 1], k),
            ]
        if drifting and scheme.drifts[i]:
            lines.append(combination(stage, stage, "h", (scheme.drifts[i],), ["by_time"]))
        lines.append(f"back_substitute(lu, {stage})")
    return [*lines, f"combine(y1, y1, 1.0, (1.0, {k[-1]}))", f"copy(e[0], {k[-1]})"]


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
